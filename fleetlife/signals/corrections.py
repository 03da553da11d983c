"""Slow corrections to gauge readings (Loraux 2018; Rubert 2018 for fibre)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats

DRIFT_MEAN_S = 600
# Long enough that the tower's vibration does not leak in through a reference grating.
TEMPERATURE_MEAN_S = 80


def sample_and_hold(readings: Floats, samples_per_window: int) -> Floats:
    """Readings on a finer grid, each held until the next. Plateaus change no rainflow count."""
    own = readings.shape[-1]
    if own == samples_per_window:
        return readings
    places = np.arange(samples_per_window) * own // samples_per_window
    return np.asarray(np.take(readings, places, axis=-1))


def moving_mean(x: NDArray[Any], samples: int) -> Floats:
    """The centred mean of the samples that exist; NaN where there are none."""
    from scipy.ndimage import uniform_filter1d

    known, size = ~np.isnan(x), samples // 2 * 2 + 1
    total = uniform_filter1d(np.where(known, x, 0).astype(float), size, mode="constant")
    share = uniform_filter1d(known.astype(float), size, mode="constant")
    return np.asarray(total / np.where(share > 0.5 / size, share, np.nan))


def slow_channel(x: NDArray[Any], rate_hz: float) -> Floats:
    """A temperature or reference smoothed, and carried across gaps: it is often logged slowly."""
    known = np.flatnonzero(~np.isnan(x))
    if not len(known):
        return np.full(len(x), np.nan)
    filled = np.interp(np.arange(len(x)), known, x[known])
    return moving_mean(filled, round(TEMPERATURE_MEAN_S * rate_hz))


def without_pair_drift(stress: Floats, pairs: Sequence[tuple[int, int]], rate_hz: float) -> Floats:
    """Bending changes sign between opposite gauges, so the slow mean of a pair is its drift.

    A gauge whose partner has failed takes the drift of the other pairs.
    """
    samples = round(DRIFT_MEAN_S * rate_hz)
    drifts = np.array([moving_mean((stress[a] + stress[b]) / 2, samples) for a, b in pairs])
    known = ~np.isnan(drifts)
    others = np.nansum(drifts, axis=0) / np.maximum(known.sum(axis=0), 1)
    corrected = stress.copy()
    for pair, drift in zip(pairs, np.where(known, drifts, others), strict=True):
        corrected[list(pair)] -= drift
    return corrected
