"""A leader's peaks of bending, and its return loads by both methods."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import find_peaks

from fleetlife.arrays import Arrays, Floats
from fleetlife.studies.extremes import fits
from fleetlife.studies.samples import Bendings
from fleetlife.windows import WINDOW_S, WINDOWS_PER_DAY

APART_S = 20
_PEAKS_PER_WINDOW = 10
_PARETO_DRAWS, _MAXIMA_DRAWS = 100, 40
_WIND_STEP_M_S = 2


def span_peaks(_: None, windows: int, bendings: Bendings) -> Arrays:
    """Each window's largest peaks of resultant stress, largest first, and their seconds into it."""
    peaks = np.full((windows, _PEAKS_PER_WINDOW, 2), np.nan)
    for w, z in bendings:
        size = np.pad(np.abs(z), 1)
        places, _properties = find_peaks(size, distance=max(APART_S * len(z) / WINDOW_S, 1))
        places = places[np.argsort(-size[places])[:_PEAKS_PER_WINDOW]]
        peaks[w, : len(places)] = np.column_stack([size[places], places * WINDOW_S / len(z)])
    return {"peaks": peaks}


def separate_peaks(windows: NDArray[np.int64], peaks: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Peaks and their days. Of two that share an event across a window's end, one is kept."""
    size, seconds = peaks[..., 0].ravel(), (WINDOW_S * windows[:, None] + peaks[..., 1]).ravel()
    order = np.argsort(seconds)[: np.count_nonzero(~np.isnan(size))]
    size, seconds = size[order], seconds[order]
    close = np.flatnonzero(np.diff(seconds) < APART_S)
    lesser = close + (size[close + 1] <= size[close])
    days = (seconds // (WINDOW_S * WINDOWS_PER_DAY)).astype(np.int64)
    return np.delete(size, lesser), np.delete(days, lesser)


def _row(method: str, loads: list[float], draws: list[list[float]]) -> dict[str, Any]:
    row: dict[str, Any] = {"method": method}
    for k, years in enumerate(fits.YEARS):
        low, high = pd.Series([draw[k] for draw in draws], dtype=float).quantile([0.05, 0.95])
        name = f"load_{years}y_mpa"
        row |= {name: loads[k], f"{name}_p05": low, f"{name}_p95": high}
    return row


def over_threshold(
    peaks: Floats, days: NDArray[np.int64], windows: NDArray[np.int64], threshold: float, seed: int
) -> dict[str, Any]:
    """Return loads from a Pareto fit. The bootstrap takes whole days: a storm has many peaks."""
    recorded, counts = np.unique(windows // WINDOWS_PER_DAY, return_counts=True)
    above = np.flatnonzero(peaks > threshold)
    random, day, draws = np.random.default_rng(seed), np.searchsorted(recorded, days[above]), []
    for _ in range(_PARETO_DRAWS if len(recorded) >= 7 else 0):
        picks = random.integers(len(recorded), size=len(recorded))
        times = np.bincount(picks, minlength=len(recorded))
        if len(np.unique(sample := np.repeat(peaks[above], times[day]))) >= fits.LEAST_PEAKS // 4:
            draws.append(fits.pareto_loads(sample, threshold, int(times @ counts)))
    row = _row("peaks over threshold", fits.pareto_loads(peaks, threshold, len(windows)), draws)
    trimmed = {
        f"load_50y_mpa_without_{n}": fits.pareto_loads(
            np.sort(peaks)[:-n], threshold, len(windows)
        )[-1]
        for n in (3, 7)
    }
    return row | {"threshold_mpa": threshold, "peaks": len(above)} | trimmed


def by_wind_bin(
    maxima: Floats, wind: Floats, long_term: Floats, seed: int
) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return loads from windows' maxima fitted by wind bin, weighted by the `long_term` wind."""
    edges = np.arange(0, 40, _WIND_STEP_M_S)
    edges = edges[:-1][np.histogram(wind, edges)[0] >= fits.LEAST_PEAKS // 2]
    if not len(edges):
        return {}, pd.DataFrame()
    # Thin bins join the one below, or the lowest.
    place, weights = (np.searchsorted(edges[1:], x, "right") for x in (wind, long_term))
    shares = np.bincount(weights, minlength=len(edges)) / len(weights)
    samples = [maxima[place == k] for k in range(len(edges))]
    fitted = [fits.fit_maxima(sample) for sample in samples]
    loads = fits.maxima_loads(fitted, shares)
    parts = fits.exceedances(fitted, shares, np.array(loads[-1:]))[:, 0]
    parts, random, draws = parts / parts.sum(), np.random.default_rng(seed), []
    for _ in range(_MAXIMA_DRAWS):
        # The family is chosen anew: those that fit alike differ widely in the tail.
        again = [
            fits.fit_maxima(random.choice(x, len(x))) if part > 0.02 else fit
            for x, fit, part in zip(samples, fitted, parts, strict=True)
        ]
        draws.append(fits.maxima_loads(again, shares))
    bins = {
        "wind_speed_from": edges,
        "maxima": list(map(len, samples)),
        "family": [name for name, _ in fitted],
        "share_of_50y": parts,
    }
    return _row("block maxima", loads, draws), pd.DataFrame(bins)
