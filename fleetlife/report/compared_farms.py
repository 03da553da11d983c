"""farms.csv: each farm's figures, and whether they can be compared with the others'."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.report.governing import all_lives
from fleetlife.report.results import Results
from fleetlife.report.summary import listed
from fleetlife.report.verdict import regimes_ahead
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
        "warning_codes": " ".join(
            results.findings.query("severity == 'warning' and acknowledged == ''")["code"].unique()
        ),
    }
    curve = results.run["settled"]["curve"]
    basis = {
        "S-N curve": _shape(curve),
        "stress factor": job["fatigue"]["stress_factor"],
        "safety factor": job["fatigue"]["safety_factor"],
        "thickness correction": curve["thickness_factor"],
        "mean-stress correction": job["fatigue"]["mean_stress"],
        "gate": job["fatigue"]["gate_mpa"],
        "design fatigue factor": job["life"]["design_fatigue_factor"] if job["life"] else 1.0,
        "method": [job["extrapolation"][key] for key in ("method", "percentile")],
        "signal or DEL slope": [signal, slope],
    }
    basis |= _scope(results)
    row["basis"] = {name: json.dumps(value) for name, value in basis.items()}
    return row | (_life_figures(results, signal) if "life" in tables else {})


def _shape(curve: Mapping[str, Any]) -> str:
    return json.dumps([curve[key] for key in ("slopes", "log_a", "cutoff_mpa")])


def _scope(results: Results) -> dict[str, list[str]]:
    """What the least life is the least of, and the operation that it counts on."""
    tables, job = results.tables, results.run["job"]
    lives = (
        all_lives(tables) if "routes" in tables else pd.DataFrame(columns=["component", "route"])
    )
    ahead = regimes_ahead(job, tables["life"]["assessed"].max()) if len(lives) else []
    scope = {
        "choice of details and their curves": (
            _shape(own["curve"]) for own in results.run["settled"].get("details", ())
        ),
        "set of routes": lives["route"],
        "set of components": lives["component"],
        "future operation": (own["operation"] for own in ahead),
    }
    return {name: sorted(set(own)) for name, own in scope.items()}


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
        notes.append("Its damage in the common climate is for its own site's turbulence.")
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
            verb = "differ" if len(differs) > 1 else "differs"
            note = f"Not comparable with the others: its {listed(differs)} {verb}. {note}"
        marked.append(row | {"comparable": "basis" in row and not differs, "note": note.strip()})
    return pd.DataFrame(marked, columns=list(declarations()["farms"].columns)).astype(
        dict.fromkeys(("turbines", "leaders", "warnings"), "Int64")
    )
