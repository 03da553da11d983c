"""A span counted again with fewer gauges and at lower rates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Arrays
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.gauge_choice import fit_of
from fleetlife.signals.section import directions
from fleetlife.windows import WINDOW_S

SLOPE = 4
EVERY = 3  # One window in so many is tried.
FREQUENCIES_HZ = np.geomspace(0.01, 100, 401)
_POWER_SUM = SNCurve((SLOPE,), (0,))


def power_band_hz(signal: ArrayLike, rate_hz: float, share: float = 0.99) -> float:
    """The frequency below which a given share of a signal's variance lies.

    Parameters
    ----------
    signal : array_like
        Evenly spaced samples without gaps, in any unit. The spectra of several rows are summed.
    rate_hz : float
        The sample rate in Hz.
    share : float
        The share of the variance, from 0 to 1.

    Returns
    -------
    float
        The frequency in Hz.

    Examples
    --------
    >>> time = np.arange(6000) / 10
    >>> power_band_hz(np.sin(np.pi * time) + 0.05 * np.sin(4 * np.pi * time), 10)
    0.5
    """
    frequency, below = _cumulative_power(np.atleast_2d(signal), rate_hz)
    return float(frequency[np.searchsorted(below, share * below[-1])])


def _cumulative_power(rows: NDArray[Any], rate_hz: float) -> tuple[NDArray[Any], NDArray[Any]]:
    samples = rows.shape[1]
    spectra = np.abs(np.fft.rfft(rows - rows.mean(axis=1, keepdims=True)) / samples) ** 2
    return np.fft.rfftfreq(samples, 1 / rate_hz), np.cumsum(spectra.sum(axis=0))


def gauge_subsets(bearings_deg: tuple[float, ...]) -> list[tuple[int, ...]]:
    """All the gauges, then those nearest to four, three and two ideal places."""
    from_first = np.array(bearings_deg) - bearings_deg[0]
    subsets = [tuple(range(len(bearings_deg)))]
    for places in ((0, 90, 180, 270), (0, 120, 240), (0, 90)):
        if len(places) >= len(bearings_deg):
            continue
        chosen: list[int] = []
        for place in places:
            nearness = np.cos(np.radians(from_first - place))
            nearness[chosen] = -np.inf
            chosen.append(int(nearness.argmax()))
        if fit_of(bearings_deg, rows := tuple(sorted(chosen))):
            subsets.append(rows)
    return subsets


def try_setups(
    stress: NDArray[np.float32],
    gauges_deg: tuple[float, ...],
    bearing_deg: float,
    rates_hz: tuple[float, ...],
    fatigue: Fatigue,
) -> Arrays:
    """By window, gauges and rate: power sum, damage and peak at a bearing, and the mean bending.

    `stress` is by window, gauge and sample, at the first of `rates_hz`. Each set of gauges keeps
    the drift and temperature that it cannot take out.
    """
    windows, _, samples = stress.shape
    subsets = gauge_subsets(gauges_deg)
    figures = np.empty((windows, len(subsets), len(rates_hz), 5))
    power = np.zeros((1, len(FREQUENCIES_HZ)))
    for g, rows in enumerate(subsets):
        fit = fit_of(gauges_deg, rows)
        assert fit
        bending = fit.weights.astype(np.float32) @ stress[:, fit.rows]
        along = directions(bearing_deg).astype(np.float32) @ bending
        for r, rate_hz in enumerate(rates_hz):
            # Plain decimation, as a logger that scans more slowly would do.
            picks = np.arange(0, samples, max(rates_hz[0] / rate_hz, 1)).astype(int)
            slow = along[:, picks]
            power_sum = damage_along_last_axis(slow, _POWER_SUM, 1, 0)
            damage = damage_along_last_axis(slow, fatigue.sn_curve, fatigue.total_factor, 0)
            mean = bending[..., picks].mean(axis=-1)
            figures[:, g, r] = np.column_stack([power_sum, damage, np.ptp(slow, axis=1), mean])
        if g == 0 and windows:
            power[0] = np.interp(FREQUENCIES_HZ, *_cumulative_power(along, samples / WINDOW_S))
    return {"figures": figures, "power": power}
