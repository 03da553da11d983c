"""A span counted again with fewer gauges and at lower rates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Arrays
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.signals.gauge_choice import fit_of
from fleetlife.signals.section import directions
from fleetlife.stages.studies.bending import Stretch
from fleetlife.windows import WINDOW_S

SLOPE = 4
EVERY = 3  # One window in so many is tried.
FREQUENCIES_HZ = np.geomspace(0.01, 100, 401)
_POWER_SUM = SNCurve((SLOPE,), (0,))


def power_band_hz(signal: ArrayLike, rate_hz: float, share: float = 0.99) -> float:
    """The frequency below which that share of the signal's variance lies.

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


def try_span(settings: tuple[float, tuple[float, ...]], stretch: Stretch) -> Arrays:
    """By window, gauges and rate: power sum, damage and peak at a bearing, and the mean bending.

    Each set of gauges keeps the drift and temperature that it cannot take out. The first rate is
    the span's own.
    """
    bearing_deg, rates_hz = settings
    setup, span = stretch.setup, stretch.work.span
    count = len(setup.gauge_names)
    kept = {
        w: own[:count].copy()
        for w, own in stretch.stresses(EVERY)
        if stretch.gauge_set[w] == 2**count - 1 and not np.isnan(own[:count]).any()
    }
    stress = np.array(list(kept.values()), np.float32).reshape(
        len(kept), count, span.samples_per_window
    )
    subsets = gauge_subsets(setup.gauge_bearings_deg)
    figures = np.empty((len(kept), len(subsets), 1 + len(rates_hz), 5))
    power = np.zeros((1, len(FREQUENCIES_HZ)))
    for g, rows in enumerate(subsets):
        fit = fit_of(setup.gauge_bearings_deg, rows)
        assert fit
        bending = fit.weights.astype(np.float32) @ stress[:, fit.rows]
        along = directions(bearing_deg).astype(np.float32) @ bending
        for r, rate_hz in enumerate((span.rate_hz, *rates_hz)):
            # Plain decimation, as a logger that scans more slowly would do.
            step = max(span.rate_hz / rate_hz, 1)
            picks = np.arange(0, span.samples_per_window, step).astype(int)
            slow = along[:, picks]
            sums = [
                damage_along_last_axis(slow, _POWER_SUM, 1, 0),
                damage_along_last_axis(
                    slow, setup.fatigue.sn_curve, setup.fatigue.stress_factor, 0
                ),
            ]
            figures[:, g, r] = np.column_stack(
                [*sums, np.ptp(slow, axis=1), bending[..., picks].mean(axis=-1)]
            )
        if g == 0 and len(kept):
            power[0] = np.interp(
                FREQUENCIES_HZ, *_cumulative_power(along, span.samples_per_window / WINDOW_S)
            )
    return {
        "windows": span.first_window + np.array(list(kept), np.int64),
        "figures": figures,
        "power": power,
    }
