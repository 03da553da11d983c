"""Each turbine's least life over all its components and routes."""

from math import nan
from typing import Any

import pandas as pd

from fleetlife.report.summary import ROUTES, place
from fleetlife.tables import Tables

TOWER = "tower"
_YEARS = ["remaining_years", "remaining_years_p05", "remaining_years_p95"]
_ABOUT = ["turbine", "role", "group", "annual_damage", "assessed", "design_end"]


def all_lives(tables: Tables) -> pd.DataFrame:
    """A row for each turbine's tower by each route, and for each other component with a life."""
    columns = ["turbine", "component", "route", "detail", "signal", "place", *_YEARS]
    parts = tables.get("components", pd.DataFrame(columns=["component", "status"]))
    parts = parts[parts["status"].isin(["assessed", "spent"]) & (parts["component"] != TOWER)]
    routes = tables.get("routes", pd.DataFrame()).assign(component=TOWER)
    lives = pd.concat([routes, parts.assign(route="miner")], ignore_index=True)
    lives = lives.reindex(columns=columns).astype(dict.fromkeys(_YEARS, float))
    keys = ["turbine", "detail", "signal"]
    places = tables.get("details", tables["life"]).reindex(columns=[*keys, "bearing_deg"])
    bearings = {(*key,): bearing for *key, bearing in places.itertuples(index=False)}
    lives["bearing_deg"] = [bearings.get(key, nan) for key in lives[keys].itertuples(index=False)]
    return lives.dropna(subset="remaining_years").sort_values("remaining_years", kind="stable")


def governing_lives(tables: Tables) -> pd.DataFrame:
    """A row for each turbine, the least life first, and those without one last.

    It is the turbine's least row of `all_lives`. `low_end` is the least low end of them all, which
    may be another route's. `alarm` names the components under an alarm, which leaves no years to
    count on, and `alarms` the codes of the findings that are alarms for it or for the whole farm.
    """
    lives = all_lives(tables)
    least = lives.drop_duplicates("turbine").set_index("turbine")
    least["low_end"] = lives.groupby("turbine")[_YEARS[:2]].min().min(axis=1)
    rows = tables["life"][_ABOUT].join(least, on="turbine")
    parts = tables.get("components", pd.DataFrame(columns=["turbine", "component", "status"]))
    found = tables["findings"]
    alarmed = _by_turbine(parts[parts["status"] == "alarm"], "component")
    codes = _by_turbine(found[found["severity"] == "alarm"], "code")
    rows["alarm"] = [", ".join(alarmed.get(name, ())) for name in rows["turbine"]]
    rows["alarms"] = [" ".join(codes.get(name, {}) | codes.get("", {})) for name in rows["turbine"]]
    return rows.sort_values("remaining_years", kind="stable", ignore_index=True)


def where(life: Any) -> str:
    """The place of a row of `all_lives` in its component."""
    if life.component != TOWER:
        return life.place if isinstance(life.place, str) else ""
    return place(life)


def route_name(life: Any) -> str:
    return ROUTES.get(life.route, "")


def _by_turbine(table: pd.DataFrame, column: str) -> dict[str, dict[str, None]]:
    own: dict[str, dict[str, None]] = {}
    for name, value in zip(table["turbine"], table[column], strict=True):
        own.setdefault(name, {})[value] = None
    return own
