"""One turbine's SCADA: first summarised for the farm's checks, then turned into conditions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.hashing import digest
from fleetlife.scada.anemometers import GainPeriod, PowerProfile, power_profile, without_bias
from fleetlife.scada.cleaning import Values, clean, frozen, top_power
from fleetlife.scada.clocks import mistimed
from fleetlife.scada.conditions import UNKNOWN, Conditions, State, conditions_from
from fleetlife.scada.curtailment import (
    PowerCurve,
    available_power,
    curtailment_depth,
    false_power,
    power_curve,
)
from fleetlife.scada.filling import Sums, farm_sum_terms, fill_gaps, others_mean
from fleetlife.scada.neighbours import NeighbourCheck, check_neighbours, with_yaw_repaired
from fleetlife.scada.record import ScadaRecord, ScadaSource
from fleetlife.scada.states import (
    count_stops,
    operating_states,
    running_or_parked,
    with_events,
    with_neighbours,
)
from fleetlife.scada.yaw import YawRepair
from fleetlife.settings.operation import ScadaRules
from fleetlife.tasks import Keep
from fleetlife.windows import WINDOWS_PER_YEAR, weekly_shares

WIND_STEP_M_S = 0.05
_WIND_STEPS = 1001
_RUNNING = "running"
_NO_CALM_M_S = 4  # Beside neighbours in this wind, a reading of zero is no reading.
_MOST_SAMPLED = 40_000
_DEVIATIONS = ("wind_speed_std", "turbulence", "turbulence_around")
_CHECKS = ("producing_in_logged_stops", "derated_to")


@dataclass(frozen=True)
class FarmSettings:
    """`windows` spans all turbines' records. `published` keeps to two states, and fills no gap."""

    rules: ScadaRules
    windows: range
    dimensions: tuple[str, ...]
    published: bool
    seed: int

    @property
    def averaged(self) -> tuple[str, ...]:
        """The quantities whose mean over the other turbines fills a turbine's gaps."""
        return tuple(dict.fromkeys(["wind_speed", "turbulence", "yaw", *self.dimensions, _RUNNING]))

    @property
    def sampled(self) -> NDArray[np.int64]:
        """The windows in which the wind's deviation is compared across the farm."""
        step = len(self.windows) // _MOST_SAMPLED + 1
        return np.arange(self.windows.start, self.windows.stop, step)

    def rows(self, first_window: int, count: int) -> slice:
        return slice(first_window - self.windows.start, first_window - self.windows.start + count)


@dataclass(frozen=True)
class ScadaSummary:
    """What cleaning found in one turbine's record."""

    quantities: list[str]
    dropped: dict[str, int]
    frozen: int
    top_power: float
    profile: PowerProfile | None
    curve: PowerCurve | None
    false_power: int
    beside: NeighbourCheck
    log_wind_and_std: Values


@dataclass(frozen=True)
class TurbineInputs:
    """The anemometer's errors as found and to correct, the yaw's repair, and the best curve."""

    turbine: str
    source: ScadaSource
    found_gains: list[GainPeriod]
    gains: list[GainPeriod]
    deviation_gains: list[GainPeriod]
    yaw: YawRepair
    events: pd.DataFrame
    best: PowerCurve | None


@dataclass(frozen=True)
class TurbineConditions:
    """How to get the conditions, rows of scada.csv and availability.csv, and a wind histogram."""

    load: Callable[[], Conditions]
    row: dict[str, Any]
    weeks: pd.DataFrame
    wind: NDArray[np.intp]


def _terms(farm: FarmSettings, values: dict[str, Values]) -> Sums:
    if "power" in values:
        running = np.where(
            np.isnan(values["power"]),
            values["power"],
            values["power"] > farm.rules.production_above_kw,
        )
        values = values | {_RUNNING: running}
    return farm_sum_terms(values, farm.averaged)


def _cleaned(
    farm: FarmSettings, record: ScadaRecord, yaw: YawRepair
) -> tuple[dict[str, Values], dict[str, int], int]:
    """The values, the windows dropped by reason, and how many had a false power blanked."""
    values, dropped = clean(with_yaw_repaired(record, yaw))
    if (false := false_power(values, farm.rules)).any():
        values["power"][false] = np.nan
    return values, dropped, int(false.sum())


def _corrected(
    first_window: int, values: dict[str, Values], inputs: TurbineInputs
) -> dict[str, Values]:
    values = without_bias(first_window, values, inputs.gains)
    return without_bias(first_window, values, inputs.deviation_gains, _DEVIATIONS)


def _wind_sample(farm: FarmSettings, cleaned: ScadaRecord, beside: NeighbourCheck) -> Values:
    """A nacelle's anemometer reads otherwise behind a rotor that stands, so that is left out."""
    wind, std, power = (
        cleaned.at(name, farm.sampled) for name in ("wind_speed", "wind_speed_std", "power")
    )
    use = (wind > 0) & (std > 0) & ~mistimed(farm.sampled, beside.clock)
    use &= np.where(np.isnan(power), wind > farm.rules.cut_in_m_s, power > 0)
    return np.log(np.where(use, [wind, std], np.float32("nan")))


def summarise_turbines(
    farm: FarmSettings, neighbours: dict[str, ScadaSource]
) -> tuple[dict[str, ScadaSummary], Sums]:
    """Each turbine's summary, and these turbines' part of the farm's sums."""
    summaries, sums = {}, {}
    records = {turbine: source.load() for turbine, source in neighbours.items()}
    for turbine, beside in check_neighbours(records).items():
        record = records.pop(turbine)
        values, dropped, false = _cleaned(farm, record, beside.yaw)
        unknown = running_or_parked(values, farm.rules) == UNKNOWN
        dropped["power missing"] = int(np.count_nonzero(unknown & ~np.isnan(values["wind_speed"])))
        summaries[turbine] = ScadaSummary(
            [name for name, column in values.items() if not np.isnan(column).all()],
            dropped,
            int(frozen(values).sum()),
            top_power(record),
            power_profile(record.first_window, values),
            power_curve(values, farm.rules),
            false,
            beside,
            _wind_sample(farm, ScadaRecord(record.first_window, values), beside),
        )
        for name, column in _terms(farm, values).items():
            if name not in sums:
                sums[name] = np.zeros(len(farm.windows), column.dtype)
            sums[name][farm.rows(record.first_window, len(record))] += column
    return summaries, sums


def _filled_from_farm(
    farm: FarmSettings, sums: Sums, inputs: TurbineInputs, record: ScadaRecord
) -> tuple[Conditions, dict[str, float]]:
    """The conditions with gaps filled from the other turbines, and the checks for scada.csv."""
    rows = farm.rows(record.first_window, len(record))
    margins = rows.start, len(farm.windows) - rows.stop
    as_logged = {
        name: np.pad(column, margins, constant_values=np.nan)
        for name, column in _cleaned(farm, record, inputs.yaw)[0].items()
    }
    own = _terms(farm, as_logged)
    others = {name: others_mean(sums, own, name) for name in farm.averaged if name in sums}
    running = others.pop(_RUNNING, None)
    values = _corrected(farm.windows.start, as_logged, inputs)
    if (blank := (values["wind_speed"] == 0) & (others["wind_speed"] > _NO_CALM_M_S)).any():
        values = {name: np.where(blank, np.float32("nan"), x) for name, x in values.items()}
    checks: dict[str, float] = {}

    # An anemometer that reads high for a time is no curtailment, whether or not it is corrected.
    unbiased = without_bias(farm.windows.start, as_logged, inputs.found_gains)
    unbiased = values | {"wind_speed": np.where(blank, np.float32("nan"), unbiased["wind_speed"])}
    available = available_power(unbiased, farm.rules, inputs.best)
    if available and available.best:
        checks["derated_to"] = available.own.top_kw / available.rated_kw
    state = operating_states(unbiased, farm.rules, available)
    random = np.random.default_rng([farm.seed, int(digest(inputs.turbine), 16)])
    values, filled = fill_gaps(values, others, random)
    guessed = with_neighbours(state, values, running, farm.rules)
    filled |= guessed != state
    state, checks["producing_in_logged_stops"] = with_events(
        guessed, farm.windows.start, inputs.events, values, farm.rules
    )
    values["curtailment_depth"] = curtailment_depth(unbiased, state == State.CURTAILED, available)
    reach = [rows.start, rows.stop - 1, *np.flatnonzero(filled)[[0, -1] if filled.any() else []]]
    conditions = Conditions(np.arange(farm.windows.start, farm.windows.stop), state, filled, values)
    return conditions.take(slice(min(reach), max(reach) + 1)), checks


def _unfilled(farm: FarmSettings, inputs: TurbineInputs, record: ScadaRecord) -> Conditions:
    values = _corrected(record.first_window, _cleaned(farm, record, inputs.yaw)[0], inputs)
    values["curtailment_depth"] = np.zeros(len(record), np.float32)
    windows, unfilled = (
        np.arange(record.first_window, record.stop_window),
        np.zeros(len(record), bool),
    )
    return Conditions(windows, running_or_parked(values, farm.rules), unfilled, values)


def turbine_conditions(
    farm: FarmSettings, farm_sums: Callable[[], Sums], keep: Keep, inputs: TurbineInputs
) -> TurbineConditions:
    record = inputs.source.load()
    checks: dict[str, float] = {}
    if farm.published or not len(record):
        conditions = _unfilled(farm, inputs, record)
    else:
        conditions, checks = _filled_from_farm(farm, farm_sums(), inputs, record)
    values, state, filled = conditions.values, conditions.state, conditions.filled
    load = partial(conditions_from, keep(inputs.turbine, conditions.as_arrays()))
    known = conditions.known(farm.dimensions)
    steps = (values["wind_speed"][known] / WIND_STEP_M_S).astype(int).clip(0, _WIND_STEPS - 1)
    weeks, shares = weekly_shares(conditions.windows, known & ~filled)
    means = {
        name: pd.Series(conditions.column(name)[known], dtype=float)
        for name in ("wind_speed", "turbulence", "power")
    }
    parked = (state == State.PARKED) & (values["wind_speed"] > farm.rules.cut_in_m_s + 1)
    row = {
        "turbine": inputs.turbine,
        "windows": len(conditions),
        "usable": int(known.sum()),
        "filled": int((known & filled).sum()),
        "stops": count_stops(state),
        "mean_wind_speed_m_s": means["wind_speed"].mean(),
        "mean_turbulence": means["turbulence"][means["wind_speed"] > farm.rules.cut_in_m_s].mean(),
        "annual_energy_mwh": means["power"].clip(lower=0).mean() * WINDOWS_PER_YEAR / 6000,
        "parked_share": parked[known].sum() / max(known.sum(), 1),
        "curtailed_share": (state[known] == State.CURTAILED).sum() / max(known.sum(), 1),
        "yaw_offset_deg": inputs.yaw.offset_deg,
        "yaw_agreement": inputs.yaw.agreement,
        **dict.fromkeys(_CHECKS, np.nan) | checks,
    }
    availability = pd.DataFrame(
        {"turbine": inputs.turbine, "source": "SCADA", "week": weeks, "share": shares}
    )
    return TurbineConditions(load, row, availability, np.bincount(steps, minlength=_WIND_STEPS))
