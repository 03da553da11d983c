"""The economics tables of a farm, each turbine's decision, and what the inputs leave in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, require_known, some_of
from fleetlife.findings import Finding, advised
from fleetlife.life.remaining import design_years_left
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.economics import Economics, Scenario
from fleetlife.settings.studies import SharedSettings
from fleetlife.studies.components import TOWER, other_limits, route_limit_years
from fleetlife.studies.economics.decision import DRAWS, decide, monte_carlo_draws
from fleetlife.studies.economics.energy import gross_yield_mwh
from fleetlife.studies.economics.money import RATES, Plant
from fleetlife.studies.economics.whole_farm import Row, risk_rows, scenario_rows, sensitivity_rows
from fleetlife.studies.results import Plot, Series, StudyResult
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_YEAR

_NO_POWER = "studies.economics: SCADA has no power. Give rated_mw and a yield, or name the column."
_USUAL_DESIGN_YEARS = 20
_SHOWN = {
    "economics_turbines": {
        "Turbine": "turbine",
        "Decision": "decision",
        "Years": "extension_years",
        "Repairs": "repairs",
        "Least life": "governing_component",
        "Expected NPV": "expected_npv",
        "Chance of profit": "profit_probability",
    },
    "economics_risk": {
        "Extension (years)": "extension_years",
        "LCOE₂, 10 %": "lcoe2_p10",
        "50 %": "lcoe2_p50",
        "90 %": "lcoe2_p90",
        "Turbines that last": "running_share",
        "Chance of profit": "profit_probability",
    },
}


@dataclass(frozen=True)
class _Lasting:
    """Years from today: draws for the tower, the least of the rest, and until the extension."""

    tower: Floats
    other: float
    waiting: float
    component: str
    alarm: bool


def assess(
    shared: SharedSettings,
    settings: Economics,
    tables: Tables,
    highest_kw: pd.Series,
    remaining_draws: dict[str, Floats],
) -> StudyResult:
    """From `components`, any `scada` and `life` tables, and draws of the towers' years left."""
    design_years = max(round(shared.life.design_years), 1) if shared.life else _USUAL_DESIGN_YEARS
    scada = tables.get("scada")
    plant, turbines = _plants(shared, settings, scada, highest_kw, design_years)
    problem = f"{shared.job_url}: studies.economics.repairs: SCADA has no turbine"
    require_known(settings.repairs, turbines, problem)
    central, findings = (
        settings.central.model_dump(),
        list(_input_findings(shared, settings, scada)),
    )
    lives = dict(_lives(list(turbines), tables, remaining_draws))
    costs, drawn = monte_carlo_draws(central, plant, shared.seed)
    if any(own.component for own in lives.values()) or remaining_draws:
        running = _running_shares(list(lives.values()), max(settings.extension_years))
        plant, drawn = replace(plant, running=running.mean(axis=0)), replace(drawn, running=running)
    rows = {
        "economics": scenario_rows(plant, settings, design_years),
        "economics_turbines": _decisions(settings, turbines, lives, shared.seed),
        "economics_risk": risk_rows(costs, drawn, settings),
        "economics_sensitivity": sensitivity_rows(central, plant, settings),
    }
    tables = {name: pd.DataFrame(own) for name, own in rows.items()}
    capped = "A turbine earns only while every one of its assessed components lasts."
    if not remaining_draws:
        capped = "No fatigue life is known, so none caps the extension."
        findings.append(advised("economics-without-life", (), f"Economics: {capped.lower()}"))
    text = f"LCOE₂ is the cost of a MWh from the extension alone, in {settings.currency}. {capped}"
    plot = _plot(tables["economics"], settings.currency)
    return StudyResult("Economics of extension", text, tables, _SHOWN, [plot], findings)


def highest_power_kw(conditions: Conditions) -> float:
    return float(pd.Series(conditions.column("power")).quantile(0.999))


def _plants(
    shared: SharedSettings, settings: Economics, scada: Any, highest_kw: pd.Series, age_years: int
) -> tuple[Plant, dict[str, Plant]]:
    """The whole farm as so many mean turbines, and each turbine of `highest_kw` on its own."""
    turbines = list(highest_kw.index) or ["any", *settings.repairs]
    count = settings.turbines or len(turbines)
    rated_mw = pd.Series(settings.rated_mw or _rated_mw(shared, highest_kw), turbines)
    gross_mwh = pd.Series(settings.gross_mwh_per_turbine, turbines, float)
    if model := settings.yield_model:
        modelled = {mw: gross_yield_mwh(mw, **model.model_dump()) for mw in rated_mw.unique()}
        gross_mwh = rated_mw.map(modelled)
    elif not settings.gross_mwh_per_turbine:
        # A measured yield has its losses and its ageing in it already.
        net_share = (1 - settings.central.wake_loss) * settings.central.availability
        energy = scada.set_index("turbine")["annual_energy_mwh"].replace(0, np.nan)
        if energy.isna().all():
            raise InputError(_NO_POWER)
        gross_mwh, age_years = energy.fillna(energy.mean()) / net_share, 0
    each = {n: Plant(1, rated_mw[n], gross_mwh[n], age_years, 1 / count) for n in turbines}
    return Plant(count, rated_mw.mean(), gross_mwh.mean(), age_years), each


def _rated_mw(shared: SharedSettings, highest_kw: pd.Series) -> pd.Series:
    """Each turbine's rating, as the median of its group's highest powers."""
    if not (median_kw := highest_kw.median()) > 0:
        raise InputError(_NO_POWER)
    return highest_kw.groupby(shared.group_of).transform("median").fillna(median_kw) / 1000


def _input_findings(
    shared: SharedSettings, settings: Economics, scada: pd.DataFrame
) -> Iterator[Finding]:
    own_yield = settings.yield_model or settings.gross_mwh_per_turbine
    if not own_yield and (blank := list(scada["turbine"][~(scada["annual_energy_mwh"].abs() > 0)])):
        facts = f"{some_of(blank)}: with no power in SCADA, economics takes the farm's mean yield."
        yield advised("economics-without-power", blank, facts)
    if not own_yield and scada["usable"].max() < 0.9 * WINDOWS_PER_YEAR:
        facts = "The economics study takes its yield from under a year of SCADA."
        yield advised("economics-record-short", (), facts)
    if shared.groups and (settings.rated_mw or own_yield):
        facts = "The economics study gives every group the same rating or yield."
        yield advised("economics-same-for-groups", (), facts)
    given = {*settings.central.model_fields_set, *RATES}
    defaults = [key for key, cost in Scenario() if cost and key not in given]
    if defaults and settings.currency.upper() not in ("GBP", "£"):
        left = f"leaves {some_of(defaults)} at defaults in pounds"
        facts = f"studies.economics.central {left}, which were taken as {settings.currency}."
        yield advised("economics-costs-in-pounds", (), facts)


def _plot(table: pd.DataFrame, currency: str) -> Plot:
    plain = table[table["replaced"] == "none"]
    by_case = plain.groupby("scenario")
    series = [Series(str(name), own["extension_years"], own["lcoe2"]) for name, own in by_case]
    central = plain[plain["scenario"] == "central"]
    series.append(Series("threshold", central["extension_years"], central["threshold"], "line"))
    return Plot("Extension (years)", f"LCOE₂ ({currency}/MWh)", "Without a retrofit.", series)


def _lives(
    turbines: list[str], tables: Tables, draws: dict[str, Floats]
) -> Iterator[tuple[str, _Lasting]]:
    limits, components = other_limits(tables), tables["components"]
    governing = components[components["governs"]].set_index("turbine")["component"]
    for name in turbines:
        tower, waiting = draws.get(name, np.array([np.nan if draws else np.inf])), 0.0
        if name in draws:  # The extension begins at the end of the design life.
            life = tables["life"].set_index("turbine").loc[[name]]
            waiting = max(design_years_left(life).iloc[0], 0)
            tower = np.minimum(tower, route_limit_years(life.iloc[0]))
        # Without SCADA one turbine stands for all, and so has the limits of all.
        own = limits[limits["turbine"] == name] if "scada" in tables else limits
        other, component = np.inf, governing[name] if name in draws else ""
        if len(own):
            other = own["years"].iloc[0]
            if component in ("", TOWER) and not np.quantile(tower, 0.05, method="lower") < other:
                component = own["component"].iloc[0]
        yield name, _Lasting(tower, other, waiting, component, (own["status"] == "alarm").any())


def _running_shares(lives: list[_Lasting], years: int) -> Floats:
    """By draw and year of the extension, the share of turbines that last; none without a life."""
    running = np.zeros((DRAWS, years))
    for own in lives:
        lasting = np.minimum(np.resize(own.tower, DRAWS), own.other) - own.waiting
        running += np.arange(1, years + 1) <= lasting[:, None]
    return running / len(lives)


def _decisions(
    settings: Economics, turbines: dict[str, Plant], lives: dict[str, _Lasting], seed: int
) -> Iterator[Row]:
    for name, plant in turbines.items():
        own = lives[name]
        if np.isnan(own.tower).any():
            yield {"turbine": name, "decision": "no life estimate"}
            continue
        draws = monte_carlo_draws(settings.central.model_dump(), plant, seed)
        parts = sorted(set(settings.repairs.get(name, ())))
        found = decide(*draws, settings, parts, own.tower, own.waiting, own.other)
        if own.alarm and own.component != TOWER:
            found["decision"] = "resolve the alarm"
        capped = {"capped_by_life": bool(own.component), "governing_component": own.component}
        yield {"turbine": name, **found, **capped}
