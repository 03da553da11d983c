"""Checks that catch a wrong unit, bearing, zero or clock, and estimate the size of the error."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import some_of
from fleetlife.fatigue.catalogue import REFERENCE_THICKNESS_MM, catalogue
from fleetlife.findings import Finding, advised, finding
from fleetlife.scada.record import ScadaRecord
from fleetlife.signals.gains import check_gains
from fleetlife.signals.gauge_choice import TOLERATED_MISFIT
from fleetlife.signals.section import directions
from fleetlife.signals.setup import Setup
from fleetlife.windows import WINDOW_NS, WINDOWS_PER_DAY, stamp, window_start

# Standard deviation of stress in a loaded window: the least, the usual and the most to expect.
_STD_MPA = (0.03, 3.0, 300.0)
_MOST_TURN_DEG = 10  # Torque alone turns the mean load by a few degrees.
_LOADED_MPA, _STILL_SHARE = 1, 0.04
_ZERO_STEP_MPA = 10
_LEAST_WINDOWS = 36
_CYCLES_A_YEAR = 1e7  # At about the first mode.
_MUCH_GATED = 5e-4  # Damage in a year: 1 % of what lasts 20 years.
_LONGEST_LAG = WINDOWS_PER_DAY + 12
_CLOCK_STRETCH, _CLOCK_PART = 30 * WINDOWS_PER_DAY, 4 * WINDOWS_PER_DAY


Faults = Iterator[tuple[str, str]]  # A finding's code, and its message without the leader's name.


def check_setup(
    leader: str, record: Arrays, setup: Setup, scada: ScadaRecord | None
) -> list[Finding]:
    """Findings on a leader's set-up, from its 10-minute record and its SCADA."""
    found = [*_units(record, setup), *_gauges(record, setup, scada)]
    found += _still_gauges(record, setup) if len(setup.gauge_names) < 4 else _zeros(record, setup)
    if scada:
        found += [*_direction(record, scada), *_clock(record, scada, setup)]
    faults = (finding(code, f"{leader}: {text}", leader) for code, text in found)
    return [*_thickness(setup), *_gate(setup), *faults, *check_gains(leader, record, setup, scada)]


def _thickness(setup: Setup) -> Iterator[Finding]:
    fatigue, wall_mm = setup.fatigue, setup.tower.wall_thickness_mm or 0
    if wall_mm <= REFERENCE_THICKNESS_MM or fatigue.thickness_mm:
        return
    # Only on a curve without an exponent must the size effect be in the stress factor.
    if isinstance(fatigue.curve, str) and (
        fatigue.stress_factor <= 1 or catalogue()[fatigue.curve][1]
    ):
        yield finding(
            "no-thickness-correction",
            f"The wall is {wall_mm:g} mm thick, and no thickness correction is applied. If the "
            "detail needs one, life is too long: set fatigue.thickness_mm, unless stress_factor "
            "holds the size effect.",
        )


def _gate(setup: Setup) -> Iterator[Finding]:
    fatigue = setup.fatigue
    if not fatigue.gate_mpa or setup.has_dels:
        return
    endured = fatigue.sn_curve.cycles_to_failure(fatigue.total_factor * fatigue.gate_mpa)
    if (lost := float(_CYCLES_A_YEAR / endured)) > _MUCH_GATED:
        facts = (
            f"fatigue.gate_mpa leaves out ranges under {fatigue.gate_mpa:g} MPa, which at the "
            f"tower's first mode could do a damage of {lost:.2g} a year."
        )
        yield advised("gate-high", (), facts)


def _units(record: Arrays, setup: Setup) -> Faults:
    std, gauges = record["channel_std"], len(setup.gauge_names)
    groups = {signal.column: std[:, gauges + k] for k, signal in enumerate(setup.direct.values())}
    groups |= {some_of(setup.gauge_names): std[:, :gauges]} if gauges else {}
    least, usual, most = _STD_MPA
    for name, values in groups.items():
        loaded = np.percentile(values[values > 0], 90) if (values > 0).any() else usual
        if not least < loaded < most:
            factor = 1000 ** max(1, round(abs(np.log10(loaded / usual)) / 3))
            yield (
                "wrong-unit",
                f"stress from {name} has a standard deviation of {loaded:.2g} MPa in loaded "
                f"windows, where about {usual:g} is usual. The unit looks wrong, with stress "
                f"{factor:,} times too {'high' if loaded > usual else 'low'}. Do not use the "
                "result. Check unit in the job.",
            )


def _gauges(record: Arrays, setup: Setup, scada: ScadaRecord | None) -> Faults:
    if not setup.gauges:
        return
    if setup.fatigue.mean_stress and setup.gauges.zero == "auto":
        yield (
            "mean-stress-not-zeroed",
            "The mean-stress correction takes the gauges' zero as logged, so damage may be off "
            "either way. Set gauges.zero to yaw_turns, or to none if they are already zeroed.",
        )
    if scada and not setup.has_yaw:
        yield (
            "no-yaw",
            "SCADA has no yaw, so the gauges give no fore_aft. Name the column as "
            "scada.columns.yaw.",
        )
    size = np.nan_to_num(record["channel_std"][:, : len(setup.gauge_names)]).max(axis=1)
    misfit = record["misfit"][(size >= np.median(size)) & np.isfinite(record["misfit"])]
    if len(misfit) and (share := np.mean(misfit > 2 * TOLERATED_MISFIT)) > 0.05:
        yield (
            "gauges-inconsistent",
            f"in {share:.0%} of loaded windows the gauges do not move as one bending section; "
            f"{np.median(misfit[misfit > 2 * TOLERATED_MISFIT]):.0%} of their movement is left "
            "over, so damage is likely too low. Check bearings_deg, and each gauge's sign, gain "
            "and bond.",
        )


def _still_gauges(record: Arrays, setup: Setup) -> Faults:
    """With under four gauges, a lost bond shows only as a gauge that hardly moves under load."""
    std = record["channel_std"][:, : len(setup.gauge_names)]
    size = np.nan_to_num(std).max(axis=1, initial=0)
    loaded = size >= max(np.median(size), _LOADED_MPA)
    for g, name in enumerate(setup.gauge_names):
        still = std[loaded, g] < _STILL_SHARE * size[loaded]
        if still.sum() >= max(3, 0.05 * loaded.sum()):
            yield (
                "gauge-still",
                f"{name} hardly moves in {still.mean():.0%} of loaded windows. If it has lost its "
                "bond, damage is too low. Check the gauge.",
            )


def _zeros(record: Arrays, setup: Setup) -> Faults:
    """From window to window, the gauges' means must change as bending and a common term do."""
    count = len(setup.gauge_names)
    design = np.column_stack([directions(setup.gauge_bearings_deg), np.ones(count)])
    changes = np.diff(record["channel_mean"][:, :count], axis=0)
    left = np.abs(changes @ (np.eye(count) - design @ np.linalg.pinv(design))).sum(axis=1)
    whole = record["gauge_set"] == 2**count - 1
    odd = whole[1:] & whole[:-1] & (left > np.maximum(_ZERO_STEP_MPA, 0.1 * np.abs(changes).sum(1)))
    if odd.any():
        first = stamp(record["windows"][1:][odd][0] * WINDOW_NS)
        yield (
            "zero-drift",
            f"a gauge's zero steps or wanders by up to {left[odd].max():.3g} MPa against the "
            f"others in {odd.sum():,} window(s), the first at {first}. That counts as slow cycles, "
            "so damage is likely too high. Declare a step in sensor_changes, or drop the gauge.",
        )


def _direction(record: Arrays, scada: ScadaRecord) -> Faults:
    """Thrust must bend the tower along the nacelle, with tension on the side that it faces."""
    power, wind = (scada.at(q, record["windows"]).astype(float) for q in ("power", "wind_speed"))
    if np.isfinite(power).any():
        thrust = np.where(power < 0.9 * np.nanmax(power), np.maximum(power, 0) ** (2 / 3), np.nan)
    else:
        thrust = np.where(wind < 10, wind**2, np.nan)
    bending = (record["bending"] + record["zero"]) @ np.array([1, 1j])
    known = np.isfinite(thrust + record["yaw"] + np.abs(bending))
    if known.sum() < 20:
        return
    facing = np.exp(1j * np.radians(record["yaw"][known].astype(float)))
    (slope, left, explained), mirrored = (
        _thrust_fit(z[known], facing, thrust[known]) for z in (bending, bending.conj())
    )
    turn_deg = np.degrees(np.angle(slope))
    if mirrored[1] < 0.5 * left and mirrored[2] > 0.5:
        yield (
            "bearings-anticlockwise",
            "the mean load turns the opposite way to the SCADA yaw. The gauges' bearings seem to "
            "run anticlockwise; give them clockwise from north, seen from above. Until then, "
            "fore_aft is mixed with side_side and its damage is likely too low.",
        )
    elif explained > 0.5 and abs(turn_deg) > _MOST_TURN_DEG:
        sign = " Or the gauges read compression as positive." if abs(turn_deg) > 165 else ""
        yield (
            "bearings-offset",
            f"the mean thrust lies {abs(turn_deg):.0f} degrees "
            f"{'clockwise' if turn_deg > 0 else 'anticlockwise'} of the SCADA yaw, so gauge "
            "bearings and yaw disagree about north and fore_aft is mixed with side_side, so its "
            f"damage is likely too low. Add {-turn_deg:.0f} to each of bearings_deg, or correct "
            f"the yaw.{sign}",
        )


def _thrust_fit(
    bending: NDArray[Any], facing: NDArray[Any], thrust: NDArray[Any]
) -> tuple[complex, float, float]:
    """Bending per thrust in the nacelle's frame, the misfit, and the share thrust explains."""
    design = np.column_stack([np.ones(len(facing)), facing, facing * thrust])
    fits = [np.linalg.lstsq(design[:, :n], bending)[0] for n in (2, 3)]
    without, left = (float(np.var(bending - design[:, : len(fit)] @ fit)) for fit in fits)
    return complex(fits[1][2]), left, 1 - left / without if without > 0 else 0.0


def _clock(record: Arrays, scada: ScadaRecord, setup: Setup) -> Faults:
    """Stress must swing when the wind does. Checked month by month, to catch summer time too."""
    windows = np.arange(record["windows"][0], record["windows"][-1] + 1)
    stress = np.full(len(windows), np.nan)
    stress[record["windows"] - windows[0]] = np.fmax.reduce(record["channel_std"], axis=1)
    gusty = np.isfinite(scada.values.get("wind_speed_std", np.nan)).any()

    def lag_in(rows: NDArray[np.int64], *, by_levels: bool) -> tuple[int, int, int]:
        first, last = windows[rows[[0, -1]]]
        wider = np.arange(first - _LONGEST_LAG, last + _LONGEST_LAG + 1)
        wind = scada.at("wind_speed_std" if gusty else "wind_speed", wider)
        return _lag(stress[rows], wind, by_levels=by_levels), first, last

    stretches = []
    for rows in np.array_split(np.arange(len(windows)), max(1, len(windows) // _CLOCK_STRETCH)):
        month = lag_in(rows, by_levels=True)
        # A month that is mostly right hides the days in it that are not.
        parts = np.array_split(rows, max(1, len(rows) // _CLOCK_PART))
        stretches += [month] if month[0] else [lag_in(part, by_levels=False) for part in parts]
    for lag, alike in groupby(stretches, key=lambda stretch: stretch[0]):
        own = list(alike)
        first, last = window_start([own[0][1], own[-1][2]]).astype("datetime64[D]")
        if lag:
            hint = "both timezone settings and the logger's clock"
            if abs(lag) == 1:
                hint = "scada.stamp and the leader's stamp" if setup.has_dels else "scada.stamp"
            yield (
                "clock-offset",
                f"from {first} to {last} the strain clock is about {abs(lag) * 10} minutes "
                f"{'behind' if lag > 0 else 'ahead of'} the SCADA clock, an offset that pairs "
                f"damage with the wrong wind, so lives may be off either way. "
                f"Check {hint}.",
            )


def _lag(stress: NDArray[Any], wind: NDArray[Any], *, by_levels: bool) -> int:
    """How many windows later SCADA shows what the stress shows; 0 unless that is clear."""
    if len(stress) <= _LEAST_WINDOWS:
        return 0
    levels = [np.log(np.where(x > 0, x, np.nan), dtype=float) for x in (stress, wind)]
    # Changes from window to window mark a lag sharply; levels do when those are lost in noise.
    correlation, pairs = _correlations(*map(np.diff, levels))
    best, margin = int(correlation.argmax()), 0.1
    if correlation[best] <= 4.5 / np.sqrt(pairs[best]):
        if not by_levels:
            return 0
        correlation, _ = _correlations(*levels)
        best, margin = int(correlation.argmax()), 0.05
        if correlation[best] <= 0.8:
            return 0
    return best - _LONGEST_LAG if correlation[best] - correlation[_LONGEST_LAG] > margin else 0


def _correlations(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Correlation of x with the longer y at each lag (0 if pairs are few), and the pair counts."""
    size = next(n for n in (k << len(y).bit_length() - 2 for k in range(2, 5)) if n >= len(y))

    def spectra(values: Floats) -> NDArray[Any]:
        """Of the known values to the powers 0, 1 and 2."""
        own = np.where(known := np.isfinite(values), values, 0)
        return np.fft.rfft([known, own, own * own], size)

    products = spectra(x).conj()[[0, 1, 0, 2, 0, 1]] * spectra(y)[[0, 0, 1, 0, 2, 1]]
    sums = np.fft.irfft(products, size)[:, : len(y) - len(x) + 1]
    pairs, sum_x, sum_y, sum_xx, sum_yy, sum_xy = np.maximum(np.rint(sums[0]), 1), *sums[1:]
    var_x, var_y = sum_xx - sum_x**2 / pairs, sum_yy - sum_y**2 / pairs
    enough = (np.minimum(var_x, var_y) > 1e-9 * pairs) & (pairs >= max(30, pairs.max() / 2))
    spread = np.sqrt(np.where(enough, var_x * var_y, np.inf))
    return (sum_xy - sum_x * sum_y / pairs) / spread, pairs
