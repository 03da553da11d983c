"""The basis of assessment: what a life rests on, what it leaves out, and what would narrow it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.report.page import Section
from fleetlife.report.results import Results
from fleetlife.report.summary import TextTable, count, percent
from fleetlife.report.verdict import not_covered, regime_in_words
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.tables import Tables

_NOTICED = 0.0005
FUTURE_WIND = "Wind of the long term and to come"
# Each cause of doubt in uncertainty.csv, and the data that would lessen it.
_CAUSES = {
    "farm_weeks": ("Weeks in which the whole farm strays from the model", "A longer strain record"),
    "table": ("Scatter of single windows about the model", "A longer strain record"),
    "own_weeks": ("Weeks in which this turbine strays from the others", "A longer SCADA record"),
    "between_turbines": ("Lasting differences between turbines", "Gauges on a further turbine"),
    "wakes": ("Wakes unlike the leaders'", "Gauges in such wakes"),
    "waves": ("This turbine's response to waves", "Nacelle acceleration, and waves without gaps"),
    "response": ("A logged response unlike the leaders'", "Gauges on this turbine"),
    "curtailment": ("Curtailment unlike the leaders'", "Strain in the same kind of operation"),
    "stress_ratio": ("The S-N slope behind its stress ratio", "Gauges on this turbine"),
    "future_wind": (FUTURE_WIND, "More SCADA"),
}
# Inputs that lessen a cause too, each with the table that shows it to be given.
_ALSO = {
    "wakes": ("layout", ", and a layout with the rotor"),
    "future_wind": ("reference_wind", ", with a reference wind"),
}


def basis_section(results: Results) -> Section:
    tables = results.tables
    has_life = "life" in tables and tables["life"]["annual_damage"].notna().any()
    text = "This assessment claims conformity with no standard, and does not replace inspection."
    text += " run.json has every setting."
    if "components" in tables:
        text = f"Not covered: {not_covered(tables)}. {text}"
    facts = _factors(results) | (_structure(results.run["job"]) if len(results.measured) else {})
    facts |= _assumptions(results) | _provenance(results)
    shown = [
        *(_doubts(tables) if has_life else ()),
        TextTable("Data", ["Source", "From", "To", "Usable"], list(_coverage(tables)), 3),
        *_details(results),
        TextTable("Factors and assumptions", ["Item", "Value"], list(map(list, facts.items())), 2),
    ]
    return Section("Basis of assessment", text, tables=shown, short="Basis")


def doubts(tables: Tables) -> list[tuple[str, float, str]]:
    """The worst turbine's causes of doubt, largest first: each with its size and its remedy."""
    worst = tables["life"].iloc[0]
    own = tables["uncertainty"].query("turbine == @worst.turbine").set_index("signal")
    spreads = own.loc[worst.signal] if worst.signal in own.index else own.max(numeric_only=True)
    sizes = spreads.reindex(_CAUSES).astype(float).sort_values(ascending=False)
    lacking = {key: text for key, (table, text) in _ALSO.items() if table not in tables}
    return [
        (_CAUSES[key][0], size, _CAUSES[key][1] + lacking.get(key, ""))
        for key, size in sizes[sizes >= _NOTICED].items()
    ]


def _doubts(tables: Tables) -> Iterator[TextTable]:
    rows = [[cause, remedy, percent(size)] for cause, size, remedy in doubts(tables)]
    title = f"What would narrow the result of {tables['life']['turbine'].iloc[0]} most"
    yield TextTable(title, ["Cause of doubt", "Further data", "Standard deviation"], rows, 2)


def _coverage(tables: Tables) -> Iterator[list[str]]:
    if "daily" in tables:
        days = tables["daily"].groupby(["turbine", "date"], sort=False)["coverage"].max()
        for leader, own in days.reset_index().groupby("turbine", sort=False):
            first, last = own["date"].min(), own["date"].max()
            share = own["coverage"].sum() / ((last - first).days + 1)
            yield [f"Strain of {leader}", f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}", percent(share)]
    if "scada" in tables:
        scada, weeks = tables["scada"], tables["availability"].query("source == 'SCADA'")["week"]
        share = (scada["usable"] - scada["filled"]).sum() / scada["windows"].sum()
        ends = (f"week of {week:%Y-%m-%d}" for week in (weeks.min(), weeks.max()))
        yield [f"SCADA of {len(scada)} turbines", *ends, percent(share)]
    for wind in tables.get("reference_wind", pd.DataFrame()).itertuples():
        yield ["Reference wind", wind.first_month, wind.last_month, f"{wind.years:.1f} years"]


def _curve(curve: Mapping[str, Any]) -> str:
    pairs = zip(curve["slopes"], curve["log_a"], strict=True)
    return f"{curve['name']} ({'; '.join(f'm = {m:g}, log a = {a:.3f}' for m, a in pairs)})"


def _details(results: Results) -> Iterator[TextTable]:
    leaders = defaultdict(list)
    for own in results.run["settled"].get("details", ()):
        factors = f"{own['stress_factor']:.3g}", f"{own['curve']['thickness_factor']:.3g}"
        leaders[own["detail"], _curve(own["curve"]), *factors].append(own["leader"])
    if leaders:
        header = ["Detail", "From", "S-N curve", "Ratio × stress factor", "Thickness factor"]
        rows = [[name, some_of(own), *rest] for (name, *rest), own in leaders.items()]
        yield TextTable("Details: the factors on the stress at the gauges", header, rows, 3)


def _structure(job: Mapping[str, Any]) -> dict[str, str]:
    """What the job says of the towers and their design, as it says it."""
    parts = {"Tower": job.get("tower"), "Design wind": (job["life"] or {}).get("design")}
    for name, own in job["groups"].items():
        parts |= {f"Tower in {name}": own.get("tower"), f"Design wind in {name}": own["design"]}
    parts |= {f"Tower of {name}": own.get("tower") for name, own in job["leaders"].items()}
    facts = {
        item: ", ".join(f"{key}: {value}" for key, value in keys.items() if value is not None)
        for item, keys in parts.items()
        if keys and (item == "Tower" or keys != job.get("tower"))
    }
    ratios = [
        f"{name} {own['stress_ratio']:g}"
        for name, own in job["turbines"].items()
        if own["stress_ratio"] != 1
    ]
    return facts | ({"Turbines' own stress ratios": ", ".join(ratios)} if ratios else {})


def _factors(results: Results) -> dict[str, str]:
    if results.measured.empty:
        return {}
    fatigue, curve = results.run["job"]["fatigue"], results.run["settled"]["curve"]
    mean = fatigue["mean_stress"]
    return {
        "S-N curve at the gauges": _curve(curve),
        "Stress factor": f"{fatigue['stress_factor']:g}",
        "Partial safety factor": f"{fatigue['safety_factor']:g}",
        "Thickness factor": f"{curve['thickness_factor']:.3g}",
        "Mean stress": mean["method"] if mean else "not corrected for",
        "Counting": "Rainflow to ASTM E1049 and Miner's rule, with the cycles that span windows",
    }


def _assumptions(results: Results) -> dict[str, str]:
    job, tables, facts = results.run["job"], results.tables, {}
    if by := results.run["settled"].get("by"):
        own = job["extrapolation"]
        facts["Extrapolation"] = (
            f"{own['method']}, by {' and '.join(by)}; {own['draws']:,} draws, seed {own['seed']}"
        )
    if not ((life := job["life"]) and "life" in tables):
        return facts
    wind = "the SCADA record, weighted by season"
    wind = "the reference wind" if life["reference_wind"] else wind
    places = tables.get("details", tables["life"])["detail"].dropna().unique()
    return facts | {
        "Commissioned": f"{life['commissioned']}, for {life['design_years']:g} years",
        "Design fatigue factor": f"{life['design_fatigue_factor']:g}",
        "Long-term wind": "the given Weibull distribution" if life["weibull"] else wind,
        "Outside the record": "; ".join(
            ["normal operation", *map(regime_in_words, life["regimes"])]
        ),
        "Places assessed": ", ".join(
            "the section at the gauges" if p == GAUGE_SECTION else p for p in places
        ),
        "Intervals": "They cover the extrapolation and the wind, and leave out the gauges' "
        "calibration. Only reliability has the scatter of the S-N curve and Miner's rule.",
    }


def _provenance(results: Results) -> dict[str, str]:
    run = results.run
    facts = {
        name: f"{count(own['files'], 'file')}, fingerprint {own['fingerprint']}"
        for name, own in run["inputs"].items()
    }
    return facts | {"Software": ", ".join(map(" ".join, run["versions"].items()))}
