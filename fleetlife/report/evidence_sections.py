"""The report's sections on what the lives rest on: the model, the leaders and the data."""

import pandas as pd

from fleetlife.report import leader_charts, model_charts
from fleetlife.report.page import Section
from fleetlife.report.results import Results
from fleetlife.report.summary import (
    TextTable,
    count,
    measured_table,
    next_leaders_table,
    percent,
    validation_table,
)
from fleetlife.signals.section import bearing_of

_MOST_RECORDS = 20


def damage_section(results: Results, worst: str) -> Section:
    tables = results.tables
    classes, shares = (
        own[own["turbine"] == worst] for own in (tables["attribution"], tables["concentration"])
    )
    top = shares.set_index("time_share").loc[0.02]
    text = f"Its worst 2 % of windows do {percent(top['damage_share'])} of its damage"
    text += f", and give {percent(top['energy_share'])} of its energy" * pd.notna(
        top["energy_share"]
    )
    charts = [model_charts.attribution(results, by, worst) for by in classes["by"].unique()]
    charts.append(model_charts.concentration(results, worst))
    text = f"{text}." if pd.notna(top["damage_share"]) else "It takes none."
    return Section(f"Where the damage of {worst} comes from", text, charts, short="Damage")


def model_section(results: Results) -> Section:
    charts = model_charts.damage_table, model_charts.validation, model_charts.convergence
    return Section(
        "How damage is carried to the other turbines",
        "The leaders' measured damage is modelled by wind, turbulence and what else is known of "
        "each window, and each turbine's SCADA is put through the model. It is tested by "
        "predicting damage that was measured but held back.",
        [chart(results) for chart in charts],
        [validation_table(results.tables["validation"]), next_leaders_table(results.tables)],
        short="Model",
    )


def leader_sections(results: Results) -> dict[str, Section]:
    tables, measured, sections = results.tables, results.measured, {}
    spectra = set(tables["spectrum"]["turbine"].unique()) if "spectrum" in tables else set()
    captured = tables.get("capture_matrix", pd.DataFrame(columns=["turbine", "state"]))
    producing = set(captured["turbine"][captured["state"] == "production"].unique())
    for turbine, rows in measured[measured["windows"] > 0].groupby("turbine", sort=False):
        signals = rows.dropna(subset="damage_continuous")["signal"]
        charts = {
            leader_charts.cumulative_damage: True,
            leader_charts.spectrum: turbine in spectra,  # DELs have none.
            leader_charts.rose: any(bearing_of(signal) is not None for signal in signals),
            leader_charts.capture_matrix: turbine in producing,
        }
        drawn = [chart(results, turbine) for chart, possible in charts.items() if possible]
        sections[turbine] = Section(f"Leader {turbine}", "", drawn, [measured_table(rows)])
    return sections


def data_section(results: Results) -> Section:
    tables = results.tables
    quality = [
        [r.turbine, r.channel, f"{r.windows:,}", f"{r.windows_used:,}", f"{r.samples_masked:,}"]
        for r in tables.get("quality", pd.DataFrame()).itertuples()
    ]
    header = ["Leader", "Channel", "Windows logged", "Windows used", "Samples masked"]
    shown = [TextTable("Strain", header, quality, 2)]
    if len(dropped := tables.get("dropped", ())):
        totals = tables["dropped"].groupby("reason", sort=False)["rows"].sum()
        rows = [[reason, f"{total:,}"] for reason, total in totals.items()]
        shown.append(TextTable("SCADA discarded", ["Reason", "Rows"], rows, 1))
    damaged = int((tables["files"]["fault"] != "").sum()) if "files" in tables else 0
    text = f"files.csv lists {count(damaged, 'damaged file')}. " if damaged else ""
    if "dropped" in tables and not len(dropped):
        text += "No SCADA row was discarded."
    weekly = len(tables.get("availability", ()))
    charts = [model_charts.availability(results, _MOST_RECORDS)] if weekly else []
    return Section("Data, and what was discarded", text, charts, shown, short="Data")
