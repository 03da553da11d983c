"""The two tasks of the conditions stage: survey some turbines, then prepare each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.hashing import digest
from fleetlife.scada.anemometers import Profile, Stretch, corrected, profile
from fleetlife.scada.cleaning import Values, clean, frozen, top_power
from fleetlife.scada.conditions import UNKNOWN, Conditions, State
from fleetlife.scada.filling import Sums, fill, others_mean, terms, yaw_agreement
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.states import (
    count_stops,
    operating_states,
    running_or_parked,
    with_events,
    with_neighbours,
)
from fleetlife.settings.scada import Scada
from fleetlife.store.conditions import save_conditions
from fleetlife.store.objects import load_arrays
from fleetlife.store.scada import read_record
from fleetlife.windows import WINDOWS_PER_YEAR, weekly_shares

WIND_STEP_M_S = 0.05
_WIND_STEPS = 1001
_RUNNING = "running"
_NO_CALM_M_S = 4  # Beside neighbours in this wind, a reading of zero is no reading.
_CHECKS = ("yaw_offset_deg", "yaw_agreement", "producing_in_logged_stops")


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
        stuck = int(frozen(values).sum())
        curve = profile(record.first_window, values)
        surveyed.append(Surveyed(quantities, dropped, stuck, top_power(record), curve))
        for name, column in _terms(plan, values).items():
            if name not in sums:
                sums[name] = np.zeros(len(plan.windows), column.dtype)
            sums[name][plan.rows(record.first_window, len(record))] += column
    return surveyed, sums


def _with_the_farm(
    plan: Plan, sums: Sums, order: Order, record: ScadaRecord
) -> tuple[Conditions, dict[str, float]]:
    """Filled from the others wherever they have data, and how its yaw and its log compare."""
    rows = plan.rows(record.first_window, len(record))
    margins = rows.start, len(plan.windows) - rows.stop
    as_logged = {
        name: np.pad(column, margins, constant_values=np.nan)
        for name, column in clean(record)[0].items()
    }
    own = _terms(plan, as_logged)
    others = {name: others_mean(sums, own, name) for name in plan.shared if name in sums}
    running = others.pop(_RUNNING, None)
    values = corrected(plan.windows.start, as_logged, order.stretches)
    if (blank := (values["wind_speed"] == 0) & (others["wind_speed"] > _NO_CALM_M_S)).any():
        values = {name: np.where(blank, np.float32("nan"), x) for name, x in values.items()}
    checks = yaw_agreement(values, others)

    state = operating_states(values, plan.scada)
    random = np.random.default_rng([plan.seed, int(digest(order.turbine), 16)])
    values, filled = fill(values, others, random)
    guessed = with_neighbours(state, values, running, plan.scada)
    filled |= guessed != state
    state, checks["producing_in_logged_stops"] = with_events(
        guessed, plan.windows.start, order.events, values, plan.scada
    )
    reach = [rows.start, rows.stop - 1, *np.flatnonzero(filled)[[0, -1] if filled.any() else []]]
    conditions = Conditions(np.arange(plan.windows.start, plan.windows.stop), state, filled, values)
    return conditions.take(slice(min(reach), max(reach) + 1)), checks


def _on_its_own(plan: Plan, order: Order, record: ScadaRecord) -> Conditions:
    values = corrected(record.first_window, clean(record)[0], order.stretches)
    windows, unfilled = (
        np.arange(record.first_window, record.stop_window),
        np.zeros(len(record), bool),
    )
    return Conditions(windows, running_or_parked(values, plan.scada), unfilled, values)


def prepare_turbine(plan: Plan, sums_url: str, names: tuple[str, ...], order: Order) -> Prepared:
    record = read_record(plan.folder, order.entry)
    checks: dict[str, float] = {}
    if plan.published or not len(record):
        conditions = _on_its_own(plan, order, record)
    else:
        conditions, checks = _with_the_farm(plan, load_arrays(sums_url, names), order, record)
    values, state, filled = conditions.values, conditions.state, conditions.filled
    save_conditions(order.url, conditions)
    known = conditions.known(plan.dimensions)
    steps = (values["wind_speed"][known] / WIND_STEP_M_S).astype(int).clip(0, _WIND_STEPS - 1)
    weeks, shares = weekly_shares(conditions.windows, known & ~filled)
    means = {
        name: pd.Series(conditions.column(name)[known], dtype=float)
        for name in ("wind_speed", "turbulence", "power")
    }
    parked = (state == State.PARKED) & (values["wind_speed"] > plan.scada.cut_in_m_s + 1)
    row = {
        "turbine": order.turbine,
        "windows": len(conditions),
        "usable": int(known.sum()),
        "filled": int((known & filled).sum()),
        "stops": count_stops(state),
        "mean_wind_speed_m_s": means["wind_speed"].mean(),
        "mean_turbulence": means["turbulence"][means["wind_speed"] > plan.scada.cut_in_m_s].mean(),
        "annual_energy_mwh": means["power"].clip(lower=0).mean() * WINDOWS_PER_YEAR / 6000,
        "parked_share": parked[known].sum() / max(known.sum(), 1),
        **dict.fromkeys(_CHECKS, np.nan) | checks,
    }
    availability = pd.DataFrame(
        {"turbine": order.turbine, "source": "SCADA", "week": weeks, "share": shares}
    )
    return Prepared(row, availability, np.bincount(steps, minlength=_WIND_STEPS))
