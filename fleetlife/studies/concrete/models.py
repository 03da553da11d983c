"""Cycles to failure in compression. Stress levels are magnitudes over the fatigue strength."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from fleetlife.arrays import Floats
from fleetlife.errors import InputError

ENDURANCE_LIMIT = 0.65


def fib_log_cycles(s_max: ArrayLike, s_min: ArrayLike) -> Floats:
    """Concrete's life in compression by the fib Model Code 2010.

    The model is that of Lohaus, Oneschkow and Wefer 2012.

    Parameters
    ----------
    s_max, s_min : array_like
        A cycle's largest and smallest compression over the fatigue strength, without a unit.
        `s_min` is clipped to between 0 and 0.8.

    Returns
    -------
    ndarray
        log10 of the number of cycles to failure.

    Examples
    --------
    >>> round(float(fib_log_cycles(0.7, 0.2)), 3)
    6.013
    """
    high, low = np.asarray(s_max, float), np.clip(s_min, 0, 0.8)
    knee = (0.45 + 1.8 * low) / (1 + 1.8 * low - 0.3 * low**2)
    upper = 8 * (high - 1) / (knee - 1)
    with np.errstate(divide="ignore"):
        decades = np.log10(np.maximum(high - low, 0) / (knee - low))
    lower = 8 + 8 * np.log(10) * (knee - low) / (knee - 1) * decades
    return np.asarray(np.where(upper <= 8, upper, lower))


def fib_strength_mpa(strength_mpa: float, age_days: float, cement_coefficient: float) -> float:
    """The fatigue reference strength."""
    ageing = np.exp(cement_coefficient * (1 - np.sqrt(28 / age_days)))
    return float(0.85 * ageing * strength_mpa * (1 - strength_mpa / 400))


def uhpfrc_log_cycles(s_max: ArrayLike) -> Floats:
    """UHPFRC's life in compression on the mean line of Loraux 2018, S = 0.981 - 0.044 log N.

    Parameters
    ----------
    s_max : array_like
        A cycle's largest compression over the compressive strength, without a unit.

    Returns
    -------
    ndarray
        log10 of the number of cycles to failure; infinite below a level of 0.65.

    Examples
    --------
    >>> uhpfrc_log_cycles([0.673, 0.6]).round(2).tolist()
    [7.0, inf]
    """
    level = np.asarray(s_max, float)
    return np.where(level < ENDURANCE_LIMIT, np.inf, (0.981 - level) / 0.044)


@dataclass(frozen=True)
class SNLine:
    """log10 N = intercept + slope * S, scattered normally by `deviation`."""

    intercept: float
    slope: float
    deviation: float

    def level(self, cycles: float, failure_probability: float = 0.5) -> float:
        """The stress level at which that share of specimens fails within so many cycles."""
        margin = stats.norm.ppf(failure_probability) * self.deviation
        return float((np.log10(cycles) - margin - self.intercept) / self.slope)


def fit_sn_line(s_max: ArrayLike, cycles: ArrayLike, runout: ArrayLike) -> SNLine:
    """Fit log10 N = intercept + slope * S to fatigue tests, by maximum likelihood.

    Parameters
    ----------
    s_max : array_like
        Each test's largest stress S over the strength, without a unit.
    cycles : array_like
        The cycles N that it ran for.
    runout : array_like of bool
        Whether it was stopped unbroken, which says only that its life is longer. Failures at three
        levels or more are needed.

    Returns
    -------
    SNLine
        `intercept`, `slope` and the standard `deviation`, all in log10 cycles.

    Examples
    --------
    >>> line = fit_sn_line([0.9, 0.8, 0.8, 0.7], [1e3, 1e4, 1e6, 1e7], [False] * 4)
    >>> round(line.intercept, 2), round(line.slope, 2), round(line.level(1e5), 2)
    (21.0, -20.0, 0.8)
    """
    level, counted = np.asarray(s_max, float), np.asarray(cycles, float)
    stopped = np.asarray(runout, bool)
    levels = len(np.unique(level[~stopped]))
    if not (np.isfinite(level).all() and (counted >= 1).all() and levels >= 3):
        raise InputError(
            "Fitting needs a level and a count for every test, and failures at three levels or "
            "more."
        )
    log_n = np.log10(counted)
    slope, intercept = np.polyfit(level[~stopped], log_n[~stopped], 1)

    def misfit(guess: Floats) -> float:
        z = (log_n - guess[0] - guess[1] * level) / np.exp(guess[2])
        return float(-np.where(stopped, stats.norm.logsf(z), stats.norm.logpdf(z) - guess[2]).sum())

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 3000}
    start = [intercept, slope, -0.5]
    best = optimize.minimize(misfit, start, method="Nelder-Mead", options=options).x
    return SNLine(float(best[0]), float(best[1]), float(np.exp(best[2])))
