"""The two tasks of the conditions stage: survey some turbines, then prepare each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.job.sources import Scada
from fleetlife.scada.anemometers import Profile, Stretch, corrected, profile
from fleetlife.scada.cleaning import Values, clean, frozen, top_power
from fleetlife.scada.filling import Sums, fill, others_mean, terms
from fleetlife.scada.states import (
    count_stops,
    operating_states,
    running_or_parked,
    with_events,
    with_neighbours,
)
from fleetlife.store.bundles import load_arrays
from fleetlife.store.conditions import UNKNOWN, Conditions, save_conditions
from fleetlife.store.keys import digest
from fleetlife.store.scada import read_record
from fleetlife.windows import WINDOWS_PER_YEAR, weekly_shares

WIND_STEP_M_S = 0.05
_WIND_STEPS = 1001
_RUNNING = "running"


@dataclass(frozen=True)
class Plan:
    """`windows` spans all turbines' records. `published` keeps to two states, and fills no gap."""

    folder: str
    scada: Scada
    windows: range
    dimensions: tuple[str, ...]
    published: bool
    seed: int

    @property
    def shared(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(["wind_speed", "turbulence", "yaw", *self.dimensions, _RUNNING]))

    def rows(self, first_window: int, count: int) -> slice:
        return slice(first_window - self.windows.start, first_window - self.windows.start + count)


@dataclass(frozen=True)
class Surveyed:
    quantities: list[str]
    dropped: dict[str, int]
    frozen: int
    top_power: float
    profile: Profile | None


@dataclass(frozen=True)
class Order:
    """What to prepare for one turbine."""

    turbine: str
    entry: dict[str, Any]
    stretches: list[Stretch]
    events: pd.DataFrame
    url: str


@dataclass(frozen=True)
class Prepared:
    """The turbine's row of scada.csv, its weeks of availability.csv, and a histogram of wind."""

    row: dict[str, Any]
    weeks: pd.DataFrame
    wind: NDArray[np.intp]


def _terms(plan: Plan, values: dict[str, Values]) -> Sums:
    if "power" in values:
        running = np.where(
            np.isnan(values["power"]),
            values["power"],
            values["power"] > plan.scada.production_above_kw,
        )
        values = values | {_RUNNING: running}
    return terms(values, plan.shared)


def survey_turbines(plan: Plan, entries: list[dict[str, Any]]) -> tuple[list[Surveyed], Sums]:
    """Each turbine's summary, and these turbines' part of the farm's sums."""
    surveyed, sums = [], {}
    for entry in entries:
        record = read_record(plan.folder, entry)
        values, dropped = clean(record)
        unknown = running_or_parked(values, plan.scada) == UNKNOWN
        dropped["power missing"] = int(np.count_nonzero(unknown & ~np.isnan(values["wind_speed"])))
        quantities = [name for name, column in values.items() if not np.isnan(column).all()]
        stuck = int(frozen(values["wind_speed"]).sum())
        curve = profile(record.first_window, values)
        surveyed.append(Surveyed(quantities, dropped, stuck, top_power(record), curve))
        for name, column in _terms(plan, values).items():
            if name not in sums:
                sums[name] = np.zeros(len(plan.windows), column.dtype)
            sums[name][plan.rows(record.first_window, len(record))] += column
    return surveyed, sums


def prepare_turbine(plan: Plan, sums_url: str, names: tuple[str, ...], order: Order) -> Prepared:
    record = read_record(plan.folder, order.entry)
    as_logged, _ = clean(record)
    values = corrected(record.first_window, as_logged, order.stretches)
    filled = np.zeros(len(record), bool)
    if plan.published:
        state = running_or_parked(values, plan.scada)
    else:
        rows, own = plan.rows(record.first_window, len(record)), _terms(plan, as_logged)
        farm = {name: column[rows] for name, column in load_arrays(sums_url, names).items()}
        others = {name: others_mean(farm, own, name) for name in plan.shared if name in farm}
        running = others.pop(_RUNNING, None)
        random = np.random.default_rng([plan.seed, int(digest(order.turbine), 16)])
        state = operating_states(values, plan.scada)
        values, filled = fill(values, others, random)
        guessed = with_neighbours(state, values, running, plan.scada)
        filled |= guessed != state
        state = with_events(guessed, record.first_window, order.events, values, plan.scada)
    conditions = Conditions(
        np.arange(record.first_window, record.stop_window), state, filled, values
    )
    save_conditions(order.url, conditions)
    known = conditions.known(plan.dimensions)
    steps = (values["wind_speed"][known] / WIND_STEP_M_S).astype(int).clip(0, _WIND_STEPS - 1)
    weeks, shares = weekly_shares(conditions.windows, known & ~filled)
    means = {
        name: pd.Series(conditions.column(name)[known], dtype=float)
        for name in ("wind_speed", "turbulence", "power")
    }
    row = {
        "turbine": order.turbine,
        "windows": len(record),
        "usable": int(known.sum()),
        "filled": int((known & filled).sum()),
        "stops": count_stops(state),
        "mean_wind_speed_m_s": means["wind_speed"].mean(),
        "mean_turbulence": means["turbulence"][means["wind_speed"] > plan.scada.cut_in_m_s].mean(),
        "annual_energy_mwh": means["power"].clip(lower=0).mean() * WINDOWS_PER_YEAR / 6000,
    }
    availability = pd.DataFrame(
        {"turbine": order.turbine, "source": "SCADA", "week": weeks, "share": shares}
    )
    return Prepared(row, availability, np.bincount(steps, minlength=_WIND_STEPS))
