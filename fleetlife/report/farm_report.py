"""report.html: the assessment for a reader who will not open the tables."""

from collections.abc import Iterator, Sequence

import pandas as pd

from fleetlife.report import farm_figures as farm
from fleetlife.report import leader_figures as leader
from fleetlife.report.page import Section, render
from fleetlife.report.results import Results
from fleetlife.report.summary import (
    TextTable,
    finding_lines,
    life_table,
    measured_table,
    percent,
    validation_table,
    years,
)
from fleetlife.report.verdict import verdict
from fleetlife.signals.section import bearing_of

_GOVERNING = 6
_CAUSES = {
    "farm_weeks": "Weeks in which the whole farm strays from the table",
    "table": "Scatter of single windows about the table",
    "own_weeks": "Weeks in which this turbine strays from the others",
    "between_turbines": "Lasting differences between turbines",
    "future_wind": "Wind of the long term and of the years to come",
}
_BY = {
    "wind_speed": "wind speed",
    "turbulence": "turbulence",
    "direction": "direction",
    "state": "state",
    "month": "month",
}


def report_html(results: Results, studies: Sequence[Section] = ()) -> str:
    headline, support = verdict(results.tables, results.run["job"])
    findings = finding_lines(results.findings)
    has_result = "life" in results.tables and len(farm.assessed(results)) > 0
    first = Section(headline, support, findings=findings, tables=[measured_table(results.measured)])
    if has_result:
        worst = life_table(results.tables["life"].head(_GOVERNING), "The turbines that govern")
        first = Section(headline, support, [(farm.life(results), "")], [worst], findings)
    sections = [
        *(_farm(results) if has_result else ()),
        *_leaders(results),
        *studies,
        *([_data(results)] if results.run["inputs"] or results.run.get("binned") else []),
        _basis(results),
    ]
    kind = "what-if, from binned damage" if results.run.get("binned") else "fatigue assessment"
    return render(
        "page.html", title=f"{results.run['job']['farm']}: {kind}", first=first, sections=sections
    )


def _farm(results: Results) -> Iterator[Section]:
    tables, worst = results.tables, next(farm.assessed(results).itertuples())
    figures = [(farm.farm_map(results), "Squares are leaders.")] if "layout" in tables else []
    if worst.signal == "hot_spot" and worst.role == "follower":
        figures.append(
            (leader.rose(results, worst.turbine), f"Round the tower of {worst.turbine}.")
        )
    many = len(tables["life"]) > _GOVERNING
    everyone = [life_table(tables["life"], "Every turbine")] if many else []
    if "scenarios" in tables:
        own = tables["scenarios"].query("turbine == @worst.turbine and detail == @worst.detail")
        lives = [[f"{r.wind_factor:g}", years(r.remaining_years)] for r in own.itertuples()]
        title = f"{worst.turbine} in other future winds"
        everyone.append(TextTable(title, ["Factor on wind speed", "Years left"], lives, 1))
    if figures or everyone:
        yield Section("The farm", "", figures, everyone)

    spreads = (
        tables["uncertainty"].set_index(["turbine", "signal"]).loc[worst.turbine, worst.signal]
    )
    rows = [[text, percent(spreads[cause])] for cause, text in _CAUSES.items() if cause in spreads]
    yield Section(
        "How damage is carried to the other turbines",
        "The leaders' measured damage is tabled by wind and turbulence, and each turbine's SCADA "
        "is looked up in the table. It is tested by predicting damage that was measured but held "
        "back.",
        [
            (
                farm.damage_table(results),
                "Numbers are the leaders' windows in each cell. A dot marks a filled cell, where "
                "they have none.",
            ),
            (farm.validation(results), "A point for each leader and signal."),
        ],
        [
            validation_table(tables["validation"]),
            TextTable(
                f"What makes the damage of {worst.turbine} uncertain",
                ["Cause", "Standard deviation"],
                rows,
                1,
            ),
        ],
    )

    own = tables["attribution"][tables["attribution"]["turbine"] == worst.turbine]
    top = tables["concentration"].set_index(["turbine", "time_share"]).loc[worst.turbine, 0.02]
    energy = (
        ""
        if pd.isna(top["energy_share"])
        else f", and give {percent(top['energy_share'])} of its energy"
    )
    yield Section(
        f"Where the damage of {worst.turbine} comes from",
        f"Its worst 2 % of windows do {percent(top['damage_share'])} of its damage{energy}.",
        [
            *((farm.attribution(results, by), f"By {_BY[by]}.") for by in own["by"].unique()),
            (
                farm.concentration(results),
                "What avoiding the worst windows would save and cost, before the stops that it "
                "takes.",
            ),
            (
                farm.convergence(results),
                "A curve that has not levelled out calls for a longer record.",
            ),
        ],
    )


def _leaders(results: Results) -> Iterator[Section]:
    for turbine, rows in results.measured.query("windows > 0").groupby("turbine", sort=False):
        figures = [(leader.cumulative_damage(results, turbine), "Damage in the order it was done.")]
        if (results.tables["spectrum"]["turbine"] == turbine).any():  # DELs have none.
            caption = "Cycles within windows that exceeded each range."
            figures.append((leader.spectrum(results, turbine), caption))
        if rows.dropna(subset="damage_continuous")["signal"].map(bearing_of).notna().any():
            figures.append((leader.rose(results, turbine), "Round the tower, seen from above."))
        # Without a life, the first screen has this table already.
        tables = [measured_table(rows)] if "life" in results.tables else []
        yield Section(f"Leader {turbine}", "", figures, tables)


def _data(results: Results) -> Section:
    tables = results.tables
    quality = [
        [r.turbine, r.channel, f"{r.windows:,}", f"{r.windows_used:,}", f"{r.samples_masked:,}"]
        for r in tables.get("quality", pd.DataFrame()).itertuples()
    ]
    shown = [
        TextTable(
            "Strain",
            ["Leader", "Channel", "Windows logged", "Windows used", "Samples masked"],
            quality,
            2,
        )
    ]
    if len(dropped := tables.get("dropped", ())):
        totals = tables["dropped"].groupby("reason", sort=False)["rows"].sum()
        shown.append(
            TextTable(
                "SCADA discarded", ["Reason", "Rows"], [[k, f"{n:,}"] for k, n in totals.items()], 1
            )
        )
    damaged = int((tables["files"]["fault"] != "").sum()) if "files" in tables else 0
    text = f"{damaged:,} damaged file(s) are listed in files.csv. " if damaged else ""
    if "dropped" in tables and not len(dropped):
        text += "No SCADA row was discarded."
    figures = (
        [(farm.availability(results), "By week.")] if len(tables.get("availability", ())) else []
    )
    return Section("Data, and what was discarded", text, figures, shown)


def _basis(results: Results) -> Section:
    run = results.run
    job, curve = run["job"], run["settled"]["curve"]
    fatigue, life = job["fatigue"], job["life"]
    branches = "; ".join(
        f"m = {m:g}, log a = {a:.3f}" for m, a in zip(curve["slopes"], curve["log_a"], strict=True)
    )
    facts = {
        "S-N curve": f"{curve['name']} ({branches})",
        "Stress factor": f"{fatigue['stress_factor']:g}",
        "Partial safety factor": f"{fatigue['safety_factor']:g}",
        "Thickness factor": f"{curve['thickness_factor']:.3g}",
        "Mean stress": fatigue["mean_stress"]["method"]
        if fatigue["mean_stress"]
        else "not corrected for",
        "Counting": "Rainflow to ASTM E1049 and Miner's rule, with the cycles that span windows",
    }
    if results.measured.empty:
        facts = {}
    if "by" in run["settled"]:
        settings = job["extrapolation"]
        by, draws = " and ".join(run["settled"]["by"]), f"{settings['draws']:,} draws"
        facts["Extrapolation"] = f"{settings['method']}, by {by}; {draws}, seed {settings['seed']}"
    if life and "life" in results.tables:
        facts["Commissioned"] = f"{life['commissioned']}, for {life['design_years']:g} years"
        facts["Design fatigue factor"] = f"{life['design_fatigue_factor']:g}"
        facts["Long-term wind"] = (
            "the given Weibull distribution"
            if life["weibull"]
            else "the SCADA record, weighted by season"
        )
        facts["Places assessed"] = ", ".join(["the section at the gauges", *life["details"]])
    facts |= {
        name: f"{own['files']:,} files, fingerprint {own['fingerprint']}"
        for name, own in run["inputs"].items()
    }
    facts["Software"] = ", ".join(f"{name} {number}" for name, number in run["versions"].items())
    return Section(
        "Assumptions and provenance",
        "The intervals cover the extrapolation and the wind. They leave out the S-N curve, Miner's "
        "rule and the gauges' calibration, and do not replace inspection. run.json has every "
        "setting.",
        tables=[TextTable("", ["Item", "Value"], [list(fact) for fact in facts.items()], 2)],
    )
