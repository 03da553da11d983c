import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from tests.farms import (
    BEARINGS,
    START,
    gauge_leader,
    gauge_readings,
    measured,
    peer_damage,
    record,
    stress_leader,
    tower_stress,
    warned,
)

WINDOWS, SAMPLES = 12, 36_000
NORTH, EAST = 20 + tower_stress(SAMPLES, 1), tower_stress(SAMPLES, 2, size=6)
CLEAN = gauge_readings(NORTH, EAST)
TRUE = peer_damage(NORTH)
RAMP = np.linspace(0, 1, SAMPLES)


def assess(folder, run, readings, windows=WINDOWS, rate_hz=5, job=None, **leader):
    record(windows, rate_hz, **readings).to_parquet(folder / "a.parquet")
    return run(folder, leaders={"T01": gauge_leader(**leader)}, **job or {})


def north_damage(results):
    return measured(results, "bearing_000")["damage_continuous"]


def test_a_clean_record_is_untouched(tmp_path, run):
    results = assess(tmp_path, run, CLEAN)
    assert north_damage(results) == pytest.approx(TRUE, rel=1e-3)
    assert results.tables["quality"]["samples_masked"].sum() == 0
    assert (results.windows["flags"] == 0).all()
    assert results.warnings == []


DEATHS = {
    "zero": lambda x: np.where(RAMP > 0.37, 0, x),
    "blank": lambda x: np.where(RAMP > 0.37, np.nan, x),
    "noise": lambda x: np.random.default_rng(0).normal(5, 0.5, len(x)),
    "noisy": lambda x: x + np.random.default_rng(0).normal(0, 60, len(x)),
    "gross gain": lambda x: 100 * x,
    "clipped": lambda x: np.clip(x, *np.percentile(x, [10, 90])),
}


@pytest.mark.parametrize("death", DEATHS)
@pytest.mark.parametrize("gauge", ["SG1", "SG2"])
def test_spikes_drift_and_a_dead_gauge(tmp_path, run, death, gauge):
    random = np.random.default_rng(3)
    dirty = {name: x + random.uniform(-400, 400) + 150 * RAMP**0.5 for name, x in CLEAN.items()}
    for values in dirty.values():
        values[random.integers(SAMPLES, size=20)] += random.choice([-1, 1], 20) * random.uniform(
            600, 3e4, 20
        )
    dirty[gauge] = DEATHS[death](dirty[gauge])
    (tmp_path / "clean").mkdir()
    results, clean = assess(tmp_path, run, dirty), assess(tmp_path / "clean", run, CLEAN)
    for column in ("damage_windows", "damage_continuous"):
        assert results.measured[column].values == pytest.approx(
            clean.measured[column].values, rel=0.02
        )
    assert warned(results, gauge, "dropped from")


def test_a_pair_that_cannot_be_told_apart_is_named_whole(tmp_path, run):
    results = assess(tmp_path, run, CLEAN | {"SG1": 2 * CLEAN["SG1"]})
    assert all(warned(results, gauge, "at odds") for gauge in ("SG1", "SG3"))
    assert warned(results, "had to be counted in 12 window")


@pytest.mark.parametrize(
    ("gauges", "fault", "words"),
    [
        (2, lambda x: np.random.default_rng(0).normal(5, 0.3, len(x)), "SG1 hardly moves in 100%"),
        (2, lambda x: x + 1000 * (RAMP > 0.54), "a jump in its level in 1 window"),
        (4, lambda x: x + 1000 * (RAMP > 0.5), "zero steps or wanders by up to 210 MPa"),
        (4, lambda x: x + 300 * np.sin(15 * RAMP), "zero steps or wanders"),
    ],
    ids=["lost bond", "step", "step between windows", "wander"],
)
def test_faults_that_cannot_be_mended_are_warned_of(tmp_path, run, gauges, fault, words):
    bearings = dict(list(BEARINGS.items())[:gauges])
    assert warned(
        assess(tmp_path, run, CLEAN | {"SG1": fault(CLEAN["SG1"])}, bearings=bearings), words
    )


@pytest.mark.parametrize(
    "celsius", [np.where((RAMP > 0.3) & (RAMP < 0.4), 85, 12), 285], ids=["leaps", "kelvin"]
)
def test_a_faulty_temperature_is_named(tmp_path, run, celsius):
    thermal = {"coefficients": [0, 2], "temperatures": dict.fromkeys(BEARINGS, "T")}
    readings = CLEAN | {"T": celsius + 0.01 * np.sin(1e4 * RAMP)}
    results = assess(tmp_path, run, readings, gauges={"thermal_output": thermal})
    assert warned(results, "SG1: a temperature or reference")


def test_a_reference_grating_that_drops_out_is_no_load(tmp_path, run):
    bearings, fibre = {"SG1": 15, "SG2": 105}, {"references": {"SG1": "REF", "SG2": "REF"}}
    fibre["wavelengths_nm"] = dict.fromkeys(["SG1", "SG2", "REF"], 1550)
    readings = {name: 1550 * (1 + 0.78e-6 * CLEAN[name]) for name in bearings}
    readings["REF"] = np.where((RAMP > 0.3) & (RAMP < 0.42), 0, 1550.0)
    results = assess(
        tmp_path, run, readings, bearings=bearings, gauges={"unit": "nm", "fibre": fibre}
    )
    assert north_damage(results) == pytest.approx(TRUE, rel=1e-3)
    assert warned(results, "a temperature or reference")


def test_too_few_gauges_give_no_number(tmp_path, run):
    results = assess(tmp_path, run, CLEAN | {"SG2": 0 * RAMP, "SG4": 0 * RAMP})
    assert results.measured["damage_windows"].isna().all()
    assert warned(results, "SG2", "stuck")


def test_a_lone_saturated_channel_is_called_too_low(tmp_path, run):
    record(WINDOWS, stress=np.minimum(NORTH, 35).round(2)).to_csv(tmp_path / "a.csv", index=False)
    assert warned(run(tmp_path), "damage is too low")


@pytest.mark.parametrize("span_windows", [1, 5])
def test_thermal_output_and_pair_drift(tmp_path, run, span_windows):
    coefficients = [-22.6, 2.42, -7.35e-2, 2.99e-4]
    readings = {}
    for k, (name, strain) in enumerate(CLEAN.items()):
        celsius = 10 + (20 + 15 * k) * RAMP
        readings[name] = (
            strain + np.polyval(coefficients[::-1], celsius) + (300, -200)[k % 2] * RAMP
        )
        readings[f"T{k}"] = np.where(np.arange(SAMPLES) % 5, np.nan, celsius)  # Logged at 1 Hz.
    thermal = {
        "coefficients": coefficients,
        "temperatures": {n: f"T{k}" for k, n in enumerate(CLEAN)},
    }
    gauges = {"thermal_output": thermal, "drift": "pairs"}
    results = assess(tmp_path, run, readings, gauges=gauges, job={"span_windows": span_windows})
    mean = results.windows["mean"].sel(turbine="T01", signal="bearing_000").values
    assert mean == pytest.approx(NORTH.reshape(WINDOWS, -1).mean(axis=1), abs=0.02)
    assert north_damage(results) == pytest.approx(TRUE, rel=2e-3)


def test_fibre_wavelengths_with_a_reference(tmp_path, run):
    at_rest, bearings = {"SG1": 1530.0, "SG2": 1560.0, "REF": 1545.0}, {"SG1": 15, "SG2": 105}
    warming = 6.7e-6 * 20 * RAMP
    readings = {n: at_rest[n] * (1 + 0.78 * 0.9e-6 * CLEAN[n] + 1.8 * warming) for n in bearings}
    fibre = {"wavelengths_nm": at_rest, "references": dict.fromkeys(bearings, "REF")}
    gauges = {"unit": "nm", "fibre": fibre | {"temperature_ratio": 1.8, "transfer": 0.9}}
    readings["REF"] = 1545 * (1 + warming)
    results = assess(tmp_path, run, readings, bearings=bearings, gauges=gauges)
    assert north_damage(results) == pytest.approx(TRUE, rel=1e-3)


def test_a_declared_replacement_is_no_cycle(tmp_path, run):
    record(WINDOWS, stress=(NORTH + 150 * (RAMP > 0.54)).round(2)).to_csv(
        tmp_path / "a.csv", index=False
    )
    leader = stress_leader(sensor_changes=["2024-03-14 01:04"])
    expected = peer_damage(NORTH[:18_000].round(2)) + peer_damage(NORTH[21_000:].round(2))
    assert measured(run(tmp_path, leaders={"T01": leader}))["damage_continuous"] == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize("span_windows", [2, 144])
def test_zero_and_gain_from_a_yaw_turn(tmp_path, run, span_windows):
    seconds = RAMP * 7200
    yaw = np.radians(40 - 360 * np.clip((seconds - 3010) / 880, 0, 1))
    windy = np.abs(seconds - 3500) > 900
    fore_aft = -3.2 + windy * NORTH + 0.05 * np.random.default_rng(0).standard_normal(SAMPLES)
    north, east = fore_aft * np.cos(yaw), fore_aft * np.sin(yaw)
    zeros, gains = np.array([120, -60, 33, 250]), np.array([1, 1.08, 1, 0.95])
    true = gauge_readings(north, east)
    readings = {n: true[n] * g + z for n, g, z in zip(BEARINGS, gains, zeros, strict=True)}
    gauges = {"zero": "yaw_turns", "gain": "yaw_turns"}
    results = assess(tmp_path, run, readings, gauges=gauges, job={"span_windows": span_windows})
    turns = results.tables["yaw_turns"]
    assert turns["zero_mpa"].values == pytest.approx(0.21 * zeros, abs=0.05)
    assert turns["amplitude_mpa"].values == pytest.approx(3.2 * gains, rel=0.01)
    mean = results.windows["mean"].sel(turbine="T01", signal="bearing_090").values
    assert mean == pytest.approx(east.reshape(WINDOWS, -1).mean(axis=1), abs=0.15)
    with pytest.raises(InputError, match="no full yaw turn"):
        assess(tmp_path, run, CLEAN, gauges=gauges)


@pytest.mark.parametrize(
    ("factor", "words"), [(1e3, "1,000 times too high"), (1e-6, "1,000,000 times too low")]
)
def test_a_wrong_unit(tmp_path, run, factor, words):
    results = assess(tmp_path, run, {name: x * factor for name, x in CLEAN.items()})
    assert warned(results, words)
    assert results.tables["quality"]["samples_masked"].sum() == 0


def operating(folder, run, offsets=0, minutes=0, bearings=BEARINGS):
    """Three days at 1 Hz in which the mean load follows the wind and the nacelle."""
    random, windows = np.random.default_rng(5), 432
    wind = 8 + 3 * np.sin(np.arange(windows) / 30) + random.normal(0, 0.3, windows)
    sigma, yaw_deg = (
        wind * random.uniform(0.08, 0.2, windows),
        230 + 70 * np.sin(np.arange(windows) / 47),
    )
    swing = np.repeat(sigma, 600) * tower_stress(windows * 600, rate_hz=1, size=1)
    fore_aft, yaw = np.repeat(0.4 * wind**2, 600) - 3 + swing, np.radians(np.repeat(yaw_deg, 600))
    readings = gauge_readings(fore_aft * np.cos(yaw), fore_aft * np.sin(yaw))
    readings["SG1"] += offsets
    time = pd.date_range(START + pd.Timedelta(minutes=minutes), periods=windows, freq="10min")
    scada = {
        "time": time,
        "turbine": "T01",
        "ws": wind,
        "ws_std": sigma,
        "power": wind**3,
        "yaw": yaw_deg,
    }
    pd.DataFrame(scada).to_csv(folder / "scada.csv", index=False)
    job = {"scada": {"files": "scada.csv"}}
    return assess(folder, run, readings, windows, 1, job, bearings=bearings), fore_aft


def test_offsets_do_not_turn_into_cycles_as_the_nacelle_moves(tmp_path, run):
    results, fore_aft = operating(tmp_path, run, offsets=700)
    assert measured(results)["damage_continuous"] == pytest.approx(peer_damage(fore_aft), rel=1e-3)
    assert not warned(results, "T01:")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bearings": {n: b + 30 for n, b in BEARINGS.items()}}, "Add -30 to each"),
        ({"bearings": {n: -b for n, b in BEARINGS.items()}}, "anticlockwise; give"),
        ({"bearings": BEARINGS | {"SG1": 105, "SG2": 15}}, "do not move as one"),
        ({"minutes": 60}, "60 minutes behind"),
        ({"minutes": -10}, "10 minutes ahead of"),
    ],
)
def test_a_wrong_set_up_is_named_with_its_size(tmp_path, run, keys, words):
    assert warned(operating(tmp_path, run, **keys)[0], words)


def test_a_dead_gauge_on_the_only_loaded_axis(tmp_path, run):
    """The quiet pair gives nothing but noise too, so likeness to it would blame the sound gauge."""
    bearings, random = {"A": 0, "B": 90, "C": 180, "D": 270}, np.random.default_rng(0)
    readings = gauge_readings(NORTH, 0 * NORTH, bearings) | {"A": 0}
    readings = {name: x + random.normal(0, 0.3, SAMPLES) for name, x in readings.items()}
    results = assess(tmp_path, run, readings, bearings=bearings)
    assert north_damage(results) == pytest.approx(TRUE, rel=0.02)
    assert [text[:7] for text in warned(results, "at odds")] == ["T01: A:"]
