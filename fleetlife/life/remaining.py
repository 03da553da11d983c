"""The table of turbines: annual damage, consumed damage and remaining years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.job.assessment import Life
from fleetlife.leader.estimates import Estimate
from fleetlife.windows import WINDOWS_PER_YEAR, window_number


def turbine_table(
    estimates: Sequence[Estimate], life: Life | None, stop_window: int
) -> pd.DataFrame:
    """A row for each turbine and signal. Without `life` the life columns are empty."""
    age_years = np.nan
    if life:
        assessed = window_number(life.assessed) if life.assessed else stop_window
        age_years = float(assessed - window_number(life.commissioned)) / WINDOWS_PER_YEAR
        if age_years < 0:
            raise InputError("life.commissioned is after the date of assessment. Correct it.")
    frames = []
    for estimate in estimates:
        low, high = np.percentile(estimate.draws, [5, 95], axis=0)
        with np.errstate(divide="ignore"):
            years = [1 / annual - age_years for annual in (estimate.annual, high, low)]
        columns = {
            "turbine": estimate.turbine,
            "signal": estimate.signals,
            "role": estimate.role,
            "annual_damage": estimate.annual,
            "annual_damage_p05": low,
            "annual_damage_p95": high,
            "low_frequency_factor": estimate.low_frequency,
            "consumed_damage": estimate.annual * age_years,
            "remaining_years": years[0],
            "remaining_years_p05": years[1],
            "remaining_years_p95": years[2],
            "uncovered_share": estimate.uncovered,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
