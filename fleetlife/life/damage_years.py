"""A turbine's damage year by year, from commissioning through the forecast."""

import numpy as np
import pandas as pd

from fleetlife.life.remaining import RemainingLife
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

_MOST_YEARS_AHEAD = 60


def damage_years(left: RemainingLife, s: int, interval: list[float]) -> pd.DataFrame:
    """One signal's rows of damage_years.csv. `interval` is that of its remaining years."""
    own, source = left.projection, left.sources[s]
    year = left.past.days.astype("datetime64[D]").astype("datetime64[Y]")
    years, first = np.unique(year, return_index=True)
    past = {
        basis: np.add.reduceat(damage[:, source], first) if len(first) else np.empty(0)
        for basis, damage in left.past.damage.items()
    }
    today = np.datetime64(own.assessed // WINDOWS_PER_DAY, "D")
    past_ends = np.minimum((years + 1).astype("datetime64[D]"), today)

    design_left = (left.design_end - own.assessed) / WINDOWS_PER_YEAR
    horizon = min(np.nanmax([interval[1], design_left, 1]), _MOST_YEARS_AHEAD)
    coming = today.astype("datetime64[Y]") + np.arange(int(horizon) + 2)
    ends = (coming + 1).astype("datetime64[D]")
    ahead = (ends.astype(int) * WINDOWS_PER_DAY - own.assessed) / WINDOWS_PER_YEAR
    normal = own.schedule.normal_years(own.assessed, np.r_[0, ahead], s)
    forecast = own.rate[s] * np.diff(normal)

    # The draws are those of the life, so the band meets the limit at the ends of its interval.
    known = own.schedule.normal_years(own.assessed, np.clip(interval, 0, ahead[-1]), s)
    knots = np.unique(np.r_[0, np.nan_to_num(known), normal[-1]])
    error = own.future_error(own.schedule.normal_years(own.assessed, left.remaining[s], s))[s]
    rate = own.rate_draws[:, s] * np.exp(error * own.future_draws[:, 0])
    drawn = np.percentile(own.consumed_draws[:, s] + knots[:, None] * rate, [5, 95], axis=1)

    before, after = np.zeros(len(years)), np.zeros(len(coming))
    bands = (np.r_[before * np.nan, np.interp(normal, knots, end)] for end in drawn)
    low, high = (np.delete(band, max(len(years) - 1, 0)) for band in bands)
    return pd.DataFrame(
        {
            "year": np.r_[years, coming].astype(int) + 1970,
            "until": np.r_[past_ends, ends].astype(str),
            **{basis: np.r_[damage, after] for basis, damage in past.items()},
            "forecast": np.r_[before, forecast],
            "consumed_damage": np.cumsum(np.r_[sum(past.values()), forecast]),
            "consumed_damage_p05": low,
            "consumed_damage_p95": high,
        }
    )
