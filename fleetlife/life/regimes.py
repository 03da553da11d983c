"""Damage under the job's dated regimes, as a factor on that of normal operation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import JobKeyError
from fleetlife.leader.climates import regime_key
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.history import Timeline
from fleetlife.settings.life import Life, Period
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

_FOREVER_YEARS = 1e9
_LEAST_DAYS, _ADVISED_DAYS = 14, 90
_MUCH = 0.2  # Of normal operation's damage.


@dataclass(frozen=True)
class Schedule:
    """`factors` by period and signal. Each period lasts from its window in `starts` to the next.

    `contradicted` and `brief` have the numbers, from 1, of the regimes that the record overrules
    and of those whose saving rests on few recorded days.
    """

    starts: NDArray[np.int64]
    factors: Floats
    contradicted: tuple[int, ...] = ()
    brief: tuple[int, ...] = ()

    def at(self, windows: NDArray[np.int64]) -> Floats:
        return self.factors[np.searchsorted(self.starts, windows, side="right") - 1]

    def normal_years(self, since: int, years: Floats, signal: int) -> Floats:
        """The years of normal operation that do the damage of so many years from a window on."""
        return np.asarray(np.interp(years, *self._ahead(since, signal)))

    def calendar_years(self, since: int, normal_years: Floats) -> Floats:
        """The inverse, for every signal along the last axis. A spent life is left as it is."""
        if len(self.starts) == 1:
            return normal_years
        years = normal_years.copy()
        for signal in range(years.shape[-1]):
            calendar, normal = self._ahead(since, signal)
            own = years[..., signal]
            own[...] = np.where(own > 0, np.interp(own, normal, calendar, right=np.inf), own)
        return years

    def _ahead(self, since: int, signal: int) -> tuple[Floats, Floats]:
        starts = np.r_[since, self.starts[self.starts > since]]
        calendar = np.r_[(starts - since) / WINDOWS_PER_YEAR, _FOREVER_YEARS]
        return calendar, np.r_[0, np.cumsum(np.diff(calendar) * self.at(starts)[:, signal])]


def schedule(estimate: Estimate, life: Life, recorded: Timeline, normal: Timeline) -> Schedule:
    own = {n: regime for n, regime in enumerate(life.regimes) if regime.covers(estimate.turbine)}
    edges = [
        edge for regime in own.values() for edge in (regime.windows.start, regime.windows.stop)
    ]
    last = Period().windows.stop  # A regime without an end goes on for good.
    starts = np.unique([0, *(edge for edge in edges if edge < last)])
    factors = np.ones((len(starts), len(estimate.signals)))
    windows, places = recorded.days * WINDOWS_PER_DAY, estimate.places
    holder = np.full(len(windows), -1)
    for number, regime in own.items():
        holder[regime.holds(windows)] = number

    def shown(days: NDArray[np.bool_]) -> Floats:
        return ratio(recorded.damage[days].sum(axis=0), normal.damage[days].sum(axis=0), 1.0)

    contradicted, brief = [], []
    for number, regime in own.items():
        factor = estimate.climates.get(regime_key(number), np.ones(len(estimate.signals)))
        held = holder == number
        if regime.operation == "as_recorded" and len(windows):
            if not (days := regime.holds(windows)).any():
                raise JobKeyError(
                    f"life.regimes: number {number + 1} is as_recorded, but {estimate.turbine} has "
                    "no record within its dates. Widen them, or give another operation."
                )
            factor = shown(days)
            few = days.sum() < min(_ADVISED_DAYS, len(regime.windows) / WINDOWS_PER_DAY / 2)
            brief += [number + 1] if few and (factor[places] < 1 - _MUCH).any() else []
        elif held.sum() >= _LEAST_DAYS and (shown(held) > factor + _MUCH)[places].any():
            factor = np.maximum(factor, shown(held))
            contradicted.append(number + 1)
        factors[regime.holds(starts)] = factor
    return Schedule(starts, factors, tuple(contradicted), tuple(brief))
