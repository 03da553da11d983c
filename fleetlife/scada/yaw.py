"""Each nacelle's bearing checked against its neighbours', and repaired."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.cleaning import Values
from fleetlife.scada.yaw_logging import averaged_across_north, in_radians, wrapped
from fleetlife.windows import WINDOWS_PER_DAY

Vectors = NDArray[np.complexfloating[Any, Any]]

LEAST_STEP_DEG = 10
_STEP_DAYS, _LEVEL_DAYS = 5, 60
_LEAST_DAILY_WINDOWS = 18
_STRAY_DEG = 30


@dataclass
class YawRepair:
    """What was wrong with a turbine's yaw, and how it agrees with its neighbours' once repaired.

    The yaw is multiplied by `scale`, each of `turns_deg` is added from its window on, and
    `replaced` has, by cause, windows and their true bearings. `disputed` is the first window of a
    disagreement that cannot be laid on either of two turbines.
    """

    scale: float = 1.0
    turns_deg: dict[int, int] = field(default_factory=dict)
    replaced: dict[str, tuple[NDArray[np.int64], Values]] = field(default_factory=dict)
    disputed: int | None = None
    offset_deg: float = np.nan
    agreement: float = np.nan

    def applied(self, first_window: int, yaw: Values) -> Values:
        if self.scale == 1 and not self.turns_deg and not self.replaced:
            return yaw
        yaw = np.where(np.abs(yaw) < 990, yaw * np.float32(self.scale), np.float32("nan"))
        for window, turn_deg in self.turns_deg.items():
            yaw[max(window - first_window, 0) :] += turn_deg
        for windows, bearings in self.replaced.values():
            yaw[windows - first_window] = bearings
        return yaw % np.float32(360)


def yaw_repairs(
    first_window: int, logged: Values, working: NDArray[np.bool_], timed: NDArray[np.bool_]
) -> list[YawRepair]:
    """For yaws by turbine, over whole days. Windows are compared if `working` and `timed`."""
    repairs = [YawRepair(np.degrees(1) if in_radians(own) else 1.0) for own in logged]
    yaw = logged * np.array([[own.scale] for own in repairs], np.float32)
    across = [averaged_across_north(*own) for own in zip(yaw, working, strict=True)]
    for own, (rows, seam) in zip(yaw, across, strict=True):
        own[rows] = seam
    usable = working & timed & ~np.isnan(yaw)
    facing = _unit(np.where(usable, yaw, 0)) * usable
    frozen = np.array([_frozen(i, yaw[i], facing) for i in range(len(yaw))])
    facing[frozen] = 0
    for i in _mirrored(facing):
        repairs[i].scale *= -1
        yaw[i], facing[i] = -yaw[i], facing[i].conj()

    daily = _daily_pairs(facing)
    turns = [_turns(i, facing, daily[i], own.scale < 0) for i, own in enumerate(repairs)]
    for i, (repair, own) in enumerate(zip(repairs, turns, strict=True)):
        if np.count_nonzero(daily[i].any(axis=1)) < 2:
            repair.disputed = next((first_window + row for row in own if row), None)
            continue
        repair.turns_deg = {first_window + row: turn for row, turn in own.items()}
        for row, turn_deg in own.items():
            yaw[i, row:] += turn_deg
            facing[i, row:] *= _unit(np.array(turn_deg))
    if any(own.turns_deg for own in repairs):
        daily = _daily_pairs(facing)

    offsets = _usual(daily)
    apart = (daily * offsets.conj()[..., None]).real < np.cos(np.radians(_STRAY_DEG))
    compared = (daily != 0).sum(axis=1)
    outvoted = (apart & (daily != 0)).sum(axis=1) > compared / 2
    # In a variable wind they all disagree, and none is at fault.
    stray = outvoted & (compared >= 2) & (outvoted.sum(axis=0) <= compared / 2)
    stray &= stray.sum(axis=1, keepdims=True) >= np.maximum(2, (compared > 0).sum(1)[:, None] / 100)
    astray = np.repeat(stray, WINDOWS_PER_DAY, axis=1) & ~np.isnan(yaw) & ~frozen
    facing[astray] = 0
    for i, repair in enumerate(repairs):
        found = {"across north": (across[i][0], yaw[i, across[i][0]])}
        for cause, wrong in (("frozen", frozen[i]), ("astray", astray[i])):
            rows = np.flatnonzero(wrong)
            # A yaw that never moved has no north of its own.
            others = (offsets[i] if offsets[i].any() else np.ones(len(yaw))) @ facing[:, rows]
            found[cause] = rows, np.where(others != 0, np.rint(np.angle(others, True)), np.nan)
        repair.replaced = {
            cause: (first_window + rows, bearings.astype(np.float32))
            for cause, (rows, bearings) in found.items()
            if len(rows)
        }
        if len(peers := np.flatnonzero(offsets[i])):
            repair.offset_deg = float(np.angle(_agreed(offsets[i]), deg=True))
            means = daily[i, peers].sum(axis=1) / np.count_nonzero(daily[i, peers], axis=1)
            repair.agreement = float(np.abs(means).max())
        if len(peers) == 1 and outvoted[i].sum() > max(2, 0.05 * np.count_nonzero(compared[i])):
            repair.disputed = first_window + int(outvoted[i].argmax()) * WINDOWS_PER_DAY
    return repairs


def _unit(angle_deg: NDArray[Any]) -> Vectors:
    angle = np.radians(angle_deg, dtype=np.float32)
    vectors = np.empty(angle.shape, np.complex64)
    vectors.real, vectors.imag = np.cos(angle), np.sin(angle)
    return vectors


def _normalised(vectors: Vectors) -> Vectors:
    return np.asarray(vectors / np.maximum(np.abs(vectors), 1e-9))


def _frozen(i: int, yaw: Values, facing: Vectors) -> NDArray[np.bool_]:
    """Half a day or more of one value, in a working wind that turned most of the others."""
    edges = np.flatnonzero(np.diff(yaw, prepend=np.nan, append=np.nan) != 0)
    frozen = np.zeros(len(yaw), bool)
    for k in np.flatnonzero(np.diff(edges) >= WINDOWS_PER_DAY // 2):
        run = slice(edges[k], edges[k + 1])
        others = np.delete(facing[:, run], i, axis=0)[:, facing[i, run] != 0]
        counts = np.count_nonzero(others, axis=1)
        steadiness = (np.abs(others.sum(axis=1)) / np.maximum(counts, 1))[counts >= 36]
        frozen[run] = len(steadiness) and np.median(steadiness) < np.cos(np.radians(15))
    return frozen


def _mirrored(facing: Vectors) -> NDArray[np.intp]:
    """The turbines that turn against most of the others, from one three hours to the next."""
    turned = (facing[:, 18::18] * facing[:, :-18:18].conj()).imag
    together, sizes = turned @ turned.T, turned**2 @ (turned != 0).T
    correlation = together / np.maximum(np.sqrt(sizes * sizes.T), 1)
    against, along = (correlation < -0.6).sum(axis=1), (correlation > 0.6).sum(axis=1)
    return np.flatnonzero(against > np.maximum(along, 1))


def _daily_pairs(facing: Vectors) -> Vectors:
    """The mean vector of each turbine's angle from each other, by day; 0 where there is none."""
    days = facing.reshape(len(facing), -1, WINDOWS_PER_DAY).transpose(1, 0, 2)
    known = (days != 0).astype(np.float32)
    counts = known @ known.transpose(0, 2, 1) * (1 - np.eye(len(facing), dtype=np.float32))
    means = days @ days.conj().transpose(0, 2, 1) / np.maximum(counts, 1)
    return np.asarray((means * (counts >= _LEAST_DAILY_WINDOWS)).transpose(1, 2, 0))


def _usual(daily: Vectors) -> Vectors:
    """The mean direction over the last axis, with little weight on days that are far from it."""
    mean = _normalised(daily.sum(axis=-1))
    for _ in range(3):
        near = np.maximum((daily * mean.conj()[..., None]).real, 0) ** 8
        mean = _normalised((daily * near).sum(axis=-1))
    return mean


def _agreed(angles: Vectors) -> Vectors:
    """Of the angles from each neighbour (the first axis), the one nearest to all the rest.

    The turbine has a vote too, for no angle, so one odd neighbour of two changes nothing.
    """
    angles = _normalised(angles)
    own = (np.count_nonzero(angles, axis=0) != 1)[None]
    votes = np.concatenate([own.astype(angles.dtype), angles])
    cost = (np.abs(votes[:, None] - votes) * (votes != 0)).sum(axis=1) + 99 * (votes == 0)
    return np.asarray(np.take_along_axis(votes, cost.argmin(axis=0)[None], axis=0)[0])


def _turns(i: int, facing: Vectors, daily: Vectors, mirrored: bool) -> dict[int, int]:
    """What to add from each row on, so that all keeps the north that is nearest the neighbours'."""
    days = np.flatnonzero(daily.any(axis=0))
    daily = daily[:, days]
    cuts = _step_days(daily)
    while True:
        edges = [0, *cuts, len(days)]
        sides = [
            (daily[:, a:cut][:, -_LEVEL_DAYS:], daily[:, cut:b][:, :_LEVEL_DAYS])
            for a, cut, b in zip(edges, cuts, edges[2:], strict=False)
        ]
        steps = np.array([_step_deg(*own) for own in sides])
        if not cuts or np.abs(steps).min() >= LEAST_STEP_DEG:
            break
        del cuts[np.abs(steps).argmin()]
    if not cuts and not mirrored:
        return {}
    levels = np.array([_agreed(_usual(daily[:, a:b])) for a, b in pairwise(edges)])
    kept = int(levels.real.argmax())
    start = np.angle(levels[kept], deg=True) if mirrored else 0
    turns = {0: round(float(wrapped(np.rint(steps[:kept]).sum() - start)))}
    for cut, step_deg, (before, after) in zip(cuts, steps, sides, strict=True):
        first, last = days[max(cut - 3, 0)], days[min(cut + 2, len(days) - 1)]
        rows = slice(first * WINDOWS_PER_DAY, (last + 1) * WINDOWS_PER_DAY)
        change = (_usual(before) - _usual(after)) * (before.any(axis=1) & after.any(axis=1))
        as_before = (change.conj() @ (facing[i, rows] * facing[:, rows].conj())).real
        row = int(rows.start + np.cumsum(as_before).argmax() + 1)
        turns[row] = turns.get(row, 0) - round(step_deg)
    return dict(sorted(turns.items()))


def _step_days(daily: Vectors) -> list[int]:
    """Where the days after differ most from the days before."""
    if (count := daily.shape[1]) < 4:
        return []
    sums, cut = np.pad(daily.cumsum(axis=1), ((0, 0), (1, 0))), np.arange(2, count - 1)
    before = sums[:, cut] - sums[:, np.maximum(cut - _STEP_DAYS, 0)]
    after = sums[:, np.minimum(cut + _STEP_DAYS, count)] - sums[:, cut]
    moved: Floats = np.abs(np.angle(_agreed(after * before.conj()), deg=True))
    # A half turn looks the same from days away, but the side that spans it is unsteady.
    size = moved * (moved > 0.8 * LEAST_STEP_DEG) * np.abs(after * before).sum(axis=0)
    cuts = []
    while size.any():
        cuts.append(int(cut[k := size.argmax()]))
        size[max(k - _STEP_DAYS + 1, 0) : k + _STEP_DAYS] = 0
    return sorted(cuts)


def _step_deg(before: Vectors, after: Vectors) -> float:
    """The step that most neighbours see; 0 unless the angle is steady on both sides of it."""
    for side in (before, after):
        if (np.abs(side.sum(axis=1)) / np.maximum(np.count_nonzero(side, axis=1), 1)).max() < 0.8:
            return 0
    return float(np.angle(_agreed(_usual(after) * _usual(before).conj()), deg=True))
