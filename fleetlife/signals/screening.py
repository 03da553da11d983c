"""Masking what cannot be strain in one window of one channel. Stresses are in MPa.

The rules look only within the window, so chunking cannot change them, and each needs a fault
to stand out from the signal around it, so real transients pass.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.kernels import screening as kernel
from fleetlife.kernels.screening import AT_EXTREME, HIGH, LARGEST_STEP, LONG_FLAT, LOW, MEAN_STEP
from fleetlife.signals.flags import Flag

Samples = NDArray[np.float32]
Places = NDArray[np.intp]

_LONGEST_SPIKE = 5
_NEIGHBOURS = 25
_OVERFLOW_MPA = 1000.0
_LEAST_CLIPPED = 6
_JUMP_OVER_SPIKE = 3
_ROUNDS = 6


@dataclass(frozen=True)
class Limits:
    """A spike steps by more than `spike_steps` mean steps and by more than `spike_mpa`."""

    stuck_samples: int
    spike_steps: float
    spike_mpa: float


def screen(
    stress: Samples, found: int, limits: Limits | None, stats: NDArray[Any]
) -> tuple[int, int]:
    """Set faulty samples to NaN and survey the rest. Gives the flags and the samples left."""
    flags = 0
    for attempt in range(_ROUNDS + 1):
        if not found:
            break
        places = None if found == len(stress) else np.flatnonzero(~np.isnan(stress))
        x = stress if places is None else stress[places]
        kernel.survey(x, limits.stuck_samples if limits else len(x), stats)
        if limits is None or attempt == _ROUNDS:
            break
        flag, faulty = _first_fault(x, stats.tolist(), limits, flags)
        if faulty is None:
            if places is None and _jumps(x, stats, limits):  # Across a gap, a leap means nothing.
                flags |= Flag.JUMP.value
            break
        stress[faulty if places is None else places[faulty]] = np.nan
        flags, found = flags | flag, found - len(faulty)
    return flags, found


def _first_fault(
    x: Samples, stats: list[float], limits: Limits, flags: int
) -> tuple[int, Places | None]:
    """One kind at a time, since a gross fault hides a finer one."""
    jump = max(limits.spike_mpa, limits.spike_steps * stats[MEAN_STEP])
    swing = stats[HIGH] - stats[LOW]
    piled_up = stats[AT_EXTREME] >= max(_LEAST_CLIPPED, len(x) / 2000) and swing > limits.spike_mpa
    # A calm tower may rest on one reading for minutes, but not for a whole window.
    calm = 0 < swing < limits.spike_mpa
    if stats[LONG_FLAT] and not calm and len(faulty := _stuck(x, limits.stuck_samples, jump)):
        return Flag.STUCK.value, faulty
    if swing > _OVERFLOW_MPA and len(faulty := _overflows(x)):
        return Flag.OVERFLOW.value, faulty
    if stats[LARGEST_STEP] > jump and len(faulty := _spikes(x, jump)):
        return Flag.SPIKE.value, faulty
    if piled_up and not flags & Flag.SATURATED and len(faulty := _clipped(x)):
        return Flag.SATURATED.value, faulty
    return 0, None


def _jumps(x: Samples, stats: NDArray[Any], limits: Limits) -> bool:
    """Whether the level shifts within one sample, without the ringing that a load would cause."""
    least = _JUMP_OVER_SPIKE * max(limits.spike_mpa, limits.spike_steps * stats[MEAN_STEP])
    if not stats[LARGEST_STEP] > least:
        return False
    sizes = np.abs(np.diff(x))
    leap = int(sizes.argmax())
    around = np.concatenate([sizes[:leap][-3:], sizes[leap + 1 :][:3]])
    return bool(0 < around.max(initial=0) < sizes[leap] / 10)


def _stuck(x: Samples, least: int, jump: float) -> Places:
    """Long runs of one value. One that the signal ran into smoothly keeps its first sample."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(x)) + 1, [len(x)]])
    runs = [np.empty(0, np.intp)]
    for run in np.flatnonzero(np.diff(edges) >= least):
        first, stop = edges[run], edges[run + 1]
        around = np.abs(np.diff(x[max(first - _NEIGHBOURS, 0) : first]))
        smooth = len(around) and abs(x[first] - x[first - 1]) <= min(jump, 2 * around.max())
        runs.append(np.arange(first + bool(smooth), stop))
    return np.concatenate(runs)


def _overflows(x: Samples) -> Places:
    """Relative to the signal too, so that a wrong unit is reported and not masked away."""
    low, middle, high = np.percentile(x, [20, 50, 80])
    far = np.abs(x - middle) > max(_OVERFLOW_MPA, 50 * (high - low))
    reached = np.abs(np.diff(x, prepend=x[0], append=x[-1])) > 0.5 * _OVERFLOW_MPA
    # A load grows step by step; an overflow is there at once.
    edges = np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in edges:
        before = np.abs(np.diff(x[max(first - _NEIGHBOURS, 0) : first]))
        after = np.abs(np.diff(x[stop : stop + _NEIGHBOURS]))
        usual = np.median(np.concatenate([before, after, [0]]))
        far[first:stop] = (reached[first] or reached[stop]) and usual < 0.02 * abs(
            x[first] - middle
        )
    return np.flatnonzero(far)


def _spikes(x: Samples, jump: float) -> Places:
    """A few samples, or any number of equal ones, that leap away from the signal and back."""
    sizes = np.abs(np.diff(x))
    # The window's ends stand in for the leap that lies in the next window.
    leaps = [-1, *np.flatnonzero(sizes > jump).tolist(), len(sizes)]
    faulty: list[int] = []
    done = -2
    for k, away in enumerate(leaps):
        if away <= done:
            continue
        for back in leaps[k + 1 : k + 1 + _LONGEST_SPIKE]:
            if back - away > _LONGEST_SPIKE and sizes[away + 1 : back].any():
                break
            if _stands_out(x, sizes, away, back, jump):
                faulty += range(away + 1, back + 1)
                done = back
                break
    return np.array(faulty, np.intp)


def _stands_out(x: Samples, sizes: Samples, away: int, back: int, jump: float) -> bool:
    """Whether the samples between two leaps are off a signal that goes on quietly without them."""
    leaps = [sizes[i] for i in (away, back) if 0 <= i < len(sizes)]
    before = sizes[max(away - _NEIGHBOURS, 0) : max(away, 0)]
    after = sizes[back + 1 :][:_NEIGHBOURS]
    around = np.sort(np.concatenate([before, after]))
    # At a window's end there is less to go by, so the leap must be larger.
    at_end = min(len(before), len(after)) < 3
    if len(around) < _NEIGHBOURS // 2 or (size := min(leaps)) < at_end * 4 * jump:
        return False
    sides = x[[i for i in (away, back + 1) if 0 <= i < len(x)]]
    returns = (
        np.ptp(sides) < size / 2 and np.abs(x[away + 1 : back + 1] - sides.mean()).min() > size / 2
    )
    # A vibration that sets in sharply does not stop as sharply.
    abrupt = max([*before[-1:], *after[:1]]) < size / 2
    return bool(returns and abrupt and size > 5 * around[-len(around) // 8])


def _clipped(x: Samples) -> Places:
    """Samples that pile up in runs at an extreme, far more than on the levels just inside it."""
    levels, counts = np.unique(x, return_counts=True)
    faulty = np.zeros(len(x), bool)
    for end, inside in ((0, slice(1, 5)), (-1, slice(-5, -1))):
        if len(levels) >= 30 and counts[end] >= max(_LEAST_CLIPPED, 2 * counts[inside].sum()):
            at_end = x == levels[end]
            if (at_end[2:] & at_end[1:-1] & at_end[:-2]).any():
                faulty |= at_end
    # The first of each run stays, since the load got at least that far.
    return np.flatnonzero(faulty[1:] & faulty[:-1]) + 1
