"""What wakes leave in SCADA, by direction: the check of a layout, and wakes learned without one."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.scada.conditions import Conditions, State
from fleetlife.scada.wakes import DIRECTIONS, expected_deficit

_LEAST_WINDOWS = 500
_METRES_PER_FOOT = 0.3048
_LEAST_SPACING, _USUAL_SPACING, _MOST_SPACING = 1.2, 5.0, 60.0
# Correlations between the deficits that are seen and those that the layout predicts.
_MATCH, _NO_MATCH, _CLEARLY_BETTER = 0.5, 0.3, 0.1
_VISIBLE_DEFICIT = 0.015
# The logarithm of turbulence over the free wind's, on the axis of a wake at five diameters.
USUAL_EXCESS = 0.45


@dataclass(frozen=True)
class Profiles:
    """By turbine and degree: a quantity's mean less the farm's, and the windows behind it."""

    mean: Floats
    windows: Floats


def _smoothed(x: Floats, width_deg: float) -> Floats:
    """A Gaussian mean round the compass, to four deviations."""
    degrees = np.arange(DIRECTIONS)
    apart = np.minimum(degrees, DIRECTIONS - degrees)
    weights = np.exp(-0.5 * (apart / width_deg) ** 2) * (apart <= 4 * width_deg)
    return np.asarray(x @ (weights / weights.sum())[degrees[:, None] - degrees])


def _profiles(
    samples: list[Conditions], values: list[Floats], direction: NDArray[np.int16], top_m_s: float
) -> Profiles | None:
    """From production below rated wind, where wakes are deepest. Samples share their windows."""
    wind = np.array([own.column("wind_speed") for own in samples], float)
    usable = np.array([(own.state == State.PRODUCTION) & ~own.filled for own in samples])
    usable &= np.isfinite(values) & np.isfinite(wind) & (direction >= 0)
    count = usable.sum(axis=0)
    farm_wind, farm = (ratio(np.where(usable, x, 0).sum(axis=0), count) for x in (wind, values))
    usable &= (count > 1) & (farm_wind > 5) & (farm_wind < top_m_s)
    if usable.any(axis=0).sum() < _LEAST_WINDOWS:
        return None
    sums = np.zeros((2, len(samples), DIRECTIONS))
    for number, (rows, own) in enumerate(zip(usable, values, strict=True)):
        for k, weights in enumerate((None, (own - farm)[rows])):
            sums[k, number] = np.bincount(direction[rows], weights, DIRECTIONS)
    windows, total = _smoothed(sums, 2)
    # The small extra count draws directions with hardly any windows towards no difference.
    return Profiles(total / (windows + 0.2), windows)


def _log(values: NDArray[np.float32]) -> Floats:
    return np.log(np.where(values > 0, values, np.nan), dtype=float)


def deficit_profiles(samples: list[Conditions], direction: NDArray[np.int16]) -> Profiles | None:
    """The loss of wind speed that power implies, or that the anemometers read."""
    name, power = (
        ("power", 3) if all("power" in own.values for own in samples) else ("wind_speed", 1)
    )
    return _profiles(samples, [-_log(own.column(name)) / power for own in samples], direction, 9.5)


def learned_wakes(
    samples: list[Conditions], direction: NDArray[np.int16]
) -> tuple[Floats, Floats] | None:
    """By turbine and degree: the excess of turbulence over the least waked turbines', in units of
    a usual wake's, and its change over ten degrees. Without turbulence the deficit stands in."""
    if any("turbulence" in own.values for own in samples):
        values = [_log(own.column("turbulence")) for own in samples]
    else:
        values = [-2 * _log(own.column("wind_speed")) for own in samples]
    if (seen := _profiles(samples, values, direction, 12)) is None:
        return None
    known = seen.windows.sum(axis=1) >= _LEAST_WINDOWS / 2
    if known.sum() < 2:
        return None
    excess = (seen.mean - np.quantile(seen.mean[known], 0.1, axis=0)).clip(0) / USUAL_EXCESS
    excess[~known] = np.nan
    smooth = _smoothed(excess, 2)
    return excess, 5 * (np.roll(smooth, -1, axis=1) - np.roll(smooth, 1, axis=1))


@dataclass(frozen=True)
class LayoutMatch:
    """How a layout must be changed to explain the deficits.

    `turn_deg` is the nacelles' direction less the layout's, after any swap of the axes. `scale` is
    not 1 if the unit is wrong. `misplaced` numbers turbines whose own deficits do not fit.
    """

    fits: bool = True
    scale: float = 1.0
    swapped: bool = False
    turn_deg: int = 0
    misplaced: tuple[int, ...] = ()


@dataclass(frozen=True)
class _Trial:
    """`correlation` is by degree of turn; the rest are at the best, `own_` by turbine."""

    correlation: Floats
    turn: int
    slope: float
    own_correlation: Floats
    own_size: Floats

    @property
    def best(self) -> float:
        return float(self.correlation[self.turn])


def _narrow(x: Floats, windows: Floats) -> Floats:
    """Without the broad changes with direction that hills, and a sensor's bias, also make."""
    return x - ratio(_smoothed(x * windows, 25), _smoothed(windows, 25))


def _trial(seen: Profiles, rows: NDArray[np.intp], positions: Floats, diameters: Floats) -> _Trial:
    deficits = np.array([expected_deficit(positions, diameters, row) for row in rows])
    expected = _narrow(deficits - deficits.mean(axis=0), np.ones(deficits.shape))
    weight = np.sqrt(seen.windows)
    observed = _narrow(seen.mean, weight)

    def by_turn(x: Floats, y: Floats) -> Floats:
        return np.fft.irfft(np.fft.rfft(x) * np.fft.rfft(y).conj(), DIRECTIONS)

    both, predicted = by_turn(weight * observed, expected), by_turn(weight, expected**2).clip(0)
    measured = (weight * observed**2).sum(axis=1)
    correlation = ratio(both.sum(axis=0), np.sqrt(predicted.sum(axis=0) * measured.sum()))
    turn = int(correlation.argmax())
    both, predicted = both[:, turn], predicted[:, turn]
    return _Trial(
        correlation,
        turn,
        float(both.sum() / (predicted.sum() or np.inf)),
        ratio(both, np.sqrt(predicted * measured)),
        np.sqrt(ratio(predicted, weight.sum(axis=1))),
    )


def nearest_spacing(positions_m: Floats, diameters_m: Floats) -> float:
    """The median distance from a turbine to its nearest neighbour, in diameters."""
    apart = np.hypot(*(positions_m[:, None] - positions_m).T) / diameters_m
    return float(np.median(np.sort(apart, axis=1)[:, 1]))


def match_layout(
    seen: Profiles | None, rows: NDArray[np.intp], positions_m: Floats, diameters_m: Floats
) -> LayoutMatch:
    """`rows` gives the place in the layout of each turbine in `seen`."""
    spacing = nearest_spacing(positions_m, diameters_m)
    if spacing < _LEAST_SPACING:
        return LayoutMatch(False, _USUAL_SPACING / max(spacing, 1e-9))
    if seen is None:
        return LayoutMatch()
    scales = [_METRES_PER_FOOT, 1 / _METRES_PER_FOOT]
    scales += [_USUAL_SPACING / spacing] * (spacing > _MOST_SPACING)
    trials = {
        (scale, swap): _trial(seen, rows, scale * positions_m[:, :: 1 - 2 * swap], diameters_m)
        for scale, swap in product([1.0, *scales], (False, True))
        if scale * spacing >= _LEAST_SPACING
    }
    swapped = trials[1.0, True].best > max(trials[1.0, False].best + _CLEARLY_BETTER, _MATCH)
    given = trials[1.0, swapped]

    def misjudged(trial: _Trial) -> float:
        return abs(float(np.log(max(trial.slope, 1e-3))))

    for (scale, _), other in trials.items():
        closer = misjudged(other) < misjudged(given) - 0.3 or given.best < _NO_MATCH
        if scale != 1 and other.best > max(given.best, _MATCH) and closer:
            return LayoutMatch(False, scale)
    visible = given.own_size > _VISIBLE_DEFICIT
    if given.best < _MATCH:
        return LayoutMatch(fits=given.best > _NO_MATCH or visible.mean() < 0.5)
    turn = (given.turn + 180) % 360 - 180
    if abs(turn) > 20 and given.best < given.correlation[0] + _CLEARLY_BETTER:
        turn = 0
    misplaced = visible & (given.own_correlation < given.best / 3)
    return LayoutMatch(True, 1.0, swapped, turn, tuple(np.flatnonzero(misplaced).tolist()))
