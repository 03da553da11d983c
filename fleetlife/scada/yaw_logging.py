"""Faults that a yaw shows on its own: radians, and arithmetic means across north."""

import numpy as np
from numpy.typing import NDArray

from fleetlife.scada.cleaning import Values
from fleetlife.windows import WINDOWS_PER_DAY

_NEAR_DEG, _JUMP_DEG = 30, 25
_LONGEST_RUN = WINDOWS_PER_DAY


def wrapped(angle_deg: NDArray[np.floating]) -> NDArray[np.floating]:
    """From -180° to 180°."""
    return np.asarray(angle_deg - 360 * np.rint(angle_deg / 360))


def in_radians(yaw: Values) -> bool:
    """No nacelle keeps within 6° of north for a week, and moves all the while."""
    known = yaw[~np.isnan(yaw)]
    return len(known) > 7 * WINDOWS_PER_DAY and np.abs(known).max() < 6.3 and known.std() > 0.3


def averaged_across_north(yaw: Values, working: NDArray[np.bool_]) -> tuple[NDArray[np.intp], int]:
    """The windows in which 359° and 1° were averaged to 180°, and the bearing that they had.

    That is north, or south on a scale from -180° to 180°. The yaw leaps away from there and back,
    and does so far more often than at other bearings, where it is the wind that leaps.
    """
    rows = np.flatnonzero(~np.isnan(yaw))
    yaw, working = yaw[rows], working[rows]
    seam = 180 if len(yaw) and yaw.min() < -90 and yaw.max() <= 180 else 0
    leaps = np.abs(wrapped(np.diff(yaw))) > _JUMP_DEG
    found, count, near = _excursions(np.abs(wrapped(yaw - seam)), leaps, working)
    if count < 3:
        return rows[:0], seam
    elsewhere = [_excursions(np.abs(wrapped(yaw - seam - a)), leaps, working) for a in (90, 270)]
    usual = sum(own[1] for own in elsewhere) / max(sum(own[2] for own in elsewhere), 1)
    return rows[found] if count >= 3 + 5 * usual * near else rows[:0], seam


def _excursions(
    away_deg: NDArray[np.floating], leaps: NDArray[np.bool_], working: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], int, int]:
    """Windows between a leap from a bearing and a leap back, such runs, and windows near it."""
    near = np.flatnonzero(away_deg <= _NEAR_DEG)
    runs = np.flatnonzero(np.diff(near) > 1)
    before, after = near[runs], near[runs + 1]
    real = leaps[before] & leaps[after - 1] & (after - before <= _LONGEST_RUN)
    real &= working[before] & working[after]
    found = np.zeros(len(away_deg), bool)
    for first, stop in zip(before[real] + 1, after[real], strict=True):
        found[first:stop] = working[first:stop].all()
    count = int(found[before[real] + 1].sum())
    # A window that lay only briefly on the far side is off by less.
    beside = np.maximum(away_deg[:-2], away_deg[2:])
    found[1:-1] |= (beside < _NEAR_DEG / 2) & (away_deg[1:-1] > beside + 15) & working[1:-1]
    return found, count, int(working[near].sum())
