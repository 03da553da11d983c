"""Gaps that the whole farm shares, and whether they fall in strong wind."""

import numpy as np

from fleetlife.findings import Finding, advised
from fleetlife.scada.filling import Sums
from fleetlife.windows import WINDOWS_PER_DAY

_LONGEST_GAP = 2 * WINDOWS_PER_DAY  # The wind at its ends says little of a longer one.
_DAMAGE_EXPONENT = 4
_MUCH_LOST = 1.1


def storm_gaps(sums: Sums) -> tuple[float, list[Finding]]:
    """The factor by which the farm's shared gaps make damage too low, if it is large; else 1.

    Nothing fills them, so they are taken to resemble the rest. Here their wind is interpolated.
    """
    if "wind_speed" not in sums or len(known := np.flatnonzero(sums["wind_speed count"])) < 2:
        return 1.0, []
    wind = sums["wind_speed"][known].astype(float) / sums["wind_speed count"][known]
    lengths = np.diff(known) - 1
    lengths[lengths > _LONGEST_GAP] = 0
    within = (wind[1:] + wind[:-1]) / 2
    recorded, lost = np.sum(wind**_DAMAGE_EXPONENT), lengths @ within**_DAMAGE_EXPONENT
    factor = (1 + lost / (recorded or np.inf)) / (1 + lengths.sum() / len(known))
    if factor < _MUCH_LOST:
        return 1.0, []
    facts = (
        f"No turbine has SCADA in {lengths.sum():,} windows whose gaps begin and end in "
        f"{lengths @ within / lengths.sum():.1f} m/s on average, against {wind.mean():.1f} m/s in "
        f"the record. They may add {factor - 1:.0%} or more to the damage."
    )
    return float(factor), [advised("scada-gaps-in-strong-wind", (), facts)]
