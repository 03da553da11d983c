"""The first mode's peak in one window's spectrum."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d

from fleetlife.errors import InputError

_SMOOTHING_HZ = 0.012
_PEAK_WIDTH = 0.06  # The centroid is taken within this share of the peak's frequency.
_ROTOR_WIDTH_HZ, _ROTOR_SPREAD = 0.006, 0.03
_LEAST_PROMINENCE = 3
_FLANK = (1.08, 1.25)  # From and to so many times the peak's frequency, on either side.


def first_frequency(
    signals: ArrayLike,
    rate_hz: float,
    *,
    band_hz: tuple[float, float] = (0.15, 0.7),
    rotor_rpm: float | None = None,
    acceleration: bool = False,
) -> float:
    """The frequency of the highest spectral peak in a band: the tower's first mode.

    Parameters
    ----------
    signals : array_like
        One or more signals along the last axis, in any unit: 100 s or more without gaps.
    rate_hz : float
        The sample rate in Hz.
    band_hz : tuple of float
        The lowest and highest frequency to search, in Hz.
    rotor_rpm : float, optional
        The rotor's speed in rpm. Its 1P and 3P are left out of the search.
    acceleration : bool
        Whether the signals are accelerations. Strain is weighted by frequency squared, so that
        slow wind does not pass for a mode.

    Returns
    -------
    float
        The frequency in Hz; NaN if no peak stands out, or the rotor hides it.

    Examples
    --------
    >>> time = np.arange(3000) / 5
    >>> round(first_frequency(np.sin(2 * np.pi * 0.27 * time), 5), 3)
    0.27
    """
    x = np.atleast_2d(np.asarray(signals, float))
    if not np.isfinite(x).all() or x.shape[1] < 100 * rate_hz or rate_hz <= 2 * band_hz[0]:
        raise InputError(
            "first_frequency needs 100 s or more without gaps, sampled fast enough for the band."
        )
    frequency = np.fft.rfftfreq(x.shape[1], 1 / rate_hz)
    spectra = np.fft.rfft((x - x.mean(axis=1, keepdims=True)) * np.hanning(x.shape[1]))
    near = (frequency >= band_hz[0] / _FLANK[1]) & (frequency <= band_hz[1] * _FLANK[1])
    frequency = frequency[near]
    power = (np.abs(spectra[:, near]) ** 2).sum(axis=0) * (1 if acceleration else frequency**2)
    rotor = np.zeros(len(frequency), bool)
    lines_hz = (rotor_rpm / 60, rotor_rpm / 20) if rotor_rpm else ()
    for line_hz in lines_hz:
        rotor |= np.abs(frequency - line_hz) < _ROTOR_WIDTH_HZ + _ROTOR_SPREAD * line_hz
    inside = (frequency >= band_hz[0]) & (frequency <= band_hz[1])
    peak = _centroid(frequency[inside], np.where(rotor, 0, power)[inside], rotor[inside])
    return peak if _falls_away(frequency[~rotor] / peak, power[~rotor]) else np.nan


def _falls_away(ratio: NDArray[Any], power: NDArray[Any]) -> bool:
    """Whether the spectrum drops on both sides. The slope of a mode beyond the band does not."""
    top = power[np.abs(ratio - 1) < _PEAK_WIDTH / 2]
    flanks = [power[(side > _FLANK[0]) & (side < _FLANK[1])] for side in (ratio, 1 / ratio)]
    return len(top) > 0 and all(top.mean() > 2 * own.mean() for own in flanks if len(own))


def _centroid(frequency: NDArray[Any], power: NDArray[Any], rotor: NDArray[np.bool_]) -> float:
    smooth = uniform_filter1d(power, round(_SMOOTHING_HZ / (frequency[1] - frequency[0])) | 1)
    if rotor.all() or not smooth.max() > _LEAST_PROMINENCE * np.median(smooth[~rotor]):
        return np.nan
    peak = frequency[smooth.argmax()]
    for _ in range(3):
        near = np.abs(frequency - peak) < _PEAK_WIDTH * peak
        peak = frequency[near] @ power[near] / power[near].sum()
    # A mask that cuts into the peak would push its centroid aside.
    return np.nan if rotor[np.abs(frequency - peak) < _PEAK_WIDTH * peak / 2].any() else float(peak)
