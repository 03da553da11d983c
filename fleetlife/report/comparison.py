"""Farms side by side: farms.csv and comparison.html."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fleetlife.errors import some_of
from fleetlife.report.drawing import BLUE, GREY, ORANGE, label, new_figure, styled
from fleetlife.report.page import Section, render
from fleetlife.report.results import Results
from fleetlife.report.summary import TextTable, figure, percent, years
from fleetlife.tables import declarations

_USUAL_SLOPE = 4


def farm_row(results: Results) -> dict[str, Any]:
    """A farm's figures, and under `basis` the settings that must agree for them to be compared."""
    tables, job = results.tables, results.run["job"]
    if results.measured.empty:
        return {"farm": job["farm"], "status": "done", "note": "It measures no strain."}
    named = tables["measured"].query("windows > 0")["signal"].tolist()
    signal = "fore_aft" if "fore_aft" in named or not named else named[0]
    loads = tables["equivalent_loads"].query("signal == @signal")
    slope = min(job["fatigue"]["del_slopes"], key=lambda m: abs(m - _USUAL_SLOPE))
    row = {
        "farm": job["farm"],
        "status": "done",
        "leaders": len(job["leaders"]),
        "signal": signal,
        "equivalent_load_mpa": (
            loads["equivalent_load_mpa"][loads["slope"] == slope] ** slope
        ).mean()
        ** (1 / slope),
        "equivalent_load_slope": slope,
        "equivalent_load_n_eq": loads["n_eq"].max(),
        "strain_availability": tables["quality"]["availability"].mean(),
        "warnings": len(results.warnings),
        "alarms": " ".join(results.findings.query("severity == 'alarm'")["code"].unique()),
    }
    curve = results.run["settled"]["curve"]
    basis = {
        "S-N curve": [curve[key] for key in ("slopes", "log_a", "cutoff_mpa")],
        "stress factor": job["fatigue"]["stress_factor"],
        "safety factor": job["fatigue"]["safety_factor"],
        "thickness correction": curve["thickness_factor"],
        "mean-stress correction": job["fatigue"]["mean_stress"],
        "gate": job["fatigue"]["gate_mpa"],
        "design fatigue factor": job["life"]["design_fatigue_factor"] if job["life"] else 1.0,
        "method": [job["extrapolation"][key] for key in ("method", "percentile")],
        "signal or DEL slope": [signal, slope],
    }
    row["basis"] = {name: json.dumps(value) for name, value in basis.items()}
    return row | (_life_figures(results, signal) if "life" in tables else {})


def _life_figures(results: Results, signal: str) -> dict[str, Any]:
    tables = results.tables
    life, scada = tables["life"], tables["scada"]
    both = life.merge(scada, on="turbine").dropna(subset=["annual_damage", "annual_energy_mwh"])
    common = tables["common_climate"][tables["common_climate"]["signal"] == signal]
    turbines = tables["turbines"]
    worst, notes = life.iloc[0], []
    if len(blank := life["turbine"][life["annual_damage"].isna()]):
        notes.append(f"There is no result for {some_of(blank)}.")
    if "turbulence" not in results.run["settled"]["by"]:
        notes.append("Its common-climate damage keeps its own turbulence.")
    components = tables.get("components", pd.DataFrame(columns=["status", "remaining_years"]))
    lives = components[components["status"].isin(["assessed", "spent"])]
    least = (
        {
            "least_years": row.remaining_years,
            "least_years_at": f"{row.turbine}, {row.component}",
        }
        if (row := next(lives.sort_values("remaining_years").itertuples(), None))
        else {}
    )
    return least | {
        "turbines": len(life),
        "governing_turbine": worst["turbine"],
        **worst[["remaining_years", "remaining_years_p05", "remaining_years_p95", "annual_damage"]],
        "mean_annual_damage": life["annual_damage"].mean(),
        "damage_per_mwh": both["annual_damage"].sum() / (both["annual_energy_mwh"].sum() or np.nan),
        "site_annual_damage": turbines["annual_damage"][turbines["signal"] == signal].mean(),
        "common_climate_annual_damage": common["annual_damage"].mean(),
        "common_climate_uncovered_share": common["uncovered_share"].max(),
        **scada[["mean_wind_speed_m_s", "mean_turbulence"]].mean(),
        "scada_availability": (scada["usable"] - scada["filled"]).sum() / scada["windows"].sum(),
        "uncovered_share": life["uncovered_share"].max(),
        "note": " ".join(notes),
    }


def farms_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """A farm is comparable if its settings are those that most farms have."""
    bases = [row["basis"] for row in rows if "basis" in row]
    commonest = Counter(map(str, bases)).most_common(1)
    usual: dict[str, Any] = next((basis for basis in bases if str(basis) == commonest[0][0]), {})
    marked = []
    for row in rows:
        differs = [name for name, value in row.get("basis", {}).items() if value != usual[name]]
        note = row.get("note", "")
        if differs:
            note = f"Not comparable with the others: its {' and '.join(differs)} differs. {note}"
        marked.append(row | {"comparable": "basis" in row and not differs, "note": note.strip()})
    return pd.DataFrame(marked, columns=list(declarations()["farms"].columns)).astype(
        dict.fromkeys(("turbines", "leaders", "warnings"), "Int64")
    )


def _shown(farms: pd.DataFrame, title: str, columns: dict[str, tuple[str, Any]]) -> TextTable:
    rows = [
        [
            row["farm"],
            *(
                "" if pd.isna(row[column]) else show(row[column])
                for column, show in columns.values()
            ),
        ]
        for _, row in farms.iterrows()
    ]
    return TextTable(title, ["Farm", *columns], rows, 1)


def life_summary(farms: pd.DataFrame) -> TextTable:
    columns = {
        "Status": ("status", str),
        "Governs": ("governing_turbine", str),
        "Years left": ("remaining_years", years),
        "5 %": ("remaining_years_p05", years),
        "95 %": ("remaining_years_p95", years),
        "Least by any route or part": ("least_years", years),
        "Damage per year": ("annual_damage", figure),
        "Alarms": ("alarms", lambda codes: str(len(codes.split()) or "")),
        "Comparable": ("comparable", lambda alike: "yes" if alike else "no"),
    }
    return _shown(farms, "The worst turbine of each farm", columns)


@styled
def _site_and_structure(farms: pd.DataFrame) -> Figure:
    drawn, axes = new_figure("Damage per year", height=1.5 + 0.35 * len(farms))
    place = np.arange(len(farms))
    axes.barh(place - 0.2, farms["site_annual_damage"], 0.38, color=BLUE, label="At its own site")
    axes.barh(
        place + 0.2,
        farms["common_climate_annual_damage"],
        0.38,
        color=ORANGE,
        hatch="//",
        edgecolor="white",
        label="In the common climate",
    )
    axes.set_yticks(place, map(label, farms["farm"]))
    axes.invert_yaxis()
    drawn.legend(loc="outside upper center", ncols=2)
    return drawn


@styled
def _lives(farms: pd.DataFrame) -> Figure:
    drawn, axes = new_figure(
        "Remaining life (years, to 100), with 90 % interval", height=1.2 + 0.35 * len(farms)
    )
    low, middle, high = (
        farms[f"remaining_years{end}"].clip(upper=100) for end in ("_p05", "", "_p95")
    )
    axes.hlines(range(len(farms)), low, high, GREY)
    axes.plot(middle, range(len(farms)), "o")
    axes.set_yticks(range(len(farms)), map(label, farms["farm"]))
    axes.set_ylim(len(farms) - 0.5, -0.5)
    return drawn


def comparison_html(farms: pd.DataFrame) -> str:
    done = farms[farms["status"] == "done"]
    lived, carried = done.dropna(subset="remaining_years"), done.dropna(subset="site_annual_damage")
    headline = f"{len(done)} of {len(farms)} farms were assessed."
    if len(lived):
        worst = lived.loc[lived["least_years"].idxmin()]
        headline = f"{worst['farm']} has the least life left: {years(worst['least_years'])} years."
    alarmed = done[done["alarms"].fillna("") != ""]
    if len(alarmed):
        headline = f"Alarm at {some_of(alarmed['farm'])}. {headline}"
    notes = [("alarm", r.alarms, f"{r.farm}: see its own report.") for r in alarmed.itertuples()]
    notes += [
        ("warning", "", f"{farm}: {note}")
        for farm, note in zip(farms["farm"], farms["note"], strict=True)
        if note
    ]
    first = Section(
        headline, "", [(_lives(lived), "")] if len(lived) else [], [life_summary(farms)], notes
    )
    damage = {
        "Signal": ("signal", str),
        "At its site": ("site_annual_damage", figure),
        "Common climate": ("common_climate_annual_damage", figure),
        "Of which unseen": ("common_climate_uncovered_share", percent),
        "DEL (MPa)": ("equivalent_load_mpa", figure),
        "m": ("equivalent_load_slope", "{:g}".format),
    }
    site = {
        "Wind (m/s)": ("mean_wind_speed_m_s", "{:.1f}".format),
        "Turbulence": ("mean_turbulence", percent),
        "Mean damage per year": ("mean_annual_damage", figure),
        "Per MWh": ("damage_per_mwh", figure),
    }
    quality = {
        "Turbines": ("turbines", "{:.0f}".format),
        "Leaders": ("leaders", "{:.0f}".format),
        "Strain": ("strain_availability", percent),
        "SCADA": ("scada_availability", percent),
        "Unseen damage, at most": ("uncovered_share", percent),
        "Warnings": ("warnings", "{:.0f}".format),
    }
    sections = [
        Section(
            "Harsh site or weak structure?",
            "Each farm's damage table is also applied to one common climate: unbroken production "
            "in a Rayleigh wind of 7.5 m/s, with the mean turbulence of IEC 61400-1 category B. "
            "A farm that is high there has a hard-worked structure; one that is high only at its "
            "own site has harsh wind. DELs are the leaders', at 1 Hz.",
            [(_site_and_structure(carried), "The mean over each farm's turbines.")]
            if len(carried)
            else [],
            [
                _shown(done, "Damage per year", damage),
                _shown(done, "The site, and the mean turbine", site),
            ],
        ),
        Section(
            "Data quality",
            "Each farm's own report has its findings.",
            tables=[_shown(done, "", quality)],
        ),
    ]
    return render("page.html", title="Farms compared", first=first, sections=sections)
