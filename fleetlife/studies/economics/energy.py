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
    """A year's energy before losses: the steady curve, smoothed by turbulence, over a Weibull wind.

    >>> round(gross_yield_mwh(0.9, 25.25, 6.85), -1)
    2330.0
    """
    edges = np.linspace(_CUT_IN_M_S, _CUT_OUT_M_S, 441)
    wind = (edges[1:] + edges[:-1]) / 2
    steady = np.minimum(
        0.5e-6 * _AIR_KG_M3 * np.pi * rotor_radius_m**2 * power_coefficient * wind**3, rated_mw
    )
    means = np.arange(0.05, 40, 0.1)
    smoothed = np.diff(stats.norm.cdf(edges, means[:, None], turbulence * means[:, None])) @ steady
    density = stats.weibull_min.pdf(
        means, weibull_shape, scale=mean_wind_m_s / gamma(1 + 1 / weibull_shape)
    )
    return float(HOURS_PER_YEAR * 0.1 * density @ smoothed)
