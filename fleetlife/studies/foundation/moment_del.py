"""Fatigue of the overturning moment, and carrying it through a turbine's power history."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError
from fleetlife.fatigue.cycles import count_cycles, require_positive
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.studies import Foundation
from fleetlife.studies.samples import Bendings
from fleetlife.windows import WINDOW_S

_POWER_BIN_KW, _WIND_BIN_M_S, _RATED_SHARE = 25, 0.5, 0.97
_Z_99 = 2.326
# Entries of a window's sums. Between the last two lie the first and second moments of the cycles'
# ranges and of their means.
POWER_SUM, CYCLES, VIBRATIONS = 0, 1, 6


def goodman_del(
    ranges: ArrayLike,
    means: ArrayLike,
    counts: ArrayLike,
    *,
    slope: float,
    n_eq: float,
    ultimate: float | None = None,
    reference_mean: float = 0.0,
) -> float:
    """The damage-equivalent load of cycles, with Goodman's correction for their means.

    DEL = (sum n [S (U - |reference mean|) / (U - |mean|)]**m / n_eq)**(1/m).

    Parameters
    ----------
    ranges, means : array_like
        Each cycle's range S and its mean, in any one unit of load, such as MN*m.
    counts : array_like
        The number n of each.
    slope : float
        The S-N slope m.
    n_eq : float
        The number of equivalent cycles.
    ultimate : float, optional
        The ultimate load U, in the same unit. Without it there is no correction.
    reference_mean : float
        The mean that cycles are corrected to, in the same unit.

    Returns
    -------
    float
        The equivalent range, in the unit of `ranges`.

    Examples
    --------
    >>> goodman_del([10], [50], [1e7], slope=4, n_eq=1e7, ultimate=100)
    20.0
    """
    require_positive(slope=slope, n_eq=n_eq)
    size, mean = np.asarray(ranges, float), np.asarray(means, float)
    corrected = goodman_ranges(size, mean, ultimate, reference_mean)
    return float((np.asarray(counts) @ corrected**slope / n_eq) ** (1 / slope))


def goodman_ranges(
    ranges: Floats, means: Floats, ultimate: float | None, reference: float
) -> Floats:
    """The ranges that would do the same damage about the reference mean."""
    if ultimate is None:
        return ranges
    if (np.abs(means) >= ultimate).any():
        raise InputError(
            f"A cycle's mean of {np.abs(means).max():.3g} reaches the ultimate load of "
            f"{ultimate:g}. Check it."
        )
    return ranges * (ultimate - abs(reference)) / (ultimate - np.abs(means))


def count_moment(settings: tuple[Foundation, float], windows: int, bendings: Bendings) -> Arrays:
    """The sums of each window, from the cycles of the moment's magnitude."""
    own, modulus_m3 = settings
    sums = np.full((windows, VIBRATIONS + 1), np.nan)
    for w, z in bendings:
        moment = modulus_m3 * np.abs(z)
        cycles = count_cycles(moment)
        size, mean = cycles.range, cycles.mean
        corrected = goodman_ranges(size, mean, own.ultimate_moment_mnm, own.reference_mean_mnm)
        terms = corrected**own.slope, size**0, size, size**2, mean, mean**2
        # Steps change sign twice in each cycle of the tower's vibration.
        steps = np.diff(moment[:: max(1, round(len(moment) / WINDOW_S / 2))])
        sums[w] = *(cycles.count @ term for term in terms), np.count_nonzero(np.diff(steps > 0)) / 2
    return {"sums": sums}


@dataclass(frozen=True)
class PowerBins:
    """Each bin's power sum for one window: its measured mean, and at the design values.

    `factors` are the measured DEL over that of the design values: first with the counted cycles,
    and then with cycles at the natural frequency. `cycle_ratio` is the first over the second.
    """

    rated_kw: float
    bins: NDArray[np.int64]
    measured: Floats
    designed: Floats
    factors: tuple[float, float]
    cycle_ratio: float


def _bin(conditions: Conditions, rated_kw: float) -> NDArray[np.int64]:
    """Steps of power; at rated power, and at a standstill, steps of wind."""
    power, wind = conditions.column("power"), conditions.column("wind_speed") // _WIND_BIN_M_S
    by_power = np.where(power <= 0, wind - 10_000, power // _POWER_BIN_KW)
    return np.where(power >= _RATED_SHARE * rated_kw, wind + 100_000, by_power).astype(np.int64)


def fit_power_bins(
    leaders: Iterable[tuple[Conditions, Floats]],
    power_kw: NDArray[np.float32],
    frequency_hz: float,
    settings: Foundation,
) -> PowerBins:
    """From windows that have power, wind and a row of `count_moment`; `power_kw` is all theirs."""
    rated_kw = float(np.percentile(power_kw, 99.5))
    by_leader = (
        pd.DataFrame(sums[:, :VIBRATIONS]).assign(windows=1).groupby(_bin(seen, rated_kw)).sum()
        for seen, sums in leaders
    )
    table = pd.concat(by_leader).groupby(level=0).sum()
    bins, (power, cycles, *moments, windows) = table.index.to_numpy(), table.to_numpy().T
    size, size_2, mean, mean_2 = (total / np.maximum(cycles, 0.5) for total in moments)
    size, mean = (
        x + _Z_99 * np.sqrt(np.maximum(x2 - x * x, 0)) for x, x2 in ((size, size_2), (mean, mean_2))
    )
    goodman = settings.ultimate_moment_mnm, settings.reference_mean_mnm
    one_cycle = goodman_ranges(size, mean, *goodman) ** settings.slope
    designed = WINDOW_S * frequency_hz * one_cycle
    totals = cycles @ one_cycle, windows @ designed
    first, second = ((power.sum() / total) ** (1 / settings.slope) for total in totals)
    designed = designed * second**settings.slope
    cycle_ratio = cycles.sum() / windows.sum() / (WINDOW_S * frequency_hz)
    return PowerBins(rated_kw, bins, power / windows, designed, (first, second), cycle_ratio)


def predict_power_sums(model: PowerBins, conditions: Conditions) -> tuple[float, float, float]:
    """Mean sum of n S**m in a window, measured and at design values; share in unseen bins."""
    own = _bin(conditions, model.rated_kw)
    nearest = np.rint(np.interp(own, model.bins, np.arange(len(model.bins)))).astype(int)
    unseen = float(np.mean(model.bins[nearest] != own))
    return model.measured[nearest].mean(), model.designed[nearest].mean(), unseen
