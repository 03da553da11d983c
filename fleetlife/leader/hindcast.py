"""A turbine's damage as a function of one wind series alone, and its error on held-out months.

This is the direct form of measure-correlate-predict: the mean damage of the recorded windows in
each cell of speed and direction. Turbulence, wakes and states come along with the windows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

SPEEDS, SECTORS = 32, 12
CELLS = SPEEDS * SECTORS
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
WINDOWS_PER_MONTH = WINDOWS_PER_YEAR / 12
# A month with fewer windows than this leans on the other months.
WHOLE_MONTH = 14 * WINDOWS_PER_DAY
_SPEEDS_TO_THE_MEAN = 8
# A speed with fewer windows than this leans on those beside it, and a sector on all sectors.
_FEW_AT_A_SPEED, _FEW_IN_A_SECTOR = 60, 300
# What is assumed where the record says little: a week's relative error, the spread of the gain
# about 1, and the least amplitude of the seasons' effect on damage at a given wind.
_USUAL_WEEKLY_ERROR, _GAIN_SPREAD, _LEAST_SEASONAL_SWING = 0.3, 0.3, 0.15


@dataclass(frozen=True)
class Relation:
    """Arrays whose last axis is the signal.

    `means` is damage by cell. `gain` is the held-out weeks' change in damage over the predicted
    change, and `explained` the share of their variance that is predicted. `monthly_error` is that
    of a held-out month over the mean damage, and `plain_error` that of the other months' mean. The
    rest are by calendar month: the windows, and the sums of their damage and of its prediction.
    """

    means: Floats
    gain: Floats
    explained: Floats
    monthly_error: Floats
    plain_error: Floats
    windows: Floats
    damage: Floats
    predicted: Floats

    def record_error(self, monthly_error: Floats, weights: Floats) -> Floats:
        """Relative standard deviation of a long-term rate from months with these weights.

        Months scatter independently, and seasons that do not balance round the year add a bias.
        """
        imbalance = abs(weights @ np.exp(2j * np.pi * np.arange(12) / 12)) / weights.sum()
        seasons = np.maximum(monthly_error, _LEAST_SEASONAL_SWING) * imbalance / np.sqrt(2)
        months = self.windows.sum() / WINDOWS_PER_MONTH
        return np.asarray(np.hypot(monthly_error / np.sqrt(months), seasons))

    def in_long_term(self, shares: Floats) -> Floats:
        """Damage in a window, where the cells have these shares of the time."""
        predicted = seasonal_mean(self.windows, self.predicted)
        growth = ratio(shares @ self.means, predicted, 1.0) ** self.gain
        return np.asarray(seasonal_mean(self.windows, self.damage) * growth)


@dataclass(frozen=True)
class Reference:
    """A long series of wind, as cells.

    `cells` has that of each window of the SCADA record from `first_window`, and -1 in gaps.
    `counts` is by month from `first_month` and by cell. `shares` are the cells' in the long term.
    """

    first_window: int
    cells: NDArray[np.int16]
    first_month: int
    counts: NDArray[np.uint16]
    shares: Floats

    def by_month(self, relation: Relation, since_month: int) -> Floats:
        """Each month's damage over the long term's, by month and signal. NaN in gaps."""
        known = self.counts.sum(axis=1, keepdims=True, dtype=float)
        predicted = ratio(self.counts @ relation.means, known, np.nan)
        relative = ratio(predicted, self.shares @ relation.means, 1.0)
        relative = np.maximum(1 + relation.gain * (relative - 1), relative / 2)
        before = max(self.first_month - since_month, 0)
        relative = relative[max(since_month - self.first_month, 0) :]
        return np.pad(relative, ((before, 0), (0, 0)), constant_values=np.nan)


def whole_years(monthly: Floats) -> Floats:
    """The mean of each twelve months that have no gap, counted back from the last."""
    years = monthly[len(monthly) % 12 :].reshape(-1, 12, monthly.shape[1]).mean(axis=1)
    return np.asarray(years[~np.isnan(years).all(axis=1)])


def cell_of(speed: NDArray[Any], mean_speed: float, direction_deg: Any = 0) -> NDArray[np.int16]:
    """Speeds in steps of an eighth of their mean, by sectors of 30°."""
    step = np.minimum(speed * (_SPEEDS_TO_THE_MEAN / (mean_speed or 1)), SPEEDS - 1).astype(int)
    sector = np.rint(np.asarray(direction_deg) * SECTORS / 360).astype(int) % SECTORS
    return np.asarray(step * SECTORS + sector, np.int16)


def month_of(days: NDArray[Any]) -> NDArray[np.int64]:
    """Months since January 1970, of days since then."""
    first = days.min() if len(days) else 0
    calendar = np.arange(first, days.max(initial=first) + 1).astype("datetime64[D]")
    return np.asarray(calendar.astype("datetime64[M]").astype(np.int64)[days - first])


def month_weights(windows: Floats) -> Floats:
    """Each calendar month by its length, or less if it has few windows. Months run first."""
    return np.asarray((np.minimum(windows / WHOLE_MONTH, 1).T * MONTH_DAYS).T)


def seasonal_mean(windows: Floats, damage: Floats) -> Floats:
    """Damage in a window, from sums by calendar month. A missing month is like the rest."""
    weights = month_weights(windows)
    return ratio((weights * ratio(damage, windows)).sum(axis=0), weights.sum(axis=0), np.nan)


def sum_by(group: NDArray[Any], groups: int, values: Floats) -> Floats:
    """Sums by group and signal, of values by signal and window."""
    return np.column_stack([np.bincount(group, row, groups) for row in values]).astype(float)


def relate(windows: NDArray[np.int64], cell: NDArray[np.int16], damage: Floats) -> Relation:
    """`damage` is by signal and window. Each calendar month is held out in turn."""
    from scipy import sparse

    days = windows // WINDOWS_PER_DAY
    month = month_of(days)
    starts = np.arange(month[0], month[-1] + 1).astype("datetime64[M]").astype("datetime64[D]")
    months, month = len(starts), month - month[0]
    # A week is a quarter of a month, so that it is held out whole.
    week = 4 * month + (days - starts.astype(int)[month]) * 4 // 31
    calendar = starts.astype("datetime64[M]").astype(int) % 12
    key = calendar[month] * CELLS + cell
    counts = np.bincount(key, minlength=12 * CELLS).reshape(12, CELLS).astype(float)
    sums = sum_by(key, 12 * CELLS, damage).reshape(12, CELLS, -1)
    tested = counts.sum() - counts.sum(axis=1) >= 7 * WINDOWS_PER_DAY
    others = np.vstack([1 - np.diag(tested.astype(float)), np.ones(12)])
    trained = others @ counts, np.tensordot(others, sums, 1)
    means = _cell_means(*trained)

    in_week = sparse.csr_array((np.ones(len(key)), (week, key)), (4 * months, 12 * CELLS))
    size = in_week.sum(axis=1).reshape(months, 4, 1)
    actual = sum_by(week, 4 * months, damage).reshape(months, 4, -1)
    held_out = (in_week @ means[:12].reshape(12 * CELLS, -1)).reshape(actual.shape)
    gain, explained, weekly_error = _weekly_fit(size, actual, held_out)

    size, actual, held_out = (x.sum(axis=1) for x in (size, actual, held_out))
    level = (trained[1].sum(axis=1) / trained[0].sum(axis=1)[:, None])[calendar]
    predicted = level + gain * (ratio(held_out, size) - level)
    errors = ratio(ratio(actual, size) - np.array([predicted, level]), damage.mean(axis=1))
    weight = size[:, 0] * tested[calendar] / WINDOWS_PER_MONTH
    # Few months say little, so the weeks count as two more, at the error of a mean of three.
    variance = (weight @ errors**2 + 2 * weekly_error**2 / 3) / (weight.sum() + 2)
    with_wind, plain = np.sqrt(variance)
    by_month = counts.sum(axis=1, keepdims=True), sums.sum(axis=1), counts @ means[12]
    return Relation(means[12], gain, explained, with_wind, plain, *by_month)


def _cell_means(counts: Floats, sums: Floats) -> Floats:
    """Mean damage by sample, cell and signal. Beyond the record it grows as the wind cubed."""
    counts = counts.reshape(len(counts), SPEEDS, SECTORS, 1)
    sums = sums.reshape(len(counts), SPEEDS, SECTORS, -1)
    apart = np.abs(np.subtract.outer(np.arange(SPEEDS), np.arange(SPEEDS)))
    cubed = (np.arange(SPEEDS)[:, None] + 0.5) ** 3 + _SPEEDS_TO_THE_MEAN**3 / 8
    count, total = counts.sum(axis=2), sums.sum(axis=2)
    near = np.exp(-apart / 1.0)
    usual = cubed * ratio(near @ total, near @ (count * cubed))
    by_speed = ((total + _FEW_AT_A_SPEED * usual) / (count + _FEW_AT_A_SPEED))[:, :, None]

    def spread(x: Floats) -> Floats:
        x = x + (np.roll(x, 1, axis=2) + np.roll(x, -1, axis=2)) / 4
        return np.asarray(np.exp(-apart / 2) @ x.reshape(len(x), SPEEDS, -1)).reshape(x.shape)

    prior = _FEW_IN_A_SECTOR * by_speed
    factor = ratio(spread(sums) + prior, spread(counts * by_speed) + prior)
    return np.asarray(by_speed * factor).reshape(len(counts), CELLS, -1)


def _weekly_fit(size: Floats, actual: Floats, predicted: Floats) -> tuple[Floats, Floats, Floats]:
    """The gain, the explained share and the relative error, of weeks against their own month.

    A series' hourly errors flatten the cells' means, though they average out over a week. The gain
    undoes that, and falls to zero where the predictions are noise.
    """
    weight = 4 * size / WINDOWS_PER_MONTH
    y, x = (
        ratio(ratio(own, size), ratio(own.sum(axis=1), size.sum(axis=1))[:, None], 1.0) - 1
        for own in (actual, predicted)
    )
    xx, xy, yy = ((weight * a * b).sum(axis=(0, 1)) for a, b in ((x, x), (x, y), (y, y)))
    freedom = (weight.sum(axis=1) - weight.max(axis=1)).sum()
    variance = (yy - ratio(xy**2, xx) + 3 * _USUAL_WEEKLY_ERROR**2) / (freedom + 2)
    prior = variance / _GAIN_SPREAD**2
    gain = np.clip((xy + prior) / (xx + prior), 0, 1.5)
    return gain, ratio(2 * gain * xy - gain**2 * xx, yy).clip(0, 1), np.sqrt(variance)
