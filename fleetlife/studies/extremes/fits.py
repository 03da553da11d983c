"""Extreme-value fits on SciPy's distributions (after Loraux 2018)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from fleetlife.arrays import Floats
from fleetlife.windows import WINDOWS_PER_YEAR

Fit = tuple[str, tuple[float, ...]]  # A family and its parameters.

YEARS = (1, 50)
LEAST_PEAKS = 40
_FAMILIES = {"GEV": stats.genextreme, "Weibull": stats.weibull_min, "Gamma": stats.gamma}
_MOST_FITTED = 1000
_IMPOSSIBLE = 100 * math.log(np.finfo(float).max)  # What a value outside the support costs.
_GRAVITY = 9.81
_INDEPENDENT_WINDS = 23_037  # Among a year's 10-minute means.
_IEC_CLASSES = {"III": (37.5, 7.5), "II": (42.5, 8.5), "I": (50.0, 10.0)}  # 50-year and mean wind.


def return_load(
    threshold: float, scale: float, shape: float, peaks: int, windows: int, years: float
) -> float:
    """The load exceeded once in so many years, from a generalised Pareto fit to peaks.

    Parameters
    ----------
    threshold, scale : float
        The fit's threshold and scale, in any one unit of load.
    shape : float
        The fit's shape.
    peaks : int
        The number of peaks over the threshold.
    windows : int
        The number of 10-minute windows in which they were found.
    years : float
        The return period in years.

    Returns
    -------
    float
        The load, in the unit of `threshold`.

    Examples
    --------
    >>> round(return_load(295, 10.37, 0.075, peaks=6447, windows=86_976, years=50))
    501
    """
    exceedance = min(windows / (peaks * WINDOWS_PER_YEAR * years), 1)
    return float(threshold + stats.genpareto.isf(exceedance, shape, scale=scale))


def reference_wind_m_s(shape: float, scale_m_s: float, years: float = 50) -> float:
    """The 10-minute mean wind exceeded once in so many years, from a Gamma distribution.

    Parameters
    ----------
    shape : float
        Shape of the Gamma distribution of 10-minute wind speeds.
    scale_m_s : float
        Its scale in m/s.
    years : float
        The return period in years.

    Returns
    -------
    float
        Wind speed in m/s.

    Examples
    --------
    >>> round(reference_wind_m_s(3.96, 1.47), 1)
    32.9
    """
    return float(stats.gamma.isf(1 / (years * WINDOWS_PER_YEAR), shape, scale=scale_m_s))


def ewts_reference_wind_m_s(mean_m_s: float, weibull_shape: float) -> float:
    """The 50-year 10-minute wind of a Weibull climate, by EWTS II (Dekker and Pierik 1998)."""
    scale_m_s = mean_m_s / special.gamma(1 + 1 / weibull_shape)
    exceedance = 1 - (1 - 1 / 50) ** (1 / _INDEPENDENT_WINDS)
    return float(scale_m_s * (-np.log(exceedance)) ** (1 / weibull_shape))


def weibull_shape(wind_m_s: Floats) -> float:
    """The shape that keeps the mean and the mean cube, which weighs the strong winds."""
    cube_ratio = np.log(np.mean(wind_m_s**3) / wind_m_s.mean() ** 3)

    def excess(shape: float) -> float:
        return float(
            special.gammaln(1 + 3 / shape) - 3 * special.gammaln(1 + 1 / shape) - cube_ratio
        )

    return float(optimize.brentq(excess, 0.05, 1e6))


def iec_class(reference_m_s: float, mean_m_s: float) -> str:
    """The mildest class of IEC 61400-1 that covers both winds, or else the special class."""
    for name, (reference, mean) in _IEC_CLASSES.items():
        if reference_m_s <= reference and mean_m_s <= mean:
            return name
    return "S"


def ice_mass_kg(iced_knm: float, usual_knm: float, lever_m: float = 4.6) -> float:
    """The mass of ice on the blades that explains a rise in the overhang moment.

    Parameters
    ----------
    iced_knm, usual_knm : float
        The overhang moment with and without ice, in kN*m.
    lever_m : float
        The distance from the tower's axis to the ice, in m.

    Returns
    -------
    float
        The mass in kg.

    Examples
    --------
    >>> round(ice_mass_kg(1775, 1566))
    4631
    """
    return 1000 * (iced_knm - usual_knm) / (_GRAVITY * lever_m)


def _gev(x: Floats, shape: float) -> Floats:
    if not shape:
        return np.asarray(-np.exp(-x) - x)
    log_base = np.log1p(-shape * x)
    return np.asarray((power := log_base / shape) - np.exp(power) - log_base)


def _weibull(x: Floats, shape: float) -> Floats:
    return np.asarray(np.log(shape) + (shape - 1) * np.log(x) - x**shape)


def _gamma(x: Floats, shape: float) -> Floats:
    return np.asarray((shape - 1) * np.log(x) - x - special.gammaln(shape))


def _pareto(x: Floats, shape: float) -> Floats:
    return np.asarray(-(shape + 1) / shape * np.log1p(shape * x) if shape else -x)


# As SciPy's `logpdf`, whose checks take ten times as long as the formula. NaN where impossible.
_LOG_DENSITIES = {"GEV": _gev, "Weibull": _weibull, "Gamma": _gamma, "Pareto": _pareto}


def _fit(family: str, values: Floats, *start: float) -> tuple[float, ...]:
    """The likeliest shape, location and scale, by SciPy's search. Without a location it is 0."""
    log_density, positive = _LOG_DENSITIES[family], family in ("Weibull", "Gamma")

    def misfit(parameters: Floats) -> float:
        shape, *location, scale = parameters.tolist()
        if scale <= 0 or (positive and shape <= 0):
            return np.inf
        logs, penalty = log_density((values - sum(location)) / scale, shape), 0.0
        if not math.isfinite(total := logs.sum()):
            possible = np.isfinite(logs)
            total, penalty = logs[possible].sum(), _IMPOSSIBLE * np.count_nonzero(~possible)
        return float(penalty - total + len(values) * math.log(scale))

    with np.errstate(all="ignore"):  # The search passes through impossible values.
        return tuple(optimize.fmin(misfit, start, disp=False))


def fit_pareto(peaks: Floats, threshold: float) -> tuple[float, float, int]:
    """Scale, shape and number of the excesses."""
    excess = peaks[peaks > threshold] - threshold
    shape, scale = _fit("Pareto", excess, 0.0, float(excess.mean()))
    return scale, shape, len(excess)


def pareto_loads(peaks: Floats, threshold: float, windows: int) -> list[float]:
    fit = fit_pareto(peaks, threshold)
    return [return_load(threshold, *fit, windows, years) for years in YEARS]


def threshold_scan(peaks: Floats, windows: int) -> pd.DataFrame:
    """Fits from low thresholds to high, each with its squared Q-Q error over the same top peaks."""
    ordered = np.sort(peaks)[::-1]
    most = max(min(len(ordered) // 10, 3000), LEAST_PEAKS)
    counts = np.unique(np.geomspace(LEAST_PEAKS, most, 12).astype(int))
    rows = []
    for threshold in np.unique(ordered[counts]):
        scale, shape, count = fit_pareto(ordered, threshold)
        top = ordered[: min(LEAST_PEAKS, count)]
        chances = np.arange(1, len(top) + 1) / (count + 1)
        fitted = threshold + stats.genpareto.isf(chances, shape, scale=scale)
        load = return_load(threshold, scale, shape, count, windows, YEARS[-1])
        rows.append((threshold, count, shape, scale, float(((fitted - top) ** 2).sum()), load))
    columns = ["threshold_mpa", "peaks", "shape", "scale_mpa", "qq_error", "load_50y_mpa"]
    return pd.DataFrame(rows, columns=columns)


def chosen_threshold(scan: pd.DataFrame) -> float:
    """The first local minimum of the error."""
    rising = np.append(np.diff(scan["qq_error"]) > 0, True)
    return float(scan["threshold_mpa"].iloc[rising.argmax()])


def fit_maxima(maxima: Floats) -> Fit:
    """The family, of three, that lies nearest by Kolmogorov's distance, and its parameters."""
    values = maxima
    if len(maxima) > _MOST_FITTED:  # Evenly spaced ranks stand in for a very full bin.
        values = np.quantile(maxima, (np.arange(_MOST_FITTED) + 0.5) / _MOST_FITTED)
    low, spread = float(values.min()), float(values.std())
    starts = {
        "GEV": (0.1, values.mean(), spread),
        "Weibull": (2.0, low - spread / 5, 2 * spread),
        "Gamma": (6.0, low - spread / 2, spread / 2),
    }
    fits = {name: _fit(name, values, *own) for name, own in starts.items()}

    def distance(name: str) -> float:
        below = _FAMILIES[name].cdf(np.sort(values), *fits[name])
        return float(np.abs(below - (np.arange(len(values)) + 0.5) / len(values)).max())

    # A bounded fit that ends below a load that was seen cannot be right.
    possible = [name for name, fit in fits.items() if _FAMILIES[name].sf(maxima.max(), *fit) > 0]
    best = min(possible or fits, key=distance)
    return best, fits[best]


def exceedances(fits: Sequence[Fit], shares: Floats, loads: Floats) -> Floats:
    """By wind bin and load, the bin's part of the chance that a window exceeds the load."""
    return np.asarray(shares[:, None] * [_FAMILIES[name].sf(loads, *fit) for name, fit in fits])


def maxima_loads(fits: Sequence[Fit], shares: Floats) -> list[float]:
    """The return loads to 0.01 %, found on a coarse grid of loads and then on a fine one."""
    found = []
    for years in YEARS:
        low, high = 1e-3, 1e6
        for _ in range(2):
            loads = np.geomspace(low, high, 500)
            too_often = exceedances(fits, shares, loads).sum(axis=0) * years * WINDOWS_PER_YEAR > 1
            place = int(too_often.argmin())
            low, high = loads[place - 1 : place + 1] if place else (np.nan, np.nan)
        found.append(float(low + high) / 2)
    return found
