"""Which of a section's gauges to fit in a window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.screening import LARGEST_STEP, MEAN_STEP, STD, covariance
from fleetlife.signals.flags import Flag
from fleetlife.signals.section import bending_weights, directions

_ENOUGH_SAMPLES = 0.9
_COVARIANCE_SAMPLES = 300
_LEAST_MISFIT_MPA = 0.1
_WHITE_ROUGHNESS = 0.95  # Mean step over standard deviation; white noise has 1.13.
_IMPOSSIBLE_STD_MPA = 200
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
    bearings_deg: tuple[float, ...], fit: Fit, stress: NDArray[np.float32], survey: Floats
) -> tuple[Fit, float, list[int]]:
    """The fit less a gauge that alone disagrees with the rest, the misfit left, and the suspects.

    Misfit is the share of the gauges' movement, in standard deviation, that is not bending. It
    takes four gauges to say which one is at fault. Suspects that cannot be told apart all stay.
    """
    if len(fit.rows) < 3:
        return fit, 0.0, []
    count, stride = len(fit.rows), stress.shape[1] // _COVARIANCE_SAMPLES | 1
    picked = np.empty((count, stress.shape[1] // stride + 1), np.float32)
    covariance(stress, fit.rows, stride, picked, spread := np.empty((count, count)))
    left, total = float(np.vdot(fit.unexplained, spread)), float(spread.trace())
    misfit = (max(left, 0) / total) ** 0.5 if total > 0 else 0.0
    if left <= _LEAST_MISFIT_MPA**2 or misfit <= TOLERATED_MISFIT or len(fit.rows) == 3:
        return fit, misfit, []
    explaining = {}
    for out, gauge in enumerate(fit.rows.tolist()):
        keep = np.arange(len(fit.rows)) != out
        if fewer := fit_of(bearings_deg, tuple(fit.rows[keep].tolist())):
            rest = float(np.vdot(fewer.unexplained, spread[keep][:, keep]))
            if rest < left / 10:
                explaining[gauge] = fewer, (max(rest, 0) / total) ** 0.5
    suspects = _oddest(list(explaining), survey)
    return (*explaining[suspects[0]], suspects) if len(suspects) == 1 else (fit, misfit, suspects)


def _oddest(suspects: list[int], survey: Floats) -> list[int]:
    """Which gauge of an opposite pair that disagrees is faulty, judged by its own signal.

    A moderate error in gain leaves no such sign, and leaves both suspect.
    """
    if len(suspects) != 2:
        return suspects
    std, step, leap = (survey[suspects][:, [STD, MEAN_STEP, LARGEST_STEP]] + 1e-9).T
    crest, roughness = leap / step, step / std

    def spread(sign: Floats) -> float:
        return float(sign.max() / sign.min())

    if spread(crest) > 3:  # One has leapt.
        return [suspects[crest.argmax()]]
    noisy = roughness.max() > _WHITE_ROUGHNESS or spread(std) < 3
    if spread(roughness) > 1.3 and noisy:  # One gives noise, alone or on top of the load.
        return [suspects[roughness.argmax()]]
    if spread(step) > 20:  # One is dead, unless the other is impossibly large.
        return [suspects[std.argmax() if std.max() > _IMPOSSIBLE_STD_MPA else std.argmin()]]
    return suspects
