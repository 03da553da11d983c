"""Turbulent wind at one point."""

from collections.abc import Sequence

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.fatigue.cycles import require_positive
from fleetlife.windows import WINDOW_S

_LENGTH_M = 340.2  # IEC 61400-1, for hubs above 60 m.


def kaimal_wind(
    mean_m_s: float, turbulence: float, series: int = 1, seed: int | Sequence[int] = 0
) -> Floats:
    """Simulated ten-minute wind series at 1 Hz, with the Kaimal spectrum of IEC 61400-1.

    Parameters
    ----------
    mean_m_s : float
        The mean wind in m/s, which each series has exactly.
    turbulence : float
        Standard deviation over mean, which each series has exactly.
    series : int
        How many series to make.
    seed : int or sequence of int
        Seed of the random phases.

    Returns
    -------
    ndarray of shape (series, 600)
        Wind speed in m/s.

    Examples
    --------
    >>> wind = kaimal_wind(10, 0.15)
    >>> wind.shape, round(float(wind.mean()), 9), round(float(wind.std()), 9)
    ((1, 600), 10.0, 1.5)
    """
    require_positive(mean_m_s=mean_m_s, turbulence=turbulence, series=series)
    frequency = np.fft.rfftfreq(WINDOW_S)
    amplitude = (1 + 6 * frequency * _LENGTH_M / mean_m_s) ** (-5 / 6) * (frequency > 0)
    random = np.random.default_rng(seed)
    phase = random.random((series, len(frequency)), np.float32) * np.float32(2 * np.pi)
    spectrum = np.empty(phase.shape, complex)
    np.multiply(amplitude, np.cos(phase), spectrum.real)
    np.multiply(amplitude, np.sin(phase), spectrum.imag)
    wind = np.fft.irfft(spectrum, WINDOW_S)  # Its mean is 0.
    wind *= mean_m_s * turbulence / np.sqrt(np.einsum("st,st->s", wind, wind) / WINDOW_S)[:, None]
    wind += mean_m_s
    return np.asarray(wind)
