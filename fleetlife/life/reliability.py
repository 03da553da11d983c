"""The annual reliability index of a Miner sum, after Sørensen and Toft 2010.

A detail fails when its damage, at a stress that is X times the calculated one and on an S-N curve
that is 10**e above the characteristic one, passes Miner's limit. X and the limit are lognormal with
a mean of 1, and e is normal with a mean of two standard deviations.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import InputError
from fleetlife.fatigue.curves import SNCurve
from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.leader.training import DamageRecord
from fleetlife.life.remaining import Projection
from fleetlife.settings.life import Reliability
from fleetlife.windows import WINDOWS_PER_YEAR

CAUSES = ("miner_rule", "sn_curve", "stress", "extrapolation", "wind")
_LOG_SCALES = np.arange(-8, 8, 0.05)
_STRESS_NODES = np.arange(-7, 7.01, 0.2)
_AGES = np.r_[1:61, 62:101:2, np.geomspace(110, 1000, 16)]
_MOST_DRAWS = 2000
_TINY = 1e-300
# Where ranges were not counted here, they are taken to be exponential, at about the first mode.
_USUAL_CYCLES_A_YEAR = 1e7
_USUAL_RANGE_MPA = 5.0
# By signal, the cycles in each bin of range, and the years in which they were counted.
Spectra = dict[str, tuple[Floats, float]]


def reliability_index(
    annual_damage: ArrayLike, years: ArrayLike, slope: float = 4, stress_cov: float = 0.1
) -> Floats:
    """The annual reliability index of a detail on an S-N curve of one slope.

    It is -Φ⁻¹ of the probability of failing in the year that ends at `years`, having lasted until
    that year began. By then, the probability of failure is Φ((ln D - μ) / s), for the Miner sum D:

    μ = 0.4 ln 10 - z(0.3) / 2 + m z(V) / 2,  s² = z(0.3) + (0.2 ln 10)² + m² z(V)

    with z(c) = ln(1 + c²). Miner's limit has a coefficient of variation of 0.3, and log10 N a
    standard deviation of 0.2 (Sørensen and Toft 2010). A usual target is 3.3.

    Parameters
    ----------
    annual_damage : array_like
        A year's Miner sum on the characteristic S-N curve, with no safety factor.
    years : array_like
        Years since commissioning.
    slope : float
        The S-N slope m.
    stress_cov : float
        The coefficient of variation V of the stress.

    Returns
    -------
    numpy.ndarray or float
        The index, in the shape that `annual_damage` and `years` broadcast to. It is infinite
        without damage.

    Examples
    --------
    >>> from fleetlife import reliability_index
    >>> reliability_index(0.02, [20, 30]).round(2).tolist()
    [3.17, 2.85]
    """
    from scipy.special import log_ndtr, ndtri_exp

    damage, age = np.asarray(annual_damage, float), np.asarray(years, float)
    if (damage < 0).any() or (age < 0).any() or not (slope > 0 and stress_cov >= 0):
        raise InputError(
            "reliability_index: annual_damage, years and stress_cov cannot be negative, and slope "
            "must be positive."
        )
    mean, miner, curve = _capacity(Reliability())
    stress = np.log1p(stress_cov**2)
    mean, spread = mean + slope * stress / 2, np.sqrt(miner + curve + slope**2 * stress)
    with np.errstate(divide="ignore"):
        before, after = (
            log_ndtr((mean - np.log(damage * t)) / spread) for t in (np.maximum(age - 1, 0), age)
        )
    return np.asarray(ndtri_exp(after - before))[()]


def _capacity(settings: Reliability) -> tuple[float, float, float]:
    """The mean logarithm of damage at failure, and its variances from Miner and the curve."""
    miner, curve = np.log1p(settings.miner_cov**2), settings.sn_log_std * np.log(10)
    return 2 * curve - miner / 2, miner, curve**2


def counted_cycles(record: DamageRecord) -> Spectra:
    arrays = record.load("spectrum", "coverage")
    return {
        signal: (arrays["spectrum"][s], np.nansum(arrays["coverage"][:, s]) / WINDOWS_PER_YEAR)
        for s, signal in enumerate(record.signals)
        if "spectrum" in arrays and arrays["spectrum"][s].any()
    }


def damage_by_scale(curve: SNCurve | float, spectra: Spectra, signal: str) -> Floats:
    """The logarithm of a year's damage, as the leaders' ranges are scaled by exp(_LOG_SCALES).

    `curve` may be a single slope. Past a knee, the effect of a factor depends on the ranges.
    """
    if not isinstance(curve, SNCurve):
        return np.asarray(curve * _LOG_SCALES - 4)
    cycles, years = spectra.get(signal, (np.empty(0), 0.0))
    if years:
        ranges_mpa, cycles = CENTRES_MPA[cycles > 0], cycles[cycles > 0] / years
    else:
        steps = np.arange(0.05, 25, 0.1)
        ranges_mpa, cycles = _USUAL_RANGE_MPA * steps, _USUAL_CYCLES_A_YEAR * 0.1 * np.exp(-steps)
    endured = curve.cycles_to_failure(np.outer(np.exp(_LOG_SCALES), ranges_mpa))
    return np.asarray(np.log(np.maximum((cycles / endured).sum(axis=1), _TINY)))


@dataclass(frozen=True)
class Indices:
    """One place: the index at the assessment, and the years from then until it meets the target.

    `annual` and `failed`, the probability of failure so far, are by `ages` in years. `shares` of
    the variance are by CAUSES.
    """

    index: float
    years_to_target: float
    ages: Floats
    annual: Floats
    failed: Floats
    shares: Floats


def reliability_indices(
    projection: Projection,
    signal: int,
    by_scale: Floats,
    safety_factor: float,
    extrapolation_error: float,
    settings: Reliability,
) -> Indices:
    """The projection's draws of damage, with `safety_factor` taken out of their stress again.

    The turbine has the leaders' spectrum, scaled until it does the turbine's damage.
    """
    from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

    mean, miner, curve = _capacity(settings)
    stress = np.log1p(settings.stress_cov**2)
    weights = np.exp(-(_STRESS_NODES**2) / 2)
    weights /= weights.sum()
    log_rate = np.log(max(projection.rate[signal], _TINY))
    own = np.interp(log_rate, by_scale, _LOG_SCALES).clip(-5, 5)
    scales = own + np.sqrt(stress) * _STRESS_NODES - stress / 2 - np.log(safety_factor)
    growth = np.interp(scales, _LOG_SCALES, by_scale) - np.interp(own, _LOG_SCALES, by_scale)
    growth = growth.clip(-30)  # Under a cut-off.
    # The probability of failure against damage, as a normal quantile: a line for one slope.
    log_damage = np.arange(-25, 15.0, 0.1)
    margin = (log_damage[:, None] + growth - mean) / np.sqrt(miner + curve)
    low, high = (logsumexp(log_ndtr(own), b=weights, axis=1) for own in (margin, -margin))
    quantile = np.where(low < high, 1, -1) * ndtri_exp(np.minimum(low, high))

    age = (projection.assessed - projection.began) / WINDOWS_PER_YEAR
    ages = np.r_[max(age, 1), _AGES]
    times, rows = np.unique(np.r_[ages - 1, ages], return_inverse=True)
    damage = _damage_at(projection, signal, times, age)
    drawn = np.interp(np.log(np.maximum(damage, _TINY)), log_damage, quantile, left=-np.inf)
    failed, lasted = (ndtr(own).mean(axis=0)[rows].reshape(2, -1) for own in (drawn, -drawn))
    chance = np.where(
        failed[1] < 0.5, ratio(failed[1] - failed[0], lasted[0]), 1 - ratio(lasted[1], lasted[0])
    )
    index = -ndtri(chance.clip(0, 1))
    reached = _first_below(_AGES, index[1:], settings.target_index)

    # The draws' spread in the year that decides, of which the extrapolation's part is known.
    deciding = np.abs(times - max(min(reached, _AGES[-1]), age)).argmin()
    drawn_variance = np.log(np.maximum(damage[:, deciding], _TINY)).var()
    of_stress = weights @ (growth - weights @ growth) ** 2
    of_table = min(extrapolation_error**2, drawn_variance)
    variances = np.array([miner, curve, of_stress, of_table, drawn_variance - of_table])
    return Indices(
        index[0], reached - age, _AGES, index[1:], failed[1, 1:], variances / variances.sum()
    )


def _damage_at(projection: Projection, signal: int, ages: Floats, age: float) -> Floats:
    """Damage by draw and age. That of the past is spread evenly over it."""
    some = slice(None, None, -(-len(projection.rate_draws) // _MOST_DRAWS))
    consumed, rate = (
        draws[some, signal, None] for draws in (projection.consumed_draws, projection.rate_draws)
    )
    ahead = projection.schedule.normal_years(projection.assessed, ages - age, signal)
    error = projection.scatter[signal] / np.sqrt(np.maximum(ahead, 1))
    future = rate * ahead * np.exp(error * projection.future_draws[some])
    return np.asarray(consumed * np.minimum(ages / (age or np.inf), 1) + future)


def _first_below(ages: Floats, index: Floats, target: float) -> float:
    if not (below := index < target).any():
        return np.inf
    if (k := int(below.argmax())) == 0:
        return 0.0
    return float(np.interp(target, index[[k, k - 1]].clip(-40, 40), ages[[k, k - 1]]))
