"""The conditions stage: each turbine's stored SCADA cleaned, checked, filled and classified."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, require_known
from fleetlife.job.schema import Job
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.anemometers import LEAST_TURBINES, Stretch, compare
from fleetlife.scada.filling import Sums
from fleetlife.scada.findings import (
    anemometer_table,
    anemometer_warnings,
    dropped_table,
    operation_warnings,
    record_warnings,
    yaw_warnings,
)
from fleetlife.scada.turbine import (
    WIND_STEP_M_S,
    Order,
    Plan,
    Surveyed,
    prepare_turbine,
    survey_turbines,
)
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.objects import save_arrays
from fleetlife.store.scada import scada_folder
from fleetlife.windows import WINDOWS_PER_YEAR

_TURBINES_PER_TASK = 8


@dataclass(frozen=True)
class FarmConditions:
    """Where each turbine's conditions are, and what is known of the farm as a whole.

    `wind_shares` is the share of all windows below each of `wind_speeds`.
    """

    urls: dict[str, str]
    groups: dict[str, list[str]]
    by: tuple[str, ...]
    stop_window: int
    wind_speeds: Floats
    wind_shares: Floats
    tables: dict[str, pd.DataFrame]


def prepare_conditions(
    job: Job, store: Store, cluster: Cluster, events: pd.DataFrame
) -> FarmConditions:
    assert job.scada
    entries = store.manifest["scada"]["turbines"]
    groups = _groups(job, list(entries))
    require_known(events["turbine"], entries, f"{job.url}: scada.events: SCADA has no turbine")
    extents = [
        (e["first_window"], e["first_window"] + e["windows"])
        for e in entries.values()
        if e["windows"]
    ]
    if not extents:
        raise InputError("SCADA has no row with a usable stamp. Check its time column.")
    windows = range(min(first for first, _ in extents), max(stop for _, stop in extents))
    settings = job.extrapolation
    plan = Plan(
        scada_folder(store.url),
        job.scada,
        windows,
        settings.by or (),
        settings.method != "smooth",
        settings.seed,
    )
    surveyed, sums = _survey(plan, entries, cluster)
    recorded = {name for own in surveyed.values() for name in own.quantities}
    plan = replace(plan, dimensions=_dimensions(job, recorded))

    stretches: dict[str, list[Stretch]] = {}
    for turbines in groups.values():
        profiles = {name: own for name in turbines if (own := surveyed[name].profile)}
        stretches |= compare(profiles) if len(profiles) >= LEAST_TURBINES else {}
    correct = job.scada.anemometer_correction == "power_curve"
    folder = f"{store.url}/conditions"
    urls = {name: f"{folder}/{safe_key(name)}.npz" for name in entries}
    orders = [
        Order(
            name,
            entry,
            stretches.get(name, []) if correct else [],
            events[events["turbine"] == name],
            urls[name],
        )
        for name, entry in entries.items()
    ]
    save_arrays(f"{folder}/_farm.npz", sums)
    prepared = cluster.map(
        partial(prepare_turbine, plan, f"{folder}/_farm.npz", tuple(sums)), orders, "conditions"
    )
    keep_only(folder, {url.rpartition("/")[2] for url in urls.values()})

    availability = pd.DataFrame([own.row for own in prepared])
    availability["filled_share"] = availability["filled"] / availability["usable"]
    availability["stops_per_year"] = (
        availability["stops"] / availability["usable"] * WINDOWS_PER_YEAR
    )
    tables = {
        "scada": availability,
        "availability": pd.concat([own.weeks for own in prepared]),
        "dropped": dropped_table(entries, surveyed),
        "anemometers": anemometer_table(stretches),
    }
    rows = sum(entry["rows"] for entry in entries.values())
    gauged = any(leader.gauges for leader in job.leaders.values())
    unchecked = [name for name in entries if not stretches.get(name)] if correct else []
    for warning in (
        *record_warnings(tables, surveyed, recorded, rows),
        *anemometer_warnings(stretches, correct, unchecked),
        *operation_warnings(availability),
        *(yaw_warnings(availability, surveyed) if gauged else ()),
    ):
        cluster.journal.warn(warning)
    wind = np.cumsum([0, *np.sum([own.wind for own in prepared], axis=0)])
    speeds = np.arange(len(wind), dtype=float) * WIND_STEP_M_S
    return FarmConditions(
        urls, groups, plan.dimensions, windows.stop, speeds, wind / max(wind[-1], 1), tables
    )


def _groups(job: Job, turbines: list[str]) -> dict[str, list[str]]:
    """The job's groups, and under a blank name the turbines in none."""
    groups = {name: list(group.turbines) for name, group in job.groups.items()}
    for name, members in groups.items():
        require_known(members, turbines, f"{job.url}: groups.{name}: SCADA has no turbine")
    grouped = {turbine for members in groups.values() for turbine in members}
    rest = [turbine for turbine in turbines if turbine not in grouped]
    return groups | ({"": rest} if rest else {})


def _survey(
    plan: Plan, entries: dict[str, dict[str, object]], cluster: Cluster
) -> tuple[dict[str, Surveyed], Sums]:
    listed = list(entries.values())
    batches = [
        listed[i : i + _TURBINES_PER_TASK] for i in range(0, len(listed), _TURBINES_PER_TASK)
    ]
    surveyed: list[Surveyed] = []
    sums: Sums = {}
    for own, part in cluster.map(partial(survey_turbines, plan), batches, "survey"):
        surveyed += own
        sums |= {name: sums.get(name, 0) + column for name, column in part.items()}
    return dict(zip(entries, surveyed, strict=True)), sums


def _dimensions(job: Job, recorded: set[str]) -> tuple[str, ...]:
    by = job.extrapolation.by or ("wind_speed", *sorted(recorded & {"turbulence"}))
    if name := next((name for name in by if name not in recorded), None):
        column = "wind_speed_std" if name == "turbulence" else name
        raise InputError(
            f"{job.url}: extrapolation.by has {name}, but SCADA has no values for it. Name the "
            f"column as scada.columns.{column}, or leave {name} out."
        )
    return by
