"""A leader's record from 10-minute damage-equivalent loads (DELs), where there are no samples.

A DEL of slope m gives one number of its window: the power sum, n_eq * DEL**m, which is the sum of
count * range**m over the cycles. On an S-N curve of that one slope it is the damage. On any other
it only bounds the damage, and the upper bound is what is used.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError, some_of
from fleetlife.fatigue.curves import SNCurve, branch_table
from fleetlife.findings import Finding, advised
from fleetlife.kernels.histogram import BINS
from fleetlife.settings.instruments import EquivalentLoad
from fleetlife.signals.dead_windows import frozen_windows
from fleetlife.signals.flags import Flag
from fleetlife.signals.joining import N_EQ
from fleetlife.signals.setup import Setup
from fleetlife.windows import WINDOW_S

_OVERFLOW_MPA, _OVERFLOW_RATIO = 1000, 50
_LEAST_ROWS = 20
_DEL_OVER_STD = 2  # Roughly, at 1 Hz. The checks of unit, clock and gain need no more.


def is_exact(curve: SNCurve, given: EquivalentLoad) -> bool:
    """Whether these DELs give the damage on this curve itself, and not just a bound."""
    slopes = {given.slope, *given.other_columns.values()}
    return len(curve.slopes) == 1 and not curve.cutoff_mpa and curve.slopes[0] in slopes


def most_damage(power_sums: Mapping[float, Floats], curve: SNCurve, most_cycles: float) -> Floats:
    """An upper bound on each window's Miner sum, from its power sums by slope; NaN without any.

    For any slope p, damage is at most the power sum of p times the largest value that a cycle's
    damage over range**p can take. No range exceeds the one that would fill a power sum as a
    single half cycle. Between two known slopes, Hoelder's inequality bounds the power sum, and
    `most_cycles` bounds that of slope 0. The least of these bounds is taken.
    """
    sums = {m: own * curve.thickness_factor**m for m, own in sorted(power_sums.items())}
    largest = np.fmin.reduce([(2 * own) ** (1 / m) for m, own in sums.items()])
    known = {0.0: np.full(len(largest), most_cycles)} | sums
    bounds = [own * _most_per_power(curve, m, largest) for m, own in sums.items()]
    for p in curve.slopes:
        for low, high in combinations(known, 2):
            if low < p < high:
                share = (p - low) / (high - low)
                between = known[low] ** (1 - share) * known[high] ** share
                bounds.append(between * _most_per_power(curve, p, largest))
    damage = np.fmin.reduce(bounds)
    if len(curve.slopes) == 1 and not curve.cutoff_mpa and (m := curve.slopes[0]) in sums:
        # A column that contradicts the exact one must not undercut it.
        damage = np.where(np.isnan(sums[m]), damage, sums[m] / 10 ** curve.log_a[0])
    return np.asarray(damage)


def _most_per_power(curve: SNCurve, slope: float, largest: Floats) -> Floats:
    """The most that a cycle's damage over range**slope can be, for ranges up to `largest`."""
    most = np.zeros(len(largest))
    for m, per_cycle, low, high in branch_table(curve):
        if low < high:  # On a branch this is a power of the range, so it peaks at one end.
            end = np.minimum(high, largest) if m >= slope else np.full(len(largest), low)
            with np.errstate(divide="ignore"):
                most = np.maximum(most, np.where(largest >= low, per_cycle * end ** (m - slope), 0))
    return most


def del_record(
    leader: str, setup: Setup, windows: NDArray[np.int64], readings: Mapping[str, Floats]
) -> Arrays:
    """The arrays of a record counted from samples, from each column's DEL in each window."""
    fatigue = setup.fatigue
    if fatigue.mean_stress:
        raise InputError(
            f"{leader}: DELs hold no means, so fatigue.mean_stress cannot be applied to them. "
            "Remove it, and allow for the mean in fatigue.stress_factor."
        )
    steps = np.diff(windows[~np.isnan(list(readings.values())).all(axis=0)])
    if len(steps) > _LEAST_ROWS and steps.min() > 1:
        raise InputError(
            f"{leader}: its DELs lie {10 * steps.min():,} minutes or more apart, but "
            "equivalent_load is for one DEL in each 10 minutes. Export them at that period."
        )
    shape = len(windows), len(setup.direct)
    damage, factors, size = np.empty(shape), np.empty(shape[1]), np.empty(shape, np.float32)
    loads = np.full((*shape, len(fatigue.del_slopes)), np.nan, np.float32)
    flags, logged = np.zeros(shape, np.uint16), np.zeros(shape, np.int32)
    for s, (signal, (_, to_mpa)) in enumerate(
        zip(setup.direct.values(), setup.scales(), strict=True)
    ):
        given, sums = signal.equivalent_load, {}
        assert given
        for column, slope in {signal.column: given.slope, **given.other_columns}.items():
            scale, _ = setup.calibration(column, windows)
            mpa = readings[column] * np.abs(scale) * to_mpa
            faults = _faults(mpa, setup.screening.enabled)
            faults[np.isin(windows, setup.change_windows)] = Flag.SENSOR_CHANGE.value
            flags[:, s] |= faults
            logged[:, s] |= ~np.isnan(mpa)
            sums[slope] = given.n_eq * np.where(faults, np.nan, mpa) ** slope
        at_1_hz = {m: (own / N_EQ) ** (1 / m) for m, own in sums.items()}
        for k, slope in enumerate(fatigue.del_slopes):
            loads[:, s, k] = at_1_hz.get(slope, np.nan)
        factored = {m: own * fatigue.total_factor**m for m, own in sums.items()}
        damage[:, s] = most_damage(factored, fatigue.sn_curve, given.counted_at_hz * WINDOW_S / 2)
        size[:, s], factors[s] = at_1_hz[given.slope], given.low_frequency_factor or 1
    found, unknown = ~np.isnan(damage), np.full(shape, np.nan, np.float32)
    return {
        "windows": windows,
        "damage": damage,
        "damage_continuous": damage * factors,
        "equivalent_load": loads,
        "coverage": found.astype(np.float32),
        "flags": np.where(found, flags, flags | Flag.GAP.value),
        "spectrum": np.zeros((shape[1], BINS)),
        "channel_std": size / _DEL_OVER_STD,
        "channel_logged": logged,
        "channel_masked": logged - found,
        "channel_flags": flags,
        "gauge_set": np.zeros(len(windows), np.int64),
        **dict.fromkeys(("mean", "std", "min", "max", "channel_mean"), unknown),
        **dict.fromkeys(("bending", "zero"), np.full((len(windows), 2), np.nan)),
        **dict.fromkeys(("misfit", "yaw"), unknown[:, 0]),
    }


def _faults(mpa: Floats, screening: bool) -> NDArray[np.uint16]:
    """No live sensor gives a DEL of zero, or one for hours: so a dead one or a gap is exported."""
    faults = np.where((mpa < 0) | np.isinf(mpa), Flag.OVERFLOW.value, 0).astype(np.uint16)
    if screening:
        usual = np.median(mpa[mpa > 0]) if (mpa > 0).any() else 0
        faults[mpa > max(_OVERFLOW_MPA, _OVERFLOW_RATIO * usual)] = Flag.OVERFLOW.value
        faults[(mpa == 0) | frozen_windows(mpa)] = Flag.STUCK.value
    return faults


def _given(setup: Setup) -> dict[str, EquivalentLoad]:
    return {name: own.equivalent_load for name, own in setup.direct.items() if own.equivalent_load}


def bound_findings(leader: str, setup: Setup) -> Iterator[Finding]:
    """Say so if DELs only bound the damage on the set-up's curve."""
    loads, curve = _given(setup), setup.fatigue.sn_curve
    if bounded := {name: own for name, own in loads.items() if not is_exact(curve, own)}:
        slopes = {m for own in bounded.values() for m in (own.slope, *own.other_columns.values())}
        given, needed = (
            " and ".join(f"{m:g}" for m in sorted(own)) for own in (slopes, {*curve.slopes})
        )
        cutoff = " and a cut-off" if curve.cutoff_mpa else ""
        facts = (
            f"{leader}: {some_of(bounded)} has DELs of slope {given}, but the S-N curve "
            f"{curve.name} has slope {needed}{cutoff}."
        )
        yield advised("damage-upper-bound", leader, facts)


def del_findings(leader: str, setup: Setup) -> Iterator[Finding]:
    """What a leader's DELs leave unknown; nothing if it has samples."""
    if not (loads := _given(setup)):
        return
    yield from bound_findings(leader, setup)
    yield advised("no-samples", leader, f"{leader} has only 10-minute DELs.")
    if bare := [name for name, own in loads.items() if own.low_frequency_factor is None]:
        facts = f"{leader}: {some_of(bare)} has no equivalent_load.low_frequency_factor."
        yield advised("slow-cycles-omitted", leader, facts)
