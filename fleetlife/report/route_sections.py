"""The report's section on the routes to a life: long-term wind, design and reliability."""

from collections.abc import Iterator

import pandas as pd

from fleetlife.report.farm_charts import hindcast, reliability
from fleetlife.report.page import Section
from fleetlife.report.results import Results
from fleetlife.report.summary import (
    ROUTES,
    TextTable,
    by_turbine,
    percent,
    study_table,
    with_interval,
    years,
)
from fleetlife.tables import Tables

_VARIANCE = {
    "miner_rule": "Miner's rule",
    "sn_curve": "The S-N curve",
    "stress": "Stress at the detail",
    "extrapolation": "The extrapolation",
    "wind": "The wind",
}
_AGAINST_DESIGN = {
    "Turbine": "turbine",
    "Wind (m/s)": "site_wind_m_s",
    "Long term": "long_term_wind_m_s",
    "Design": "design_wind_m_s",
    "I_ref": "site_turbulence",
    "Design I_ref": "design_turbulence",
    "Hours a year": "site_operating_hours",
    "Design hours": "design_operating_hours",
    "Damage a year": "site_annual_damage",
    "Design damage": "design_annual_damage",
    "Of which unmeasured": "design_uncovered_share",
}
_LAGS = {
    "Season": "season",
    "Overlap (days)": "overlap_days",
    "Farm leads by (minutes)": "lag_minutes",
    "Correlation": "correlation",
}


def routes_section(results: Results) -> Iterator[Section]:
    """Nothing, for a job with Miner's sum alone in the record's own wind."""
    routes = results.tables.get("routes", pd.DataFrame(columns=["route", "remaining_years"]))
    routes = routes.dropna(subset="remaining_years").sort_values("remaining_years")
    text, shown = "", []
    if routes["route"].nunique() > 1:
        text = "Each route gives the tower a life, and the least governs."
        shown = [_by_route(routes)]
    if (parts := [*_parts(results), *_scenarios(results.tables)]) or shown:
        yield Section("Routes to a life", text, tables=shown, short="Routes", parts=parts)


def _by_route(routes: pd.DataFrame) -> TextTable:
    names, rows = [route for route in ROUTES if route in set(routes["route"])], []
    for turbine, own in by_turbine(routes).items():
        cells = {r.route: with_interval(r) for r in own}
        governing = ", ".join(ROUTES[r.route] for r in own if r.governs)
        rows.append([turbine, governing, *(cells.get(name, "") for name in names)])
    header = ["Turbine", "Governs", *(ROUTES[name] for name in names)]
    return TextTable("Years left by each route, with the 90 % interval", header, rows, 2)


def _scenarios(tables: Tables) -> Iterator[Section]:
    if "scenarios" in tables:
        worst, table = tables["life"].iloc[0], tables["scenarios"]
        own = table[(table["turbine"] == worst.turbine) & (table["detail"] == worst.detail)]
        rows = [[f"{r.wind_factor:g}", years(r.remaining_years)] for r in own.itertuples()]
        shown = TextTable("", ["Factor on wind speed", "Years left by Miner's sum"], rows, 1)
        yield Section(f"{worst.turbine} in other future winds", tables=[shown])


def _parts(results: Results) -> Iterator[Section]:
    tables = results.tables
    if "reference_wind" in tables:
        yield _long_term(results)
    if "site_against_design" in tables:
        yield Section(
            "Site against design",
            "The damage model is run in the design's wind and in the site's, with turbulence "
            "treated alike in both. The level of the S-N curve and the gauges' calibration then "
            "largely cancel. The design is taken to have no reserve.",
            tables=[study_table("", tables["site_against_design"], _AGAINST_DESIGN)],
        )
    if "reliability" in tables and tables["life"]["years_to_target_index"].notna().any():
        worst = tables["life"].nsmallest(1, "years_to_target_index").iloc[0]
        shares = tables["variance_shares"].query("turbine == @worst.turbine")
        rows = [[_VARIANCE.get(r.cause, r.cause), percent(r.share)] for r in shares.itertuples()]
        yield Section(
            "Reliability",
            f"{worst.turbine} has an annual index of {worst.reliability_index:.2f}, against a "
            f"target of {tables['reliability']['target_index'].max():g}. The scatter of Miner's "
            "rule, the S-N curve and stress takes the place of all safety factors here.",
            [reliability(results)],
            [
                TextTable(
                    f"What makes {worst.turbine} uncertain", ["Cause", "Share of variance"], rows, 1
                )
            ],
        )


def _long_term(results: Results) -> Section:
    tables, worst = results.tables, results.tables["life"]["turbine"].iloc[0]
    wind = tables["reference_wind"].iloc[0]
    text = f"The reference runs from {wind.first_month} to {wind.last_month}, "
    text += f"with a mean of {wind.mean_wind_speed_m_s:.1f} m/s."
    fits = tables.get("reference_fit", pd.DataFrame(columns=["turbine"]))
    for fit in fits[fits["turbine"] == worst].itertuples():
        text += (
            f" At {worst}, damage in the long term is {fit.long_term_over_record:.2f} times that "
            f"in the record, and the reference has a weight of {percent(fit.weight)}."
        )
    has_years = worst in set(tables.get("hindcast", fits[:0])["turbine"])
    drawn = [hindcast(results, worst)] if has_years else []
    lags = (
        [study_table("The reference against the farm's wind", tables["reference_lags"], _LAGS)]
        if "reference_lags" in tables
        else []
    )
    return Section("Long-term wind", text, drawn, lags)
