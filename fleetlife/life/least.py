"""Each turbine's least life, of all its components and routes."""

import pandas as pd


def least_lives(components: pd.DataFrame) -> pd.DataFrame:
    """`least_years`, its `component`, and `least_years_p05`, by turbine.

    The low end is the least of all components, so it may be another's than the estimate.
    """
    lives = components[components["status"].isin(["assessed", "spent"])]
    lives = lives.astype({"remaining_years": float, "remaining_years_p05": float})
    least = lives.sort_values("remaining_years", kind="stable").drop_duplicates("turbine")
    least = least.set_index("turbine")[["component", "remaining_years"]]
    low = lives.groupby("turbine")["remaining_years_p05"].min().reindex(least.index)
    return least.rename(columns={"remaining_years": "least_years"}).assign(
        least_years_p05=low.clip(upper=least["remaining_years"])
    )
