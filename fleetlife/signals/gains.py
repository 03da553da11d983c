"""Checks of a leader's gains: steps in time, and lasting differences between its gauges."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised, finding
from fleetlife.scada.record import ScadaRecord
from fleetlife.signals.flags import Flag
from fleetlife.signals.response import (
    Integers,
    Response,
    Step,
    find_steps,
    like_power,
    like_wind,
    no_wind,
    response,
)
from fleetlife.signals.section import bending_weights, directions
from fleetlife.signals.setup import Setup
from fleetlife.windows import WINDOW_NS, WINDOWS_PER_DAY, stamp

# Logs of a ratio of gains: what a step must clearly exceed against the wind and against another
# gauge, the least that is an alarm, and the least lasting difference that is reported.
_LEAST_STEP, _LEAST_PAIR_STEP, _LARGE_STEP, _LEAST_DIFFERENCE = np.log([1.04, 1.02, 1.15, 1.04])
_SAME_STEP_WINDOWS = 4 * WINDOWS_PER_DAY
_LEAST_LOADED_WINDOWS = 3
_CALIBRATE = "give the wrong side a dated scale under the leader's calibration"
_SCALE_DAMAGE = "correct the wrong side's damage or leave it out"
_UNSOUND = Flag.STUCK | Flag.SATURATED | Flag.JUMP | Flag.BAD_REFERENCE


def check_gains(
    leader: str, record: Arrays, setup: Setup, scada: ScadaRecord | None
) -> Iterator[Finding]:
    """Findings on steps in gain, and on gauges that do not read as one ring."""
    windows, gauges = record["windows"], len(setup.gauge_names)
    movement = _log_movement(record, gauges)
    wind = like_wind(scada, windows) if scada else None
    channels = [response(windows, own, wind) for own in movement.T] if wind else []
    slope = min(setup.fatigue.sn_curve.slopes)

    def in_like_wind(step: Step, stepped: list[int]) -> Finding:
        assert scada
        names = [setup.channels[c] for c in stepped]
        own = response(windows, _log_rms(movement[:, stepped]), like_power(scada, windows))
        return _wind_finding(leader, names, step, own, slope)

    for c in range(gauges, len(channels)):
        yield from (in_like_wind(step, [c]) for step in find_steps(channels[c], _LEAST_STEP))
    if not gauges:
        return
    movement, channels = movement[:, :gauges], channels[:gauges]
    against_wind = [response(windows, _log_rms(movement), wind), *channels] if wind else []
    steps = [(step, ()) for own in against_wind for step in find_steps(own, _LEAST_STEP)]
    paired: list[tuple[Step, tuple[int, ...]]] = []
    for pair in _on_one_axis(setup.gauge_bearings_deg):
        own = response(windows, _log_ratio(movement, *pair), no_wind(len(windows)))
        paired += [(step, pair) for step in find_steps(own, _LEAST_PAIR_STEP)]
    for step, axis in _clearest([*steps, *paired]):
        sizes = np.array([own.size_at(step.window)[0] for own in channels] or [np.nan] * gauges)
        if axis:
            yield _pair_finding(leader, setup.gauge_names, step, axis, sizes, slope)
            continue
        along = np.nan_to_num(sizes * np.sign(step.size))
        stepped = np.flatnonzero(along >= 0.5 * along.max())
        if len(stepped) < gauges and along.max() > 0:
            yield in_like_wind(replace(step, size=np.median(sizes[stepped])), stepped.tolist())
        else:
            yield in_like_wind(step, list(range(gauges)))
    if not paired:
        yield from _unequal_gauges(leader, movement, setup)


def check_damage_gains(
    leader: str, windows: Integers, damage: Mapping[str, Floats], scada: ScadaRecord, slope: float
) -> Iterator[Finding]:
    """Findings on steps in gain, from each signal's damage: its root is a measure of movement."""
    wind, movement = like_wind(scada, windows), {}
    steps: dict[Step, str] = {}
    for name, own in damage.items():
        movement[name] = np.log(np.where(own > 0, own, np.nan)) / slope
        found = find_steps(response(windows, movement[name], wind), _LEAST_STEP)
        steps |= dict.fromkeys(found, name)
    for step, _ in _clearest([(step, ()) for step in steps]):
        at_like_power = response(windows, movement[steps[step]], like_power(scada, windows))
        yield _wind_finding(leader, [steps[step]], step, at_like_power, slope, _SCALE_DAMAGE)


def _wind_finding(
    leader: str,
    names: list[str],
    step: Step,
    at_like_power: Response,
    slope: float,
    remedy: str = _CALIBRATE,
) -> Finding:
    """A step in like wind is the anemometer's if it is absent at like power."""
    if at_like_power.rules_out(step):
        facts = f"{_facts(leader, names, step, 'in like wind')}, but not so at like power."
        return advised("wind-response-step", leader, facts)
    return _step_finding(leader, names, step, "in like wind", slope, remedy)


def _clearest(steps: list[tuple[Step, tuple[int, ...]]]) -> list[tuple[Step, tuple[int, ...]]]:
    """One event shows in several series. Keep the clearest of each, in time order."""
    kept: list[tuple[Step, tuple[int, ...]]] = []
    for step, axis in sorted(steps, key=lambda found: -found[0].score):
        if not any(
            abs(step.window - other.window) <= _SAME_STEP_WINDOWS
            and (step.size * other.size > 0 or axis != other_axis)
            for other, other_axis in kept
        ):
            kept.append((step, axis))
    return sorted(kept, key=lambda found: found[0].window)


def _log_movement(record: Arrays, gauges: int) -> Floats:
    """The log of each channel's standard deviation, NaN where it is unsound or was not counted."""
    sound = (record["channel_flags"] & _UNSOUND.value == 0) & (record["channel_std"] > 0)
    sound &= record["channel_masked"] <= 0.1 * record["channel_logged"]
    sound &= record["coverage"].max(axis=1, keepdims=True) >= 0.9
    sound[:, :gauges] &= record["gauge_set"][:, None] >> np.arange(gauges) & 1 > 0
    return np.log(np.where(sound, record["channel_std"], np.nan), dtype=float)


def _log_rms(movement: Floats) -> Floats:
    """Over the channels that mostly work, and only when all do: losing one must not be a step."""
    share = np.isfinite(movement).mean(axis=0)
    return np.asarray(np.log(np.exp(2 * movement[:, share >= 0.9 * share.max()]).mean(axis=1)) / 2)


def _on_one_axis(bearings_deg: tuple[float, ...]) -> Iterator[tuple[int, int]]:
    """Gauges that stand together or opposite, and so must move by as much."""
    for a, b in combinations(range(len(bearings_deg)), 2):
        if abs((bearings_deg[a] - bearings_deg[b] + 90) % 180 - 90) <= 2:
            yield a, b


def _log_ratio(movement: Floats, a: int, b: int) -> Floats:
    """Only where the pair bears much of a real load: elsewhere noise or a bearing's error rules."""
    own, most = (
        np.fmax(movement[:, a], movement[:, b]),
        np.fmax.reduce(movement, axis=1),
    )
    loaded = (own > most + np.log(0.6)) & (own > np.log(0.3))
    return np.where(loaded, movement[:, a] - movement[:, b], np.nan)


def _pair_finding(
    leader: str,
    names: tuple[str, ...],
    step: Step,
    pair: tuple[int, ...],
    sizes: Floats,
    slope: float,
) -> Finding:
    """Of two gauges whose ratio stepped, name the one whose response to the wind (`sizes`) did."""
    (a, b), others = pair, np.delete(sizes, pair)
    usual = np.median(others[np.isfinite(others)]) if np.isfinite(others).any() else 0
    off_a, off_b = np.abs(sizes[[a, b]] - usual)
    if off_b > off_a:
        a, b, step = b, a, replace(step, size=-step.size)
    clear = abs(usual) < abs(step.size) / 2 and max(off_a, off_b) > 2 * min(off_a, off_b)
    basis = f"against {names[b]}" + ("" if clear else " (either may have changed)")
    return _step_finding(leader, [names[a]], step, basis, slope)


def _facts(leader: str, columns: list[str], step: Step, basis: str) -> str:
    return (
        f"{leader}: from about {stamp(step.window * WINDOW_NS)}, the gain of {some_of(columns, 8)} "
        f"{basis} is {np.exp(step.size):.2f} times what it was"
    )


def _step_finding(
    leader: str, columns: list[str], step: Step, basis: str, slope: float, remedy: str = _CALIBRATE
) -> Finding:
    large = abs(step.size) >= _LARGE_STEP
    later, earlier = ("short", "long") if step.size > 0 else ("long", "short")
    return finding(
        "gain-step-large" if large else "gain-step",
        f"{_facts(leader, columns, step, basis)}, which is a factor of "
        f"{np.exp(slope * abs(step.size)):.2g} or more in damage at such a sensor. Life is too "
        f"{later} if the earlier readings are right, and too {earlier} if the later ones are. "
        f"{'Do not use the result. ' if large else ''}Find out whether the logger, a sensor or "
        f"the anemometer was changed then, and {remedy}. If it cannot be known, scale the lower "
        "side up.",
        leader,
    )


def relative_gains(std: Floats, bearings_deg: tuple[float, ...]) -> Floats:
    """Each gauge's gain against the ring's, from standard deviations by window and gauge.

    Round one section the variance of bending is a + b cos 2θ + c sin 2θ. The gains are those that
    bring the gauges onto that; what the layout cannot show stays at 1.
    """
    design = np.column_stack([directions(2 * np.array(bearings_deg)), np.ones(len(bearings_deg))])
    onto = design @ np.linalg.pinv(design, rcond=0.05)
    variance = (std**2 / (std**2).sum(axis=1, keepdims=True)).sum(axis=0)
    squares = np.ones(len(bearings_deg))
    for _ in range(10):
        own = variance / squares
        squares *= own / np.maximum(own @ onto, 0.1 * own)
    return np.asarray(np.sqrt(squares))


def _unequal_gauges(leader: str, movement: Floats, setup: Setup) -> Iterator[Finding]:
    """Two sets of gauges that each read alike, and could each be a ring, are taken for two."""
    std = np.exp(movement[np.isfinite(movement).all(axis=1)])
    if len(std) < 2 * _LEAST_LOADED_WINDOWS:
        return
    size = std.max(axis=1)
    gains = np.log(relative_gains(std[size >= np.median(size)], setup.gauge_bearings_deg))
    if np.ptp(gains) < _LEAST_DIFFERENCE:
        return
    names, bearings_deg = np.array(setup.gauge_names), np.array(setup.gauge_bearings_deg)
    high = gains > (gains.max() + gains.min()) / 2
    apart = gains[high].mean() - gains[~high].mean()
    if all(
        np.ptp(gains[ring]) < apart / 3 and bending_weights(list(bearings_deg[ring])) is not None
        for ring in (high, ~high)
    ):
        yield advised(
            "gauges-two-rings",
            leader,
            f"{leader}: {some_of(names[high].tolist(), 8)} read {np.exp(apart):.2f} times as much "
            f"bending as {some_of(names[~high].tolist(), 8)}, as rings at two heights would.",
        )
    else:
        yield advised(
            "gauge-gains-differ",
            leader,
            f"{leader}: {names[gains.argmax()]} reads {np.exp(np.ptp(gains)):.2f} times as much "
            f"of the same bending as {names[gains.argmin()]}.",
        )
