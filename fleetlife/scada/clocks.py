"""SCADA clocks that are offset from the neighbours', from when the same gusts arrive."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from fleetlife.scada.cleaning import Values
from fleetlife.windows import WINDOWS_PER_DAY

WEEK = 7 * WINDOWS_PER_DAY
_MOST_LAG = 150  # A day and an hour.
_PADDED = 1200
_LEAST_CORRELATION = 0.25
_LEAST_WEEKS = 2


@dataclass(frozen=True)
class ClockOffset:
    """From one window to before another, the stamps are later than the neighbours' by `windows`."""

    first_window: int
    stop_window: int
    windows: int


def clock_offsets(first_window: int, wind: Values) -> list[list[ClockOffset]]:
    """Each turbine's offsets against most of the others. `wind` is by turbine, over whole weeks."""
    change = np.nan_to_num(np.diff(wind, prepend=np.float32("nan"))).clip(-3, 3)
    change = change.reshape(len(wind), -1, WEEK)
    enough = np.count_nonzero(change, axis=2) > WEEK / 4
    change *= (enough / np.maximum(np.linalg.norm(change, axis=2), 1e-6))[..., None]
    spectra = fft.rfft(change, _PADDED)
    tried = np.arange(-_MOST_LAG, _MOST_LAG + 1)
    lags = np.full((len(wind), *enough.shape), np.nan)
    for i, j in combinations(range(len(wind)), 2):
        correlation = fft.irfft(spectra[i] * spectra[j].conj(), _PADDED)[:, tried]
        peak = correlation.max(axis=1)
        # A gust takes minutes to cross a farm, but then some of it still shows at no lag.
        lag = tried[correlation.argmax(axis=1)] * (correlation[:, _MOST_LAG] < 0.3 * peak)
        lags[i, j] = np.where(peak > _LEAST_CORRELATION, lag, np.nan)
        lags[j, i] = -lags[i, j]
    return [_offsets(first_window, own, min(2, len(wind) - 1)) for own in lags]


def _offsets(first_window: int, lags: NDArray[np.float64], least: int) -> list[ClockOffset]:
    """From the lag behind each neighbour in each week."""
    compared = np.isfinite(lags).sum(axis=0)
    votes = np.maximum((lags > 0).sum(axis=0), (lags < 0).sum(axis=0))
    weeks = np.flatnonzero(compared >= max(least, 1))
    lag = np.array(
        [round(np.nanmedian(lags[:, w])) if votes[w] > compared[w] / 2 else 0 for w in weeks], int
    )
    cuts = np.flatnonzero(np.diff(np.sign(lag))) + 1
    return [
        ClockOffset(
            first_window + int(own[0]) * WEEK,
            first_window + int(own[-1] + 1) * WEEK,
            round(np.median(size)),
        )
        for own, size in zip(np.split(weeks, cuts), np.split(lag, cuts), strict=True)
        if size.any() and (len(own) >= _LEAST_WEEKS or abs(size[0]) > 2)
    ]


def mistimed(windows: NDArray[np.int64], offsets: list[ClockOffset]) -> NDArray[np.bool_]:
    """The windows that cannot be compared with the neighbours'. Offsets are dated to a week."""
    off = np.zeros(len(windows), bool)
    for own in offsets:
        off |= (windows >= own.first_window - WEEK) & (windows < own.stop_window + WEEK)
    return off
