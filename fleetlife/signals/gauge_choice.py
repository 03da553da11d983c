"""Which of a section's gauges to fit in a window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.screening import covariance
from fleetlife.signals.flags import Flag
from fleetlife.signals.section import bending_weights, directions

_ENOUGH_SAMPLES = 0.9
_COVARIANCE_SAMPLES = 300
_LEAST_MISFIT_MPA = 0.1
TOLERATED_MISFIT = 0.1


@dataclass(frozen=True)
class Fit:
    """Some gauges, their weights, and the projector onto what bending cannot explain in them."""

    rows: NDArray[np.int64]
    weights: Floats
    unexplained: Floats
    bits: int


@lru_cache(maxsize=1024)
def fit_of(bearings_deg: tuple[float, ...], rows: tuple[int, ...]) -> Fit | None:
    """None if these gauges cannot see bending in both directions."""
    chosen = [bearings_deg[row] for row in rows]
    if (weights := bending_weights(chosen)) is None:
        return None
    design = directions(chosen)
    unexplained = np.eye(len(rows)) - design @ np.linalg.pinv(design)
    bits = sum(1 << row for row in rows)
    return Fit(np.array(rows), np.ascontiguousarray(weights), unexplained, bits)


def choose_gauges(
    bearings_deg: tuple[float, ...], found: Sequence[int], flags: Sequence[int]
) -> Fit | None:
    """The sound gauges; if they are too few, with the best of the others."""
    enough = _ENOUGH_SAMPLES * max(found)
    saturated = Flag.SATURATED.value
    rows = [g for g, n in enumerate(found) if n and n >= enough and not flags[g] & saturated]
    others = sorted((g for g, n in enumerate(found) if n and g not in rows), key=lambda g: found[g])
    while (fit := fit_of(bearings_deg, tuple(sorted(rows)))) is None and others:
        rows.append(others.pop())
    return fit


def without_odd_gauge(
    bearings_deg: tuple[float, ...], fit: Fit, stress: NDArray[np.float32]
) -> tuple[Fit, float]:
    """The fit less a gauge that alone disagrees with the rest, and the misfit that remains.

    Misfit is the share of the gauges' movement, in standard deviation, that is not bending. It
    takes four gauges to say which one is at fault: a debonded gauge still gives noise.
    """
    if len(fit.rows) < 3:
        return fit, 0.0
    spread = covariance(stress, fit.rows, stress.shape[1] // _COVARIANCE_SAMPLES | 1)
    left, total = float(np.vdot(fit.unexplained, spread)), float(spread.trace())
    if left <= _LEAST_MISFIT_MPA**2 or left <= TOLERATED_MISFIT**2 * total:
        return fit, (max(left, 0) / total) ** 0.5 if total > 0 else 0.0
    if len(fit.rows) == 3:
        return fit, (left / total) ** 0.5
    trials = []
    for out in range(len(fit.rows)):
        keep = np.arange(len(fit.rows)) != out
        if fewer := fit_of(bearings_deg, tuple(fit.rows[keep].tolist())):
            trials.append((float(np.vdot(fewer.unexplained, spread[keep][:, keep])), out, fewer))
    trials.sort(key=lambda trial: trial[:2])
    explaining = [trial for trial in trials if trial[0] < left / 10]
    if explaining:
        # Either gauge of an opposite pair explains their disagreement; blame the stiller one.
        rest, _, fewer = min(explaining, key=lambda trial: spread[trial[1], trial[1]])
        return fewer, (max(rest, 0) / total) ** 0.5
    return fit, (left / total) ** 0.5
