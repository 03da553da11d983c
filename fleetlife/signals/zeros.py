"""Offsets of the bending from window to window. They matter only to cycles longer than a window."""

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.signals.gauge_choice import fit_of
from fleetlife.signals.section import directions
from fleetlife.windows import WINDOWS_PER_DAY

_ZERO_WINDOWS = 14 * WINDOWS_PER_DAY
_LEAST_WINDOWS = 36
_LEAST_OFFSET_MPA = 0.5


def mean_bending(
    bearings_deg: tuple[float, ...], gauge_set: NDArray[np.int64], means: NDArray[np.float32]
) -> Floats:
    """North and east bending of each window's mean readings, from the gauges it was fitted with."""
    bending = np.full((len(gauge_set), 2), np.nan)
    for bits in np.unique(gauge_set[gauge_set > 0]).tolist():
        fit = fit_of(bearings_deg, tuple(g for g in range(len(bearings_deg)) if bits >> g & 1))
        assert fit
        bending[gauge_set == bits] = means[gauge_set == bits][:, fit.rows] @ fit.weights.T
    return bending


def bridge_gauge_sets(
    bearings_deg: tuple[float, ...], gauge_set: NDArray[np.int64], means: NDArray[np.float32]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Shifts that hide the step in zero when a gauge leaves or joins the fit.

    The step is measured in a neighbouring window where both fits can be made. Also gives the
    windows at which none can, where counting must start afresh.
    """
    steps = np.zeros((len(gauge_set), 2))
    afresh = np.zeros(len(gauge_set), bool)
    live = np.flatnonzero(gauge_set)
    for k in np.flatnonzero(np.diff(gauge_set[live])):
        before, after = live[k], live[k + 1]
        sets = gauge_set[[before, after]]
        common = sets[0] & sets[1]
        shared = tuple(g for g in range(len(bearings_deg)) if common >> g & 1)
        if fit_of(bearings_deg, shared) is None:
            afresh[after] = True
            continue
        own = mean_bending(bearings_deg, sets, means[[before, after]])
        alike = mean_bending(bearings_deg, np.array([common, common]), means[[before, after]])
        steps[after] = (own[0] - alike[0]) - (own[1] - alike[1])
    return np.cumsum(steps, axis=0), afresh


def zero_from_yaw(
    windows: NDArray[np.int64],
    bending: Floats,
    yaw_deg: NDArray[np.float32],
    period: NDArray[np.int64],
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each window's offset of the bending, zero if none stands out, and whether it was estimated.

    Thrust and the rotor's overhang bend the tower along the nacelle, so the mean across it is
    nearly constant. What turns with the yaw in that mean is the gauges' offset. It is fitted
    every fortnight, to follow drift, and never across a change of `period`.
    """
    zero, estimated = np.zeros_like(bending), np.zeros(len(bending), bool)
    across = directions(yaw_deg + 90)
    known = np.isfinite(bending[:, 0] + across[:, 0])
    for own in (period == value for value in np.unique(period)):
        rows = np.flatnonzero(own & known)
        parts = _fortnights(rows)
        fits = [
            (windows[part].mean(), fit)
            for part in parts
            if (fit := _offset(bending[part], across[part]))
        ]
        if not fits and (whole := _offset(bending[rows], across[rows])):
            fits = [(0.0, whole)]
        estimated[own] = bool(fits)
        if any(clear for _, (_, clear) in fits):
            times, offsets = [time for time, _ in fits], np.array([fit[0] for _, fit in fits])
            for axis in (0, 1):
                zero[own, axis] = np.interp(windows[own], times, offsets[:, axis])
    return zero, estimated


def _fortnights(rows: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Counted from the start, so that new readings revise only the last weeks.

    The last is one to three weeks long.
    """
    return np.split(rows, range(_ZERO_WINDOWS, len(rows) - _ZERO_WINDOWS // 2 + 1, _ZERO_WINDOWS))


def _offset(bending: Floats, across: Floats) -> tuple[Floats, bool] | None:
    """The offset and whether it is clearly there; None if the nacelle turned too little."""
    if len(bending) < _LEAST_WINDOWS:
        return None
    along = np.column_stack([across[:, 1], -across[:, 0]])
    # Torque grows with thrust, and a yaw that reads wrong leaks thrust in: both go with the load.
    load = (bending * along).sum(axis=1)
    design = np.column_stack([across, np.ones(len(load)), load])
    inverse = np.linalg.pinv(design.T @ design / len(load), hermitian=True)
    if np.linalg.eigvalsh(np.cov(across.T))[0] < 0.01 or inverse[0, 0] + inverse[1, 1] > 400:
        return None
    sideways = (bending * across).sum(axis=1)
    solution = inverse @ (design.T @ sideways) / len(load)
    scatter = np.std(sideways - design @ solution)
    north, east, _, leak = solution
    # The load's own offset has leaked too, which turns and stretches the estimate.
    offset = np.linalg.solve([[1, leak], [-leak, 1]], [north, east])
    doubt = scatter * np.sqrt((inverse[0, 0] + inverse[1, 1]) * _LEAST_WINDOWS / len(load))
    return offset, bool(np.hypot(*offset) > max(_LEAST_OFFSET_MPA, 2 * doubt))
