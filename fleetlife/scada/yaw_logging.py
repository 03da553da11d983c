"""Faults that a yaw shows on its own: radians, and arithmetic means across north."""

import numpy as np
from numpy.typing import NDArray

from fleetlife.kernels.yaw import better_at_zero
from fleetlife.scada.cleaning import Values
from fleetlife.windows import WINDOWS_PER_DAY

_NEAR_DEG, _LEAP_DEG = 25, 40
_LEAST_LEAPS = 4


def wrapped(angle_deg: NDArray[np.floating]) -> NDArray[np.floating]:
    """From -180° to 180°."""
    return np.asarray(angle_deg - 360 * np.rint(angle_deg / 360))


def in_radians(yaw: Values) -> bool:
    """No nacelle keeps within 6° of north for a week, and moves all the while."""
    known = yaw[~np.isnan(yaw)]
    return len(known) > 7 * WINDOWS_PER_DAY and np.abs(known).max() < 6.3 and known.std() > 0.3


def averaged_across_north(yaw: Values, working: NDArray[np.bool_]) -> tuple[NDArray[np.intp], int]:
    """The windows in which 359° and 1° were averaged to 180°, and the bearing that they had.

    That is north, or south on a scale from -180° to 180°. In a working wind the yaw then leaps to
    and from that bearing far more often than the wind makes it leap elsewhere.
    """
    rows = np.flatnonzero(~np.isnan(yaw))
    seam = 180 if len(rows) and np.nanmin(yaw) < -90 and np.nanmax(yaw) <= 180 else 0
    yaw = wrapped(yaw[rows] - seam).astype(np.float32)
    judged = working[rows[1:]] & working[rows[:-1]] & (np.diff(rows) == 1)
    near = judged & (np.minimum(np.abs(yaw[1:]), np.abs(yaw[:-1])) < _NEAR_DEG)

    leapt = np.abs(wrapped(np.diff(yaw))) > _LEAP_DEG
    if (count := np.sum(leapt & near)) < max(_LEAST_LEAPS, 0.01 * near.sum()):
        return rows[:0], seam
    found = better_at_zero(yaw)
    elsewhere = judged & ~near & ~found[1:] & ~found[:-1]
    usual = np.sum(leapt & elsewhere) / max(elsewhere.sum(), 1)
    return rows[found] if count >= _LEAST_LEAPS + 5 * usual * near.sum() else rows[:0], seam
