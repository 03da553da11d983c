"""The blade study of a job."""

from functools import partial

import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of
from fleetlife.readers.small_tables import read_small_table
from fleetlife.settings.studies import Blade, SharedSettings
from fleetlife.stages.studies.inputs import Farm, lacking
from fleetlife.stages.studies.task_cache import cached_results, joined
from fleetlife.studies.blade.cells import MEAN, WINDS_M_S, summed_entries, wind_row
from fleetlife.studies.blade.gauges import measured_windows
from fleetlife.studies.blade.history import BladeModel, blade_history
from fleetlife.studies.blade.root import MomentCurve, actuator_disc_curve, steady_curve
from fleetlife.studies.results import Plot, Series, StudyResult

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


def missing_inputs(shared: SharedSettings, settings: Blade) -> list[str]:
    _tabled_curve(shared, settings)  # A bad table stops the run before it starts.
    return lacking({"SCADA": shared.has_scada})


def study(farm: Farm, settings: Blade) -> StudyResult:
    model, basis = _model(farm, settings)
    found = farm.cluster.map(
        partial(blade_history, model), [*farm.condition_urls.values()], "blades"
    )
    known = {turbine: own for turbine, own in zip(farm.condition_urls, found, strict=True) if own}
    if not known:
        raise InputError(
            "studies.blade needs SCADA with wind_speed_std. Name the column, or take the study out."
        )
    rows = pd.DataFrame([row for row, _ in known.values()], list(known))
    table = _ranked(rows.reindex(list(farm.condition_urls)))
    table = table.assign(basis=basis, calibration=model.calibration)
    _warn(farm, table)
    years = pd.concat({name: own for name, (_, own) in known.items()}, names=["turbine"])

    worst = table["turbine"].iloc[0]
    series = [
        Series(label, years.loc[worst, "year"], years.loc[worst, column], "line")
        for label, column in (("Median", "damage_p50"), ("90th percentile", "damage_p90"))
    ]
    plot = Plot(
        "Years", f"Damage ({basis})", f"{worst}, with every window at one quantile.", series
    )
    text = "Flapwise damage at the root, from simulated turbulence at each window's wind."
    tables = {"blade": table, "blade_years": years.reset_index("turbine")}
    return StudyResult("Blade roots", f"{text} {_USE[basis]}", tables, {"blade": _SHOWN}, [plot])


def _tabled_curve(shared: SharedSettings, settings: Blade) -> MomentCurve | None:
    if not (name := settings.moment_curve):
        return None
    points = read_small_table(shared.folder, name, ("wind_speed", "moment_knm"))
    return steady_curve(points["wind_speed"], points["moment_knm"], name)


def _model(farm: Farm, settings: Blade) -> tuple[BladeModel, str]:
    """The model, and whether it is calibrated or relative."""
    tabled, measured = _tabled_curve(farm.shared, settings), measured_windows(farm, settings)
    if not measured.empty:
        curve = tabled or steady_curve(measured["wind"], measured["moment"], "The blade gauges")
        cells = _cells(farm, settings, curve)
        modelled = summed_entries(cells, measured["wind"], measured["turbulence"])[MEAN]
        calibration = measured["damage"].sum() / modelled
        load_ratio = calibration ** (1 / settings.slope)
        if 1 / _MOST_LOAD_RATIO < load_ratio < _MOST_LOAD_RATIO:
            return BladeModel(settings, curve, cells, calibration), "calibrated"
        farm.warn(
            f"The blade gauges' loads are {load_ratio:.2g} times the model's, so they were not "
            "used. Check the gauges and their unit."
        )
    curve = tabled or actuator_disc_curve(settings.rotor_radius_m)
    return BladeModel(settings, curve, _cells(farm, settings, curve), 1.0), "relative"


def _cells(farm: Farm, settings: Blade, curve: MomentCurve) -> Floats:
    inputs, rows = (settings, curve, farm.shared.seed), range(len(WINDS_M_S))
    task, keys = partial(wind_row, *inputs), [(inputs, row) for row in rows]
    folder = f"{farm.store.url}/study-blade/cells"
    return joined(cached_results(folder, task, rows, keys, farm.cluster), "cells")


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    damage = rows["annual_damage"]
    table = rows.assign(relative_damage=damage / damage.mean())
    table.insert(0, "rank", damage.rank(ascending=False, method="min").astype("Int64"))
    return table.sort_values("rank").rename_axis("turbine").reset_index()


def _warn(farm: Farm, table: pd.DataFrame) -> None:
    if len(blank := table["turbine"][table["annual_damage"].isna()]):
        farm.warn(f"No blade damage for {some_of(blank)}: no producing window has turbulence.")
    if len(off := table["turbine"][table["time_share_off_curve"] > _MUCH_OFF_CURVE]):
        farm.warn(
            f"Over {_MUCH_OFF_CURVE:.0%} of the production of {some_of(off)} is at winds beyond "
            "the blade's moment curve, where its damage is too low. Give a longer curve."
        )
    if farm.shared.groups:
        farm.warn("The blade study gives every group the same blade. Compare ranks within a group.")
