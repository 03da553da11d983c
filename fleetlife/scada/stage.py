"""The conditions stage: each turbine's stored SCADA, cleaned and classified on the cluster."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.job.schema import Job
from fleetlife.job.sources import Scada
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.scada.cleaning import clean, frozen
from fleetlife.scada.states import operating_states, running_or_parked
from fleetlife.store.conditions import Conditions, save_conditions
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record, scada_folder


@dataclass(frozen=True)
class FarmConditions:
    """Where each turbine's conditions are, the table's dimensions, and what was dropped."""

    urls: dict[str, str]
    by: tuple[str, ...]
    stop_window: int
    dropped: pd.DataFrame


def prepare_conditions(job: Job, store: Store, cluster: Cluster) -> FarmConditions:
    assert job.scada
    entries = store.manifest["scada"]["turbines"]
    urls = {name: f"{store.url}/conditions/{safe_key(name)}.npz" for name in entries}
    items = [(entry, urls[name]) for name, entry in entries.items()]
    task = partial(
        _prepare, scada_folder(store.url), job.scada, job.extrapolation.method == "smooth"
    )
    summaries = dict(zip(entries, cluster.map(task, items, "conditions"), strict=True))
    recorded = {name for summary in summaries.values() for name in summary["quantities"]}
    by = job.extrapolation.by or ("wind_speed", *sorted(recorded & {"turbulence"}))
    for name in set(by) - recorded:
        column = "wind_speed_std" if name == "turbulence" else name
        raise InputError(
            f"{job.url}: extrapolation.by has {name}, but SCADA has no values for it. Name the "
            f"column as scada.columns.{column}, or leave {name} out."
        )
    dropped = pd.DataFrame(
        [
            (name, reason, count)
            for name, entry in entries.items()
            for reason, count in (entry["dropped"] | summaries[name]["dropped"]).items()
            if count
        ],
        columns=["turbine", "reason", "rows"],
    )
    _warn(cluster.journal, dropped, summaries, recorded, sum(e["rows"] for e in entries.values()))
    stop_window = max(entry["first_window"] + entry["windows"] for entry in entries.values())
    return FarmConditions(urls, by, stop_window, dropped)


def _prepare(
    folder: str, scada: Scada, all_states: bool, item: tuple[dict[str, Any], str]
) -> dict[str, Any]:
    entry, url = item
    record = read_record(folder, entry)
    values, dropped = clean(record)
    state = (operating_states if all_states else running_or_parked)(values, scada)
    dropped["power missing"] = int(np.count_nonzero((state < 0) & ~np.isnan(values["wind_speed"])))
    windows = np.arange(record.first_window, record.stop_window)
    save_conditions(url, Conditions(windows, state, np.zeros(len(state), bool), values))
    quantities = [name for name, column in values.items() if not np.isnan(column).all()]
    return {
        "dropped": dropped,
        "quantities": quantities,
        "frozen": int(frozen(values["wind_speed"]).sum()),
    }


def _warn(
    journal: Journal,
    dropped: pd.DataFrame,
    summaries: dict[str, dict[str, Any]],
    recorded: set[str],
    rows: int,
) -> None:
    if len(dropped):
        totals = dropped.groupby("reason", sort=False)["rows"].sum()
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in totals.items())
        journal.warn(f"SCADA, {rows:,} rows, dropped by reason: {reasons}. See dropped.csv.")
    if stuck := [
        f"{name} ({s['frozen']:,} windows)" for name, s in summaries.items() if s["frozen"]
    ]:
        journal.warn(
            f"SCADA wind speed repeats one value for three hours or more at {some_of(stuck)}. It "
            "was used as it is; blank it if the anemometer or the link was frozen."
        )
    if "power" not in recorded:
        journal.warn(
            "SCADA has no power, so parked time cannot be told from production. Name the column "
            "as scada.columns.power."
        )
    if "turbulence" not in recorded:
        journal.warn(
            "SCADA has no standard deviation of wind speed, so turbines in wakes are not told "
            "from those in free wind, and their damage may be too low."
        )
