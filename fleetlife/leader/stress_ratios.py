"""A turbine's known ratio of stress, as a factor on damage that errs towards more."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.site import Turbine

_SLOPES_OF_STEEL = (3.0, 5.0)
# Ranges that cross a cut-off make damage grow faster than any branch does.
_STEEPER_WITH_CUTOFF = 2.0


@dataclass(frozen=True)
class StressRatios:
    """Each turbine's stress over that of the structure that the model stands for.

    Damage goes as stress to a power between the least and the greatest of the S-N `slopes`.
    """

    ratios: dict[str, float] = field(default_factory=dict)
    slopes: tuple[float, float] = _SLOPES_OF_STEEL
    leaders: tuple[str, ...] = ()

    def _powers(self, turbine: str) -> list[float]:
        return [self.ratios.get(turbine, 1.0) ** slope for slope in self.slopes]

    def factor(self, turbine: str) -> float:
        """The turbine's damage over the model's: the least for a leader, so that the model is not
        too low, and the most for a follower."""
        return (min if turbine in self.leaders else max)(self._powers(turbine))

    def doubt(self, turbine: str) -> float:
        """A standard deviation with which a 90 % interval reaches the other slope's damage."""
        if turbine in self.leaders:
            return 0.0
        own, *leaders = (np.ptp(np.log(self._powers(name))) for name in (turbine, *self.leaders))
        return float(own + sum(leaders) / max(len(leaders), 1)) / 1.645


def stress_ratios(
    turbines: Mapping[str, Turbine], names: list[str], leaders: list[str], fatigue: Fatigue | None
) -> StressRatios:
    """The model stands for the median leader, so a follower like it needs no slope at all."""
    given = {name: turbines[name].stress_ratio if name in turbines else 1.0 for name in names}
    usual = sorted(given[name] for name in leaders)[(len(leaders) - 1) // 2]
    slopes = _SLOPES_OF_STEEL
    if fatigue:
        curve = fatigue.sn_curve
        slopes = (
            min(curve.slopes),
            max(curve.slopes) + _STEEPER_WITH_CUTOFF * (curve.cutoff_mpa > 0),
        )
    return StressRatios({name: own / usual for name, own in given.items()}, slopes, tuple(leaders))
