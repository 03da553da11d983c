"""The demo's folder: raw logger files, SCADA, the job and the truth."""

from dataclasses import dataclass
from functools import partial
from importlib.resources import files

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.demo.farm import START, Farm, Operation, simulate_operation
from fleetlife.demo.loggers import GAUGE_BEARINGS_DEG, as_parquet, as_toa5, gauge_table
from fleetlife.demo.long_term import reference_wind, true_lives
from fleetlife.demo.sea import buoy_rows, simulate_sea, wave_response, with_waves
from fleetlife.demo.study_truth import DayLoads, day_loads, study_truth
from fleetlife.demo.tower import simulate_day
from fleetlife.demo.truth import BEARINGS_DEG, Counted, annual_damage, count_day, count_windows
from fleetlife.errors import InputError
from fleetlife.locations import exists, list_names, read_bytes, remove, write_bytes
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.section import bearing_name
from fleetlife.windows import window_start

_DAYS_PER_TASK = 15
_TEXT_DAYS = 7  # The first leader's first week is TOA5; Parquet keeps the rest small.
_MARK = "SIMULATED.txt"
_MADE = (
    *("strain", "scada", "demo.store", "results", "buoy.csv", "reference_wind.parquet"),
    *("truth.csv", "truth_life.csv", "truth_studies.csv"),
)


@dataclass(frozen=True)
class _Simulated:
    """What is kept of one turbine's day. Only a leader's days of strain have `loads`."""

    scada: dict[str, Floats]
    counted: Counted
    by_window: Floats
    loads: DayLoads | None


def write_demo(folder: str, farm: Farm, cluster: Cluster) -> None:
    """Simulate the farm into a new folder or an earlier demo's, unless it is there already."""
    mark = f"Everything here is simulated by `fleetlife demo`, which may replace it.\n{farm}\n"
    names = [name for name in list_names(folder) if not name.startswith(".")]
    if names and _MARK not in names:
        raise InputError(f"{folder} holds other files. Give the demo a new or empty folder.")
    if exists(f"{folder}/truth.csv") and read_bytes(f"{folder}/{_MARK}") == mark.encode():
        return
    for name in _MADE:
        remove(f"{folder}/{name}")
    write_bytes(f"{folder}/{_MARK}", mark.encode())
    cluster.journal.note(f"Simulating {farm.turbines} turbines for {farm.days} days in {folder}.")
    with cluster.journal.stage("simulate"):
        scada, truth, study_rows, lives = simulate_farm(folder, farm, cluster)
    for month, rows in scada.groupby(scada["Time"].dt.strftime("%Y-%m")):
        write_bytes(f"{folder}/scada/{month}.csv", rows.to_csv(index=False).encode())
    layout = pd.DataFrame(
        farm.positions_m(), pd.Index(farm.names, name="turbine"), ["east", "north"]
    )
    write_bytes(f"{folder}/layout.csv", layout.to_csv().encode())
    job = files("fleetlife.demo").joinpath("offshore.yaml" if farm.offshore else "job.yaml")
    write_bytes(f"{folder}/job.yaml", job.read_bytes())
    write_bytes(f"{folder}/truth_studies.csv", study_rows.to_csv(index=False).encode())
    if farm.offshore:  # The sea of other years is not simulated, so there is no true life.
        write_bytes(f"{folder}/buoy.csv", buoy_rows(farm).to_csv(index=False).encode())
    else:
        write_bytes(
            f"{folder}/reference_wind.parquet", reference_wind(farm).to_parquet(index=False)
        )
        write_bytes(f"{folder}/truth_life.csv", lives.to_csv(index=False).encode())
    write_bytes(f"{folder}/truth.csv", truth.to_csv(index=False).encode())


def simulate_farm(folder: str, farm: Farm, cluster: Cluster) -> tuple[pd.DataFrame, ...]:
    """Write the leaders' files, and give the SCADA and the truth of damage, studies and life."""
    operations = simulate_operation(farm)
    items = [
        (turbine, operation, range(first, min(first + _DAYS_PER_TASK, farm.days)))
        for turbine, operation in enumerate(operations)
        for first in range(0, farm.days, _DAYS_PER_TASK)
    ]
    results = cluster.map(partial(_simulate_days, folder, farm), items, "simulate")
    scada, truth, studies, by_window, bearings = [], [], [], [], []
    for turbine, name in enumerate(farm.names):
        days = [
            day
            for item, own in zip(items, results, strict=True)
            if item[0] == turbine
            for day in own
        ]
        scada.append(_scada_rows(farm, turbine, [day.scada for day in days]))
        role = "leader" if turbine in farm.leaders else "follower"
        annual = annual_damage([day.counted for day in days])
        by_window.append(np.hstack([day.by_window for day in days]))
        bearings.append([annual[bearing_name(bearing)] for bearing in BEARINGS_DEG])
        if loads := [day.loads for day in days if day.loads]:
            studies += list(study_truth(name, loads))
        truth += [(name, signal, role, damage) for signal, damage in annual.items()]
    return (
        pd.concat(scada).sort_values(["Time", "Turbine"]),
        pd.DataFrame(truth, columns=["turbine", "signal", "role", "annual_damage"]),
        pd.DataFrame(studies, columns=["turbine", "table", "quantity", "truth"]),
        true_lives(farm, operations, np.hstack(by_window), np.array(bearings)),
    )


def _simulate_days(folder: str, farm: Farm, item: tuple[int, Operation, range]) -> list[_Simulated]:
    turbine, operation, numbers = item
    name = farm.names[turbine]
    offsets = farm.random(2, turbine).normal(0, 60, len(GAUGE_BEARINGS_DEG))
    sea, results = simulate_sea(farm) if farm.offshore else None, []
    for number in numbers:
        random = farm.random(3, turbine, number)
        day = simulate_day(operation, number, random)
        if sea:
            day = with_waves(day, number, sea, wave_response(farm, turbine), random)
        logged = turbine in farm.leaders and number < (farm.strain_days or farm.days)
        loads = day_loads(day) if logged else None
        results.append(_Simulated(day.scada, count_day(day), count_windows(day), loads))
        if logged:
            table = gauge_table(day, number, offsets, random)
            stem = f"{folder}/strain/{name}/{name}_{START + np.timedelta64(number, 'D')}"
            if turbine == farm.leaders[0] and number < _TEXT_DAYS:
                write_bytes(f"{stem}.dat", as_toa5(table, name))
            else:
                write_bytes(f"{stem}.parquet", as_parquet(table))
    return results


def _scada_rows(farm: Farm, turbine: int, days: list[dict[str, Floats]]) -> pd.DataFrame:
    """What the controller exports: rounded, and with a few hours lost each month."""
    means = {name: np.concatenate([day[name] for day in days]) for name in days[0]}
    rows = pd.DataFrame(
        {
            "Time": window_start(farm.windows),
            "Turbine": farm.names[turbine],
            "Ws_avg": means["wind"].round(2),
            "Ws_std": means["sigma"].round(3),
            "P_avg": means["power"].round(1),
            "Ya_avg": (means["yaw"] % 360).round(1),
        }
    )
    if "acceleration" in means:
        rows["Acc_RMS"] = means["acceleration"].round(4)
    random, logged = farm.random(4, turbine), np.ones(len(rows), bool)
    for first in random.integers(len(rows), size=random.poisson(farm.days / 30)):
        logged[first : first + random.integers(1, 36)] = False
    return rows[logged]
