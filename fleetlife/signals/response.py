"""How much a sensor moves in like wind, and the steps in that over time.

Windows are alike if they share a bin of wind speed, power, direction and curtailment. The log of
the sensor's standard deviation is fitted as a level for each such cell, plus powers of the wind
and its deviation, plus a level for each day. A change of gain is a step in the days' levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.record import ScadaRecord
from fleetlife.windows import WINDOWS_PER_DAY

Integers = NDArray[np.int64]
_SECTORS, _POWER_BINS = 24, 8
_LEAST_WIND_M_S = 2
_SWEEPS = 15
_LEAST_BLOCK_WINDOWS, _LEAST_SIDE_BLOCKS = 12, 3
_SIDES_BLOCKS = (10, 30)
_LEAST_SCORE = 5.5
# What the season may change across a gap in the record: by the day, and in all.
_DRIFT_A_DAY, _MOST_DRIFT = 0.002, 0.2
_STILL, _PART_LOAD, _HIGH_WIND = range(3)


@dataclass(frozen=True)
class Wind:
    """By window: its cell of like conditions (-1 if unknown), kind of operation and regressors."""

    cell: Integers
    kind: Integers
    terms: Floats


@dataclass(frozen=True)
class Step:
    """The first window at the new level, and the log of the new level over the old."""

    window: int
    size: float
    score: float


def no_wind(windows: int) -> Wind:
    """For a ratio of two gauges, which the wind does not change."""
    return Wind(np.zeros(windows, np.int64), np.zeros(windows, np.int64), np.empty((windows, 0)))


def like_wind(scada: ScadaRecord, windows: Integers) -> Wind:
    """Sort windows into cells, and leave out those beside a start or stop."""
    wind, std, power, yaw = (
        scada.at(name, windows).astype(float)
        for name in ("wind_speed", "wind_speed_std", "power", "yaw")
    )
    known = (wind > _LEAST_WIND_M_S) & (wind < 50)
    wind = np.where(known, wind, _LEAST_WIND_M_S)
    terms = [np.log(wind)]
    if np.mean(std > 0) > 0.5 * known.mean():
        known &= (std > 0) & (std < wind)
        terms.append(np.log(np.where(known, std, 1)))
    rated = np.nanpercentile(power, 99.5) if (power > 0).any() else 0
    share = np.nan_to_num(power / rated, nan=-1) if rated > 0 else np.ones(len(wind))
    running = share > 0.005
    switching = np.diff(running, prepend=running[:1]) | np.diff(running, append=running[-1:])
    known &= (share > -0.5) & ~switching
    speed_bin = wind.astype(np.int64)
    power_bin = np.where(running, 1 + np.clip(share * _POWER_BINS, 0, _POWER_BINS - 1), 0)
    sector = np.where(np.isfinite(yaw), np.nan_to_num(yaw) % 360 * _SECTORS // 360, _SECTORS)
    held = running & _held_back(np.where(running & known, share, np.nan), wind)
    key = ((speed_bin * 16 + power_bin.astype(np.int64)) * 32 + sector.astype(np.int64)) * 2 + held
    cell = np.where(known, np.unique(key, return_inverse=True)[1], -1)
    kind = np.where(running, np.where(wind < 9, _PART_LOAD, _HIGH_WIND), _STILL)
    return Wind(cell, kind, np.column_stack(terms))


def like_power(scada: ScadaRecord, windows: Integers) -> Wind:
    """Cells of part-load power alone: a rougher likeness, which owes nothing to the anemometer."""
    power = scada.at("power", windows).astype(float)
    share = (
        np.nan_to_num(power / np.nanpercentile(power, 99.5)) if (power > 0).any() else 0 * windows
    )
    cell = np.where((share > 0.02) & (share < 0.9), 40 * share, -1).astype(np.int64)
    return replace(no_wind(len(windows)), cell=cell)


def _held_back(share: Floats, wind: Floats) -> NDArray[np.bool_]:
    """Whether power was limited when the wind was last, or next, strong enough to show it."""
    best = pd.Series(share).groupby((2 * wind).astype(np.int64)).transform("quantile", 0.95)
    telling = np.flatnonzero((best > 0.7) & ~np.isnan(share))
    if not len(telling):
        return np.zeros(len(wind), bool)
    reached = (share / best).iloc[telling].rolling(7, center=True, min_periods=1).median()
    return np.asarray(np.interp(np.arange(len(wind)), telling, reached < 0.8) > 0.5)


@dataclass(frozen=True)
class Response:
    """The usable windows, with what the wind does not explain of each one's log movement.

    `level` is the mean `excess` of the window's block of time.
    """

    windows: Integers
    cell: Integers
    block: Integers
    kind: Integers
    excess: Floats
    level: Floats

    def levels(self, kind: int | None = None) -> pd.DataFrame:
        """The mean `excess` and `window` of each block that has enough windows of a kind."""
        rows = slice(None) if kind is None else self.kind == kind
        block = self.block[rows]
        count = np.bincount(block)
        enough = np.flatnonzero(count >= _LEAST_BLOCK_WINDOWS / 2)
        left = self.excess - self.level
        limit = 3 * left.std() if len(left) else 0  # An emergency stop must not move its day.
        columns = {
            "excess": (self.level + left.clip(-limit, limit))[rows],
            "window": self.windows[rows],
        }
        return pd.DataFrame(
            {name: np.bincount(block, own)[enough] / count[enough] for name, own in columns.items()}
        )

    def size_at(self, window: int, kind: int | None = None) -> tuple[float, float]:
        """The change of level at a window and its standard error; NaN if a side is lacking."""
        levels = self.levels(kind)
        cut = int(np.searchsorted(levels["window"], window))
        return _contrast(levels["excess"].to_numpy(), cut, _SIDES_BLOCKS[-1] // 2)

    def rules_out(self, step: Step, kind: int | None = None) -> bool:
        """Whether the level clearly changes by less than half of a step."""
        change, error = self.size_at(step.window, kind)
        return bool(change * np.sign(step.size) + 2 * error < 0.5 * abs(step.size))


def response(windows: Integers, log_movement: Floats, wind: Wind) -> Response:
    """Fit cells, regressors and blocks of ascending windows in turn. A block is a day or less."""
    rows = np.flatnonzero((wind.cell >= 0) & np.isfinite(log_movement))
    rows = rows[np.bincount(wind.cell[rows])[wind.cell[rows]] >= 4]
    y, cell, terms = log_movement[rows], wind.cell[rows], wind.terms.T.take(rows, axis=1)
    length = int(np.clip(len(rows) // 30, _LEAST_BLOCK_WINDOWS, WINDOWS_PER_DAY))
    first_of_block = np.diff(windows[rows] // length, prepend=windows[rows[:1]] // length - 1) > 0
    block = np.cumsum(first_of_block, dtype=np.int64) - 1
    if not len(rows):
        return Response(windows[rows], cell, block, wind.kind[rows], y, y)

    starts, in_cell = np.flatnonzero(first_of_block), np.maximum(np.bincount(cell), 1)
    in_block = np.diff(starts, append=len(rows))

    def cell_mean(values: Floats) -> Floats:
        return np.asarray((np.bincount(cell, values) / in_cell).take(cell))

    def block_mean(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, starts, axis=-1) / in_block)

    for term in terms:
        term -= cell_mean(term)
    inverse = np.asarray(np.linalg.pinv(terms.T), float)
    for weights in inverse:
        weights -= cell_mean(weights)
    # A sweep is linear in the blocks' levels, so most of it can be summed by block beforehand.
    start, block_terms = block_mean(y - cell_mean(y)), block_mean(terms)
    slopes, slopes_per_level = inverse @ y, block_mean(inverse) * in_block
    levels = np.zeros(len(starts))
    for _ in range(_SWEEPS):
        explained = (slopes - slopes_per_level @ levels) @ block_terms
        levels = start + block_mean(cell_mean(levels.take(block))) - explained
    level = levels[block]
    excess = y - cell_mean(y - level) - (slopes - slopes_per_level @ levels) @ terms
    return Response(windows[rows], cell, block, wind.kind[rows], excess, level)


def find_steps(own: Response, least: float) -> Iterator[Step]:
    """Steps clearly over `least`. The clearest splits the record, and each part is searched."""
    levels = own.levels()
    level, time = levels["excess"].to_numpy(), levels["window"].to_numpy()
    pending = [(0, len(level))]
    while pending:
        first, stop = pending.pop()
        for score, size, cut in _candidates(level[first:stop], time[first:stop], least):
            cut += first
            window = _first_window(
                own, time[max(cut - 3, first)], time[min(cut + 2, stop - 1)], size
            )
            step = Step(window, size, score)
            # A gain scales all loads alike. A new way of running the turbine changes only some.
            if not any(own.rules_out(step, kind) for kind in np.unique(own.kind)):
                yield step
                pending += [(first, cut), (cut, stop)]
                break


def _candidates(level: Floats, time: Floats, least: float) -> list[tuple[float, float, int]]:
    """The score, size and place of each cut that is clear and abrupt, best first."""
    found = []
    gap_days = np.diff(time, prepend=time[:1]) / WINDOWS_PER_DAY
    for side in _SIDES_BLOCKS:
        for cut in _peaks(level, side):
            size, error = _contrast(level, cut, side)
            days = min(time[cut] - time[0], time[-1] - time[cut - 1]) / WINDOWS_PER_DAY
            drift = min(_DRIFT_A_DAY * gap_days[cut], _MOST_DRIFT)
            # One spell of weather can last a day or two, so a brief side must differ by more.
            needed = least * (1 + 2 / max(days, 0.5)) + drift + _LEAST_SCORE * error
            if abs(size) > needed:
                # A season is a slope, and leaves no step once a slope is allowed for.
                near = np.arange(max(cut - side, 0), min(cut + side, len(level)))
                design = np.column_stack([np.ones(len(near)), near - cut, near >= cut])
                if np.linalg.lstsq(design, level[near])[0][2] / size > 0.6:
                    found.append((abs(size) / error, size, cut))
    return sorted(found, reverse=True)


def _peaks(level: Floats, side: int) -> list[int]:
    """The cuts at which the means of `side` blocks before and after differ more than nearby."""
    cuts = np.arange(_LEAST_SIDE_BLOCKS, len(level) - _LEAST_SIDE_BLOCKS + 1)
    before, after = np.minimum(cuts, side), np.minimum(len(level) - cuts, side)
    total = np.append(0, level.cumsum())
    change = (total[cuts + after] - total[cuts]) / after - (
        total[cuts] - total[cuts - before]
    ) / before
    score = pd.Series(np.abs(change) / np.sqrt(1 / before + 1 / after))
    return list(cuts[score == score.rolling(7, center=True, min_periods=1).max()])


def _contrast(level: Floats, cut: int, side: int) -> tuple[float, float]:
    """The median after a cut less that before, and its error, widened as days resemble the next."""
    parts = level[max(cut - side, 0) : cut], level[cut : cut + side]
    if min(map(len, parts)) < _LEAST_SIDE_BLOCKS:
        return np.nan, np.nan
    before, after = (median(part.tolist()) for part in parts)
    left = np.concatenate([parts[0] - before, parts[1] - after])
    limit = 4 * median(np.abs(left).tolist()) + 1e-4  # The block that holds the step lies between.
    left = left.clip(-limit, limit)
    variance = left @ left / (len(left) - 2) + 1e-8
    memory = min(max(left[1:] @ left[:-1] / (len(left) * variance), 0.2), 0.8)
    independent = sum(1 / len(part) for part in parts) * variance
    return after - before, float(np.sqrt(independent * (1 + memory) / (1 - memory)))


def _first_window(own: Response, earliest: float, latest: float, size: float) -> int:
    """The window at which a step of that size leaves the least sum of squares.

    The cells' levels are fitted again for each, or a cell seen only on that day would hide it.
    """
    near = (own.windows >= earliest) & (own.windows <= latest)
    cell, excess, windows = own.cell[near], own.excess[near], own.windows[near]
    edge = max(len(excess) // 4, 1)
    after = (np.median(excess[:edge]) + np.median(excess[-edge:]) + size) / 2
    by_cell = pd.Series(own.level[near] - after).groupby(cell)
    in_cell = by_cell.transform("sum") + size * by_cell.cumcount()
    # What the sum gains as each window in turn goes from after the step to before it.
    gained = 2 * (excess - after) + size - (2 * in_cell + size) / np.bincount(own.cell)[cell]
    turn = int(np.argmin(np.cumsum(size * gained)))
    return int(windows[min(turn + 1, len(windows) - 1)])
