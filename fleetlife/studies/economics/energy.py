"""A turbine's yield from its rotor and the wind."""

from math import gamma

import numpy as np
from scipy import stats

HOURS_PER_YEAR = 8760
_AIR_KG_M3 = 1.225
_CUT_IN_M_S, _CUT_OUT_M_S = 3, 25


def gross_yield_mwh(
    rated_mw: float,
    rotor_radius_m: float,
    mean_wind_m_s: float,
    weibull_shape: float = 2,
    power_coefficient: float = 0.44,
    turbulence: float = 0.1,
) -> float:
    """A turbine's yearly energy before losses.

    The steady power curve, from 3 to 25 m/s, is smoothed by turbulence and integrated over a
    Weibull wind.

    Parameters
    ----------
    rated_mw : float
        Rated power in MW.
    rotor_radius_m : float
        Rotor radius in m.
    mean_wind_m_s : float
        Mean wind at the hub in m/s.
    weibull_shape : float
        The wind's Weibull shape.
    power_coefficient : float
        The share of the wind's power that is taken below rated.
    turbulence : float
        The wind's standard deviation over its mean, within ten minutes.

    Returns
    -------
    float
        Energy in MWh a year.

    Examples
    --------
    >>> round(gross_yield_mwh(0.9, 25.25, 6.85), -1)
    2330.0
    """
    edges = np.linspace(_CUT_IN_M_S, _CUT_OUT_M_S, 441)
    wind = (edges[1:] + edges[:-1]) / 2
    rotor_mw = 0.5e-6 * _AIR_KG_M3 * np.pi * rotor_radius_m**2 * power_coefficient * wind**3
    steady = np.minimum(rotor_mw, rated_mw)
    means = np.arange(0.05, 40, 0.1)
    smoothed = np.diff(stats.norm.cdf(edges, means[:, None], turbulence * means[:, None])) @ steady
    scale_m_s = mean_wind_m_s / gamma(1 + 1 / weibull_shape)
    density = stats.weibull_min.pdf(means, weibull_shape, scale=scale_m_s)
    return float(HOURS_PER_YEAR * 0.1 * density @ smoothed)
