"""Root damage through each turbine's SCADA record, calibrated where a blade has gauges."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.studies import Blade
from fleetlife.studies.blade.damage_grid import (
    FIRST_QUANTILE,
    MEAN,
    QUANTILES,
    VARIANCE,
    sum_over_windows,
)
from fleetlife.studies.blade.root import MomentCurve, actuator_disc_curve, root_damage, steady_curve
from fleetlife.studies.results import Plot, Series, StudyResult
from fleetlife.windows import WINDOWS_PER_YEAR

_KNOWN = ("wind_speed", "turbulence")
_RUNNING = [State.PRODUCTION, State.CURTAILED]
_YEARS = np.arange(1, 41)
_CURVE_MARGIN_M_S = 0.5
_MUCH_OFF_CURVE = 0.05
_MOST_LOAD_RATIO = 6  # A sound blade was seen at 2.5.
_SHOWN = {
    "Turbine": "turbine",
    "Rank": "rank",
    "Against the farm's mean": "relative_damage",
    "Damage a year": "annual_damage",
    "Basis": "basis",
}
_USE = {
    "calibrated": "It is calibrated against blade gauges.",
    "relative": "With no blade gauges it only ranks the turbines, and is no life.",
}
History = tuple[dict[str, float], pd.DataFrame]


@dataclass(frozen=True)
class BladeModel:
    """`calibration` is measured over modelled high-cycle damage, or 1 without blade gauges."""

    settings: Blade
    curve: MomentCurve
    cells: Floats
    calibration: float = 1.0
    basis: str = "relative"


def _production_windows(conditions: Conditions) -> Conditions:
    running = np.isin(conditions.state, _RUNNING)
    return conditions.take(conditions.known(_KNOWN) & running)


def blade_history(model: BladeModel, conditions: Conditions) -> History | None:
    """A turbine's columns of blade.csv and its rows of blade_years.csv, if it has turbulence."""
    if not len(running := _production_windows(conditions)):
        return None
    # A producing window without turbulence does the others' mean damage, not none.
    producing = np.isin(conditions.state[conditions.known(())], _RUNNING).mean()
    per_year = WINDOWS_PER_YEAR * producing / len(running)
    wind, curve = running.column("wind_speed"), model.curve
    low = float(root_damage(model.settings, curve.at(wind)[None])[0])
    sums = sum_over_windows(model.cells, wind, running.column("turbulence"))
    high = model.calibration * sums[MEAN]
    off_curve = np.abs(wind - wind.clip(*curve.wind_m_s[[0, -1]])) > _CURVE_MARGIN_M_S
    row = {
        "annual_damage": (low + high) * per_year,
        "low_cycle_damage": low,
        "high_cycle_damage": high,
        "annual_deviation_if_independent": model.calibration * (sums[VARIANCE] * per_year) ** 0.5,
        "time_share_off_curve": off_curve.mean(),
    }
    by_quantile = (low + model.calibration * sums[FIRST_QUANTILE:]) * per_year
    reached = np.outer(_YEARS, by_quantile) >= model.settings.critical_damage
    years = {
        "year": _YEARS,
        "damage_p50": _YEARS * np.interp(0.5, QUANTILES, by_quantile),
        "damage_p90": _YEARS * np.interp(0.9, QUANTILES, by_quantile),
        "critical_probability": reached.mean(axis=1),
    }
    return row, pd.DataFrame(years)


def gauged_windows(
    conditions: Conditions, windows: NDArray[np.int64], counted: Floats
) -> pd.DataFrame:
    """Wind, turbulence, mean moment and damage of the producing windows that have all four."""
    seen = _production_windows(conditions.take(~conditions.filled))
    own, scada = seen.matching(windows)
    table = pd.DataFrame({name: seen.column(name)[scada] for name in _KNOWN})
    return table.assign(moment=counted[own, 0], damage=counted[own, 1]).dropna()


def blade_model(
    settings: Blade,
    given: MomentCurve | None,
    gauged: Mapping[str, pd.DataFrame],
    cells_of: Callable[[MomentCurve], Floats],
) -> tuple[BladeModel, list[Finding]]:
    """The model, calibrated against the leaders' `gauged_windows` if those are plausible."""
    facts = "no producing window has both a sound blade gauge and SCADA."
    empty = [name for name, own in gauged.items() if own.empty]
    findings = [advised("blade-gauge-without-windows", name, f"{name}: {facts}") for name in empty]
    if len(empty) < len(gauged):
        seen = pd.concat(gauged.values(), ignore_index=True)
        curve = given or steady_curve(seen["wind_speed"], seen["moment"], "The blade gauges")
        cells = cells_of(curve)
        modelled = sum_over_windows(cells, seen["wind_speed"], seen["turbulence"])[MEAN]
        calibration = seen["damage"].sum() / modelled
        load_ratio = calibration ** (1 / settings.slope)
        if 1 / _MOST_LOAD_RATIO < load_ratio < _MOST_LOAD_RATIO:
            return BladeModel(settings, curve, cells, calibration, "calibrated"), findings
        facts = f"The blade gauges' loads are {load_ratio:.2g} times the model's."
        findings.append(advised("blade-gauges-implausible", list(gauged), facts))
    curve = given or actuator_disc_curve(settings.rotor_radius_m)
    return BladeModel(settings, curve, cells_of(curve)), findings


def assess(
    model: BladeModel, histories: Mapping[str, History | None], grouped: bool
) -> StudyResult:
    """Rank the turbines by their `blade_history`."""
    if not (known := {turbine: own for turbine, own in histories.items() if own}):
        raise InputError(
            "studies.blade needs SCADA with wind_speed_std. Name the column, or take the study out."
        )
    rows = pd.DataFrame([row for row, _ in known.values()], list(known)).reindex(list(histories))
    damage = rows["annual_damage"]
    rows.insert(0, "rank", damage.rank(ascending=False, method="min").astype("Int64"))
    rows = rows.assign(relative_damage=damage / damage.mean(), basis=model.basis)
    table = (
        rows.sort_values("rank").reset_index(names="turbine").assign(calibration=model.calibration)
    )
    years = pd.concat({name: own for name, (_, own) in known.items()}, names=["turbine"])

    worst, basis = table["turbine"].iloc[0], model.basis
    own, labels = years.loc[[worst]], {"Median": "damage_p50", "90th percentile": "damage_p90"}
    series = [Series(label, own["year"], own[column], "line") for label, column in labels.items()]
    caption = f"{worst}, with every window at one quantile."
    plot = Plot("Years", f"Damage ({basis})", caption, series)
    text = "Flapwise damage at the root, from simulated turbulence at each window's wind."
    tables = {"blade": table, "blade_years": years.reset_index("turbine")}
    text, findings = f"{text} {_USE[basis]}", list(_findings(table, grouped))
    return StudyResult("Blade roots", text, tables, {"blade": _SHOWN}, [plot], findings)


def _findings(table: pd.DataFrame, grouped: bool) -> Iterator[Finding]:
    if blank := list(table["turbine"][table["annual_damage"].isna()]):
        facts = f"No blade damage for {some_of(blank)}: no producing window has turbulence."
        yield advised("blade-without-turbulence", blank, facts)
    if off := list(table["turbine"][table["time_share_off_curve"] > _MUCH_OFF_CURVE]):
        facts = f"Over {_MUCH_OFF_CURVE:.0%} of the production of {some_of(off)} is at winds beyond"
        yield advised("blade-wind-off-curve", off, f"{facts} the blade's moment curve.")
    if grouped:
        facts = "The blade study gives every group the same blade."
        yield advised("blade-same-for-groups", (), facts)
