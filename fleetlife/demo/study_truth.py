"""What the structural studies should find, from the simulated stress and its constants."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.demo.tower import FIRST_MODE_HZ, OVERHANG_KNM, RATE_HZ, STIFFNESS_GNM_PER_RAD, Day
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.windows import WINDOWS_PER_DAY

_FOURTH_POWER = SNCurve((4,), (0,))
# The concrete section of job.yaml: compression at rest, stress ratio, and fatigue strength.
_AT_REST_MPA, _STRESS_RATIO, _STRENGTH_MPA = 16, 0.1, 0.85 * 60 * (1 - 60 / 400)


@dataclass(frozen=True)
class DayLoads:
    """The largest bending, and fore-aft's sum of range**4 at the full rate and at 1 Hz."""

    peak_mpa: float
    power_sums: Floats


def day_loads(day: Day) -> DayLoads:
    windows = day.fore_aft.reshape(WINDOWS_PER_DAY, -1)
    sums = [
        damage_along_last_axis(windows[:, ::n], _FOURTH_POWER, 1, 0).sum() for n in (1, RATE_HZ)
    ]
    return DayLoads(float(np.hypot(day.fore_aft, day.side_side).max()), np.array(sums))


def study_truth(turbine: str, days: Sequence[DayLoads]) -> Iterator[tuple[str, str, str, float]]:
    """A leader's rows of truth_studies.csv."""
    peak_mpa = max(day.peak_mpa for day in days)
    full, slow = np.sum([day.power_sums for day in days], axis=0)
    level = (_AT_REST_MPA + _STRESS_RATIO * peak_mpa) / _STRENGTH_MPA
    yield turbine, "foundation", "stiffness_gnm_per_rad", STIFFNESS_GNM_PER_RAD
    yield turbine, "campaign", "del_kept_at_1_hz", float(slow / full) ** 0.25
    yield turbine, "frequency", "frequency_hz", FIRST_MODE_HZ
    yield turbine, "extremes", "largest_mpa", peak_mpa
    yield turbine, "extremes_overhang", "overhang_knm", OVERHANG_KNM
    yield turbine, "concrete", "highest_level", level


def studies_against_truth(truth: pd.DataFrame, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The truth with what the studies found beside it, where they found anything."""

    def found(turbine: str, table: str, quantity: str) -> float:
        if table not in tables:
            return np.nan
        rows = tables[table][tables[table]["turbine"] == turbine]
        if table == "campaign":
            return 1 + float(rows["del_error"][rows["rate_hz"] == 1][:1].median())
        return float(rows[quantity].median())

    keys = truth[["turbine", "table", "quantity"]].itertuples(index=False)
    both = truth.assign(found=[found(*key) for key in keys]).dropna()
    return both.assign(error=both["found"] / both["truth"] - 1)
