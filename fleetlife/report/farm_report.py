"""report.html: the assessment for a reader who will not open the tables."""

from collections.abc import Iterator, Sequence

import pandas as pd

from fleetlife.report import farm_figures as farm
from fleetlife.report import leader_figures as leader
from fleetlife.report.basis import basis_section
from fleetlife.report.life_figures import capture_matrix
from fleetlife.report.page import Section, render
from fleetlife.report.results import Results
from fleetlife.report.route_sections import route_sections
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
from fleetlife.tables import Tables

_GOVERNING = 6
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
    shown = [measured_table(results.measured), *_next_leaders(results.tables)]
    first = Section(headline, support, findings=findings, tables=shown)
    if has_result:
        worst = life_table(results.tables["life"].head(_GOVERNING), "The turbines that govern")
        first = Section(headline, support, [(farm.life(results), "")], [worst], findings)
    sections = [
        *([basis_section(results)] if has_result else []),
        *(route_sections(results) if has_result else ()),
        *(_farm(results) if has_result else ()),
        *_leaders(results),
        *studies,
        *([_data(results)] if results.run["inputs"] or results.run.get("binned") else []),
        *([] if has_result else [basis_section(results)]),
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

    yield Section(
        "How damage is carried to the other turbines",
        "The leaders' measured damage is modelled by wind, turbulence and what else is known of "
        "each window, and each turbine's SCADA is put through the model. It is tested by "
        "predicting damage that was measured but held back.",
        [
            (
                farm.damage_table(results),
                "Numbers are the leaders' windows in each cell. A dot marks a filled cell, where "
                "they have none.",
            ),
            (farm.validation(results), "A point for each leader and signal."),
        ],
        [validation_table(tables["validation"]), *_next_leaders(tables)],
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
        captured = results.tables.get("capture_matrix", pd.DataFrame(columns=["turbine", "state"]))
        if ((captured["turbine"] == turbine) & (captured["state"] == "production")).any():
            caption = "The capture matrix: windows in production with sound strain and SCADA."
            figures.append((capture_matrix(results, turbine), caption))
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


def _next_leaders(tables: Tables) -> list[TextTable]:
    if "next_leaders" not in tables:
        return []
    rows = [
        [r.turbine, percent(r.narrowing), percent(r.waked_share)]
        for r in tables["next_leaders"].dropna(subset="narrowing").head(_GOVERNING).itertuples()
    ]
    header = ["Turbine", "Narrows the intervals by", "Damage in wakes"]
    return [TextTable("Where gauges would help most", header, rows, 1)]
