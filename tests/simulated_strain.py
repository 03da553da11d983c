"""Gauges on the simulated farms' leaders, and faults in them, at a sample every ten seconds."""

from functools import lru_cache

import numpy as np
import pandas as pd

import fleetlife
from fleetlife.demo.farm import RATED_KW, Farm
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.leaders import Leader
from fleetlife.signals.conditioning import screened_windows
from fleetlife.signals.counting import WindowCounts
from fleetlife.signals.joining import OpenCycles, join_span, with_zeros
from fleetlife.signals.quality import channel_quality
from fleetlife.signals.section import directions
from fleetlife.signals.setup import leader_setup
from fleetlife.signals.setup_checks import check_setup
from fleetlife.windows import WINDOWS_PER_YEAR, window_start
from tests import simulated_farms
from tests.farms import BEARINGS, CURVE, gauge_leader

SAMPLES = 60
GAIN_CODES = {"gain-step", "gain-step-large", "gauge-gains-differ", "gauges-two-rings"}
_ONE_GAUGE = GAIN_CODES | {"gauges-inconsistent"}
# Each fault, and the findings that name its cause.
CAUSES = {
    "gain of one gauge, from a date": _ONE_GAUGE,
    "gain of one gauge, throughout": _ONE_GAUGE,
    "gain of all gauges, from a date": GAIN_CODES,
    "gain of all gauges, throughout": {"validation-error-large"},
    "offset of one gauge, from a date": {"zero-drift", "faulty-channel-counted"},
    "strain clock": {"clock-offset"},
    "strain gaps": {"channel-dropped"},
}


def ring_setup(bearings=BEARINGS, **keys):
    leader = Leader(**gauge_leader(bearings=bearings, gauges={"unit": "MPa"}, **keys))
    return leader_setup(leader, Tower(), Fatigue(curve=CURVE, bearing_step_deg=0))


def covariance(turbine):
    """Of north and east bending in each window: what gives the simulation's damage by bearing."""
    grid = np.geomspace(1e-3, 300, 500)
    damage = np.log(turbine.damage[1 : 1 + len(simulated_farms.BEARINGS)])
    variance = np.interp(damage, np.log(simulated_farms.narrow_band(grid)), grid) ** 2
    north, east = directions(simulated_farms.BEARINGS).T
    design = np.column_stack([north * north, north * east, north * east, east * east])
    sizes, axes = np.linalg.eigh((np.linalg.pinv(design) @ variance).T.reshape(-1, 2, 2))
    # A stop's jolt is no ellipse, and can leave the fitted one with a negative axis.
    return axes * np.abs(sizes)[:, None] @ axes.swapaxes(1, 2)


def gauge_std(turbine, bearings=BEARINGS):
    along = directions(list(bearings.values()))
    return np.sqrt(np.einsum("gi,wij,gj->wg", along, covariance(turbine), along))


def record_of_std(windows, std, gauges=0):
    """As much of a leader's record as the checks of gain read."""
    zeros = np.zeros(std.shape, np.int32)
    channels = {"std": std, "logged": zeros + 1, "masked": zeros, "flags": zeros}
    return {f"channel_{name}": own for name, own in channels.items()} | {
        "windows": windows,
        "coverage": zeros + 1.0,
        "gauge_set": np.full(len(windows), 2**gauges - 1),
    }


def gauge_samples(turbine, random):
    """Stress by gauge, window and sample: sway about the mean thrust, and the gauges' noise."""
    root = np.linalg.cholesky(covariance(turbine) + 1e-6 * np.eye(2))
    thrust = 40 * (turbine.scada["power"] / RATED_KW) ** (2 / 3) - 5
    mean = thrust[:, None] * directions(turbine.scada["yaw"])
    bending = mean[..., None] + root @ random.standard_normal((len(root), 2, SAMPLES))
    stress = np.einsum("gi,wis->gws", directions(list(BEARINGS.values())), bending)
    return stress + 0.02 * random.standard_normal(stress.shape)


def counted(name, setup, windows, readings, scada=None):
    """A leader's record and findings, by the damage stage's own functions."""
    yaw_deg = scada.at("yaw", windows) if scada else np.zeros(len(windows), np.float32)
    counts = WindowCounts(setup, readings[0].shape[1], yaw_deg)
    numbers = range(windows[0], windows[-1] + 1)
    for window in screened_windows(setup, list(readings), [1.0] * len(readings), numbers):
        counts.count(window.number - windows[0], window)
    arrays, cycles = counts.arrays(), OpenCycles.none(len(setup.signals))
    record = with_zeros(setup, arrays | {"windows": windows, "yaw": yaw_deg})
    record |= join_span(name, setup, record, arrays, cycles) | {"spectrum": cycles.spectrum}
    return record, channel_quality(name, record, setup)[1] + check_setup(name, record, setup, scada)


@lru_cache(1)
def sound_farm(seed, days, turbines=3):
    """The farm, its turbines, and each one's readings, SCADA, record and findings."""
    farm = Farm(days, turbines, seed)
    simulated, measured = simulated_farms.simulate(farm), []
    for number, turbine in enumerate(simulated):
        readings = gauge_samples(turbine, farm.random(20, number))
        scada = ScadaRecord(farm.windows[0], turbine.scada)
        own = counted(farm.names[number], ring_setup(), farm.windows, readings, scada)
        measured.append((readings, scada, *own))
    return farm, simulated, measured


def spoiled(readings, fault, random):
    """The readings with one fault of random size and date, and that size."""
    readings, windows = readings.copy(), readings.shape[1]
    first = 0 if "throughout" in fault else int(random.uniform(0.1, 0.9) * windows)
    gauges = random.integers(len(readings)) if "one gauge" in fault else slice(None)
    sign = random.choice([-1, 1])

    def between(least, most):
        return np.exp(random.uniform(np.log(least), np.log(most)))

    if "gain" in fault:
        readings[gauges, first:] *= (size := (1 + between(0.02, 1)) ** sign)
    elif "offset" in fault:
        readings[gauges, first:] += (size := sign * between(1, 100))
    elif "clock" in fault:
        first *= random.integers(2)
        size = sign * round(between(1, 144))
        readings[:, first:] = np.roll(readings, size, axis=1)[:, first:]
    else:
        size = between(0.02, 0.6)
        gauges = random.integers(len(readings)) if random.integers(2) else gauges
        readings[gauges, int(first * (1 - size)) :][..., : int(size * windows), :] = np.nan
    return readings, size


def trial(seed, days, fault, random):
    """Spoil the first of two leaders, and judge every turbine's fore-aft damage.

    The truth is what sound gauges on that turbine would have counted, slow cycles included.
    """
    farm, turbines, measured = sound_farm(seed, days)
    (readings, scada, record, findings), size = measured[0], np.nan
    if fault:
        readings, size = spoiled(readings, fault, random)
        record, findings = counted("T01", ring_setup(), farm.windows, readings, scada)
    damage = pd.concat(
        pd.DataFrame({key: own[key][:, 0] for key in ("damage", "damage_continuous", "coverage")})
        .assign(time=window_start(farm.windows), turbine=name)
        .dropna()
        for name, own in (("T01", record), ("T02", measured[1][2]))
    )
    table = simulated_farms.scada_table(farm, turbines)
    results = fleetlife.extrapolate(damage, table, extrapolation={"draws": 500})
    rows = results.turbines.query("signal == 'fore_aft'").set_index("turbine").loc[farm.names]
    truth = [own[2]["damage_continuous"][:, 0].mean() * WINDOWS_PER_YEAR for own in measured]
    error = rows["annual_damage"] / truth - 1
    held = (rows["annual_damage_p05"] <= truth) & (truth <= rows["annual_damage_p95"])
    named = results.findings["turbine"].fillna("").str.contains("T01")
    codes = {found.code for found in findings} | set(results.findings["code"][named])
    return {
        "fault": fault or "none",
        "size": size,
        "error": error.iloc[error.abs().argmax()],
        "right": bool((held | (error.abs() <= 0.05)).all()),
        "named": bool(codes & CAUSES.get(fault, set())),
        "codes": sorted(codes),
    }
