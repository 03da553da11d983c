import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import fleetlife
from fleetlife import InputError, SNCurve, count_cycles, sn_curve, window_damage
from fleetlife.fatigue.catalogue import catalogue
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.kernels.histogram import UPPER_EDGES_MPA, add_to_histogram
from fleetlife.kernels.jit import kernel
from fleetlife.kernels.miner import power_sum
from fleetlife.kernels.simd import PATHS
from tests.farms import CURVE, peer_damage, tower_stress

# Printed in DNV-RP-C203: the range at 1e7 cycles in air.
AT_1E7 = {"B1": 106.97, "B2": 93.59, "C": 73.10, "C1": 65.50, "C2": 58.48, "D": 52.63, "E": 46.78}
AT_1E7 |= {"F": 41.52, "F1": 36.84, "F3": 32.75, "G": 29.24, "W1": 26.32, "W2": 23.39, "W3": 21.05}
WINDOWS = tower_stress(6 * 2000, size=20).reshape(2, 3, 2000)
compiled_power_sum = kernel(power_sum)


@pytest.mark.parametrize(("detail", "range_mpa"), AT_1E7.items())
def test_dnv_knees(detail, range_mpa):
    air, sea = (sn_curve(f"DNV-RP-C203:2016/{detail}/{e}") for e in ("air", "cathodic-protection"))
    assert air.cycles_to_failure(range_mpa) == pytest.approx(1e7, rel=0.003)
    assert air.knees_mpa[0] == pytest.approx(range_mpa, rel=0.002)
    assert sea.cycles_to_failure(sea.knees_mpa[0]) == pytest.approx(1e6, rel=0.01)


def test_dnv_free_corrosion_and_editions():
    free = sn_curve("DNV-RP-C203:2016/D/free-corrosion")
    assert free.cycles_to_failure([10, 100]) == pytest.approx([10**8.687, 10**5.687])
    old, new = (
        sn_curve(f"DNV-RP-C203:{year}/C/air").cycles_to_failure([50, 200]) for year in (2016, 2024)
    )
    assert new / old == pytest.approx([1.97, 0.79], abs=0.005)


def test_thickness_acts_on_stress_before_the_look_up():
    thick, factor = sn_curve(CURVE, thickness_mm=50), 2**0.2
    assert thick.cycles_to_failure(50) == pytest.approx(10**12.164 / (50 * factor) ** 3)
    assert sn_curve(CURVE, thickness_mm=20) == sn_curve(CURVE)
    assert window_damage(WINDOWS[0, 0], thick) == pytest.approx(peer_damage(WINDOWS[0, 0], factor))
    with pytest.raises(InputError, match="stress_factor"):
        sn_curve("EN1993-1-9:2005/71", thickness_mm=40)


def test_eurocode_values():
    """Category 71 as in Loraux 2018."""
    plain, cut = sn_curve("EN1993-1-9:2005/71/no-cutoff"), sn_curve("EN1993-1-9:2005/71")
    assert plain.cycles_to_failure([100, 40, 20]) == pytest.approx(
        [715_822, 1.91306e7, 6.12179e8], rel=1e-5
    )
    assert cut.cutoff_mpa == pytest.approx(28.73, abs=0.005)
    assert cut.cycles_to_failure([28.7, 0]).tolist() == [np.inf, np.inf]
    assert count_cycles([0, 40, 0]).damage(plain, stress_factor=1.15) == pytest.approx(
        1 / 9.51129e6, rel=1e-5
    )
    bar = sn_curve("EN1992-1-1:2004/bar")
    assert bar.cycles_to_failure([325, 162.5, 81.25]) == pytest.approx([1e6 / 32, 1e6, 512e6])
    assert sn_curve("EN1993-1-9:2005/shear-100").cutoff_mpa == pytest.approx(45.7, abs=0.05)


@pytest.mark.parametrize(
    "arguments",
    [((3, 5), (12,)), ((5, 3), (15.6, 12.2)), ((-3,), (12,)), ((3, 3), (12, 13)), ((), ())],
)
def test_impossible_curves(arguments):
    with pytest.raises(InputError):
        SNCurve(*arguments)


def test_three_slopes():
    curve = SNCurve((3, 5, 9), (12, 16, 20))  # Knees at 100 and 10 MPa.
    assert curve.cycles_to_failure([1000, 50, 5]) == pytest.approx([1e3, 1e16 / 50**5, 1e20 / 5**9])


def test_equivalent_load_of_constant_cycles_is_their_range():
    assert count_cycles([0, 7] * 600 + [0]).equivalent_load(slope=10, n_eq=600) == pytest.approx(7)


@pytest.mark.parametrize(
    ("method", "expected"), [("goodman", 125), ("soderberg", 125), ("gerber", 100 / 0.96)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_mean_stress(method, expected, sign):
    cycles = count_cycles(sign * np.array([50, 150, 50]))
    assert cycles.at_zero_mean(method, 500).range == pytest.approx(expected)
    with pytest.raises(InputError, match="reaches the strength"):
        cycles.at_zero_mean(method, 100)


@pytest.mark.parametrize("path", PATHS)
def test_window_damage_equals_the_peer_and_is_nan_at_any_gap(path):
    damage = damage_along_last_axis(WINDOWS, sn_curve(CURVE), 1.3, 0, path)
    assert damage.ravel() == pytest.approx(
        [peer_damage(w, 1.3) for w in WINDOWS.reshape(6, -1)], rel=1e-12, abs=0
    )
    for fault in (np.nan, np.inf):
        holed = np.where(np.eye(70), fault, WINDOWS[0, 0, :70]).astype(np.float32)
        assert np.isnan(damage_along_last_axis(holed, sn_curve(CURVE), 1, 0, path)).all()


def test_the_kernel_follows_every_curve():
    cycles = count_cycles(5 * WINDOWS[0, 0], gate=3)
    for name in catalogue():
        assert window_damage(5 * WINDOWS[0, 0], name, gate=3) == pytest.approx(
            cycles.damage(name), rel=1e-11, abs=0
        )


def test_lazy_in_lazy_out():
    def refuse(*_, **__):
        raise AssertionError("computed")

    coords = {"turbine": ["a", "b"], "sample": np.arange(2000)}
    labelled = xr.DataArray(
        da.from_array(WINDOWS, (1, 2, 700)), coords, ["turbine", "time", "sample"]
    )
    with dask.config.set(scheduler=refuse):
        damage = window_damage(labelled, CURVE)
    assert isinstance(damage.data, da.Array)
    assert damage.dims == ("turbine", "time")
    assert damage.turbine.values.tolist() == ["a", "b"]
    assert (damage.values == window_damage(WINDOWS, CURVE)).all()
    assert window_damage(da.from_array(WINDOWS[0, 0], 300), CURVE).compute() == damage.values[0, 0]


def test_histogram_bins_equal_a_search_of_the_edges():
    edges = UPPER_EDGES_MPA[:-1]
    ranges = np.r_[0, np.geomspace(1e-9, 1e9, 20_000), edges, np.nextafter(edges, 0)]
    histogram = np.zeros(500, np.uint32)
    kernel(add_to_histogram)(ranges.view(np.int64), 0, len(ranges), 2, histogram)
    assert (histogram == 2 * np.bincount(np.searchsorted(edges, ranges[1:], "right"))).all()


def test_a_signal_in_a_column_is_warned_of():
    with pytest.warns(UserWarning, match="last axis is time"):
        fleetlife.window_damage(np.arange(600.0)[:, None], "EN1993-1-9:2005/71")


@pytest.mark.parametrize("slope", [1, 3, 4, 5, 9, 15, 16, 3.5])
@pytest.mark.parametrize("size", [0, 7, 8, 1001])
def test_power_sums_of_every_length_and_slope(slope, size):
    ranges = np.random.default_rng(0).uniform(0, 10, size)
    expected = sum((1.5 * s) ** slope for s in ranges if 2 <= 1.5 * s < 12)
    blocks = np.pad(ranges, (8, -size % 8))
    total = compiled_power_sum(blocks, 8, len(blocks), 1.5, float(slope), 2.0, 12.0)
    assert total == pytest.approx(expected, rel=1e-13)
