"""ranking.csv and capacity.csv: every turbine of a portfolio, and what ends in each year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.life.remaining import dates
from fleetlife.report.governing import governing_lives
from fleetlife.report.results import Results
from fleetlife.report.summary import turbine_anchor
from fleetlife.tables import declarations
from fleetlife.windows import window_number

ENDS = ("", "_p05", "_p95")
_YEARS = [f"remaining_years{end}" for end in ENDS]
_UNBROKEN_YEARS = 50  # So far ahead, capacity.csv also has the years in which nothing ends.


def turbine_rows(results: Results, report: str) -> pd.DataFrame:
    """A farm's turbines as its own report has them. `report` is the link to that."""
    if "life" in results.tables:
        rows = governing_lives(results.tables)
        rows = rows.assign(remaining_years_p05=rows["low_end"], alarmed_component=rows["alarm"])
        links = [f"{report}#{turbine_anchor(name)}" for name in rows["turbine"]]
    else:  # Its turbines have no lives, and no views of their own.
        names = [
            *results.run["job"]["leaders"],
            *results.tables.get("scada", {}).get("turbine", ()),
        ]
        rows = pd.DataFrame({"turbine": list(dict.fromkeys(names))}, dtype=str)
        alarms = results.findings.query("severity == 'alarm'")
        codes = (alarms["code"][alarms["turbine"].isin(["", name])] for name in rows["turbine"])
        rows, links = (
            rows.assign(alarms=[" ".join(own.unique()) for own in codes]),
            [report] * len(rows),
        )
    ratings = [_rating(results.run, name) for name in rows["turbine"]]
    rows[["rated_kw", "rated_source"]] = pd.DataFrame(ratings, columns=["kw", "source"])
    return rows.assign(report=links)


def _rating(run: Mapping[str, Any], turbine: str) -> tuple[float, str]:
    """Rated power in kW, and where it comes from."""
    job = run["job"]
    rotors = [own["rotor"] for own in job["groups"].values() if turbine in own["turbines"]]
    rotor: Mapping[str, Any] = next(filter(None, [*rotors, job["rotor"]]), {})
    given = {
        "rotor.rated_kw": rotor.get("rated_kw"),
        "studies.economics.rated_mw": 1000 * (_economics(job).get("rated_mw") or 0),
        "scada": run["settled"].get("top_power_kw", {}).get(turbine),
    }
    return next(((kw, source) for source, kw in given.items() if kw), (np.nan, "missing"))


def _economics(job: Mapping[str, Any]) -> Mapping[str, Any]:
    return job["studies"].get("economics") or {}


def ranking_table(turbines: Mapping[str, pd.DataFrame], farms: pd.DataFrame) -> pd.DataFrame:
    """Each farm's `turbine_rows`, the first to reach its end first.

    A farm counts its years from its own assessment. Here all count from the latest of them, so a
    farm whose record ends earlier has the time since then taken off.
    """
    declared = declarations()["ranking"].columns
    parts = [own.assign(farm=farm) for farm, own in turbines.items() if len(own)]
    rows = pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=list(declared))
    for name, own in declared.items():
        text = own.type in ("text", "date")
        rows[name] = rows[name].astype(object).fillna("") if text else rows[name].astype(float)
    if (has_life := rows["remaining_years"].notna()).any():
        assessed = pd.to_datetime(rows["assessed"].where(has_life))
        latest = assessed.max()
        rows[_YEARS] = rows[_YEARS].sub((latest - assessed).dt.days / 365.25, axis="index")
        rows["counted_from"] = np.where(has_life, f"{latest:%Y-%m-%d}", "")
        for end in ENDS:
            years = rows[f"remaining_years{end}"].to_numpy()
            rows[f"end_of_life{end}"] = dates(window_number(latest.to_datetime64()), years)
    rows["comparable"] = rows["farm"].isin(farms["farm"][farms["comparable"]])
    order = {"remaining_years": True, "annual_damage": False, "farm": True, "turbine": True}
    rows = rows.sort_values(list(order), ascending=list(order.values()), ignore_index=True)
    ranks = pd.Series(rows.index + 1, dtype="Int64")
    return rows.assign(rank=ranks.where(rows["remaining_years"].notna()))


def capacity_table(ranking: pd.DataFrame) -> pd.DataFrame:
    """The turbines and rated power that reach their end in each year, and until then.

    At the low end, a component under an alarm has no years to count on, and ends its turbine now.
    """
    lived = ranking[ranking["remaining_years"].notna()]
    if lived.empty:
        return pd.DataFrame(columns=list(declarations()["capacity"].columns))
    now = int(lived["counted_from"].iloc[0][:4])
    ends = {end: _years_of(lived[f"end_of_life{end}"]) for end in ("", "_p05")}
    ends["_p05"] = np.fmin(ends["_p05"], np.where(lived["alarmed_component"] != "", now, np.nan))
    known = pd.concat(ends.values()).dropna().astype(int)
    last = min(max(known, default=now), now + _UNBROKEN_YEARS)
    years = pd.Index(sorted({now, *range(now, last + 1), *known}), name="year")
    table = pd.DataFrame(index=years)
    for end, year in ends.items():
        ending = lived["rated_kw"].groupby(year)
        table[f"turbines{end}"] = ending.size().reindex(years, fill_value=0)
        table[f"capacity_mw{end}"] = ending.sum().reindex(years, fill_value=0) / 1000
        table[f"cumulative_mw{end}"] = table[f"capacity_mw{end}"].cumsum()
        table[f"unrated_turbines{end}"] = table[f"turbines{end}"] - ending.count().reindex(
            years, fill_value=0
        )
    return table.round(6).reset_index()[list(declarations()["capacity"].columns)]


def _years_of(days: pd.Series) -> pd.Series:
    """NaN for a life too long to have a date."""
    return pd.to_numeric(days.str.rsplit("-", n=2).str[0], errors="coerce").astype(float)
