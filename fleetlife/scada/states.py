"""Operating states from power and wind."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.scada.cleaning import Values
from fleetlife.scada.conditions import UNKNOWN, State
from fleetlife.scada.curtailment import AvailablePower, available_power, held_back
from fleetlife.settings.operation import ScadaRules
from fleetlife.windows import WINDOW_NS

_CLEAR_OF_CUT_IN_M_S = 1.0
_FEATHERED_DEG = 80


def running_or_parked(values: dict[str, Values], rules: ScadaRules) -> NDArray[np.int8]:
    """The two states of the published method. Without power, all counts as production."""
    state = np.full(len(values["wind_speed"]), State.PRODUCTION, np.int8)
    if "power" in values:
        state[values["power"] <= rules.production_above_kw] = State.PARKED
        state[np.isnan(values["power"])] = UNKNOWN
    state[np.isnan(values["wind_speed"])] = UNKNOWN
    return state


def operating_states(
    values: dict[str, Values], rules: ScadaRules, available: AvailablePower | None = None
) -> NDArray[np.int8]:
    """All six states. Without `available`, curtailment is judged by the turbine's own curve.

    A stop under load lies in the last window with power or in the next, and the tower rings on
    into that one, so both are STOP; likewise for a start. Near cut-in they load nothing and
    stay production and idling.
    """
    state = running_or_parked(values, rules)
    if "power" not in values:
        return state
    wind = values["wind_speed"]
    running, still = state == State.PRODUCTION, state == State.PARKED
    loaded = wind > rules.cut_in_m_s + _CLEAR_OF_CUT_IN_M_S
    feathered = values["pitch"] > _FEATHERED_DEG if "pitch" in values else False
    state[still & ~loaded & ~np.asarray(feathered)] = State.IDLING
    if available := available or available_power(values, rules):
        state[running & held_back(values, available)] = State.CURTAILED
    for event, before, after in ((State.START, still, running), (State.STOP, running, still)):
        first = np.flatnonzero(before[:-1] & after[1:] & loaded[:-1] & loaded[1:])
        state[first] = state[first + 1] = event
    return state


def _still(wind: Values, rules: ScadaRules) -> NDArray[np.int8]:
    loaded = wind > rules.cut_in_m_s + _CLEAR_OF_CUT_IN_M_S
    return np.where(loaded, State.PARKED, State.IDLING).astype(np.int8)


def with_neighbours(
    state: NDArray[np.int8], values: dict[str, Values], running: Values | None, rules: ScadaRules
) -> NDArray[np.int8]:
    """Unknown states from the turbine's own power, or else from most of the others'."""
    runs = np.ones(len(state)) if running is None else running
    if "power" in values:
        runs = np.where(
            np.isnan(values["power"]), runs, values["power"] > rules.production_above_kw
        )
    guess = np.where(runs >= 0.5, np.int8(State.PRODUCTION), _still(values["wind_speed"], rules))
    return np.where((state == UNKNOWN) & ~np.isnan(values["wind_speed"] + runs), guess, state)


def with_events(
    state: NDArray[np.int8],
    first_window: int,
    events: pd.DataFrame,
    values: dict[str, Values],
    rules: ScadaRules,
) -> tuple[NDArray[np.int8], int]:
    """The log adds what 10-minute power cannot show: brief stops, and curtailment in light wind.

    Also gives the windows within logged stops that have power. There the power is believed.
    """
    if events.empty:
        return state, 0
    power = values.get("power", np.zeros(len(state)))
    producing, contradicted = power > rules.production_above_kw, 0
    state, known = state.copy(), state != UNKNOWN
    still = _still(values["wind_speed"], rules)

    def rows(first: int, stop: int) -> slice:
        return slice(max(first - first_window, 0), max(stop - first_window, 0))

    for first, last in _merged(events[events["kind"] == "curtailment"]):
        own = state[rows(first, last + 1)]
        own[own == State.PRODUCTION] = State.CURTAILED
    for first, last in _merged(events[events["kind"] == "stop"]):
        within = rows(first + 2, last)
        state[within] = np.where(producing[within], state[within], still[within])
        contradicted += int(producing[within].sum())
        for event, window in ((State.START, last), (State.STOP, first)):
            if (
                event not in state[rows(window, window + 2)]
                and State.PARKED in still[rows(window, window + 1)]
            ):
                state[rows(window, window + 2)] = event
    return np.where(known, state, np.int8(UNKNOWN)), contradicted


def _merged(events: pd.DataFrame) -> list[tuple[int, int]]:
    """First and last window of each event. One fault often logs several that overlap."""
    events = events.sort_values("start_ns")
    apart = (events["start_ns"] > events["end_ns"].cummax().shift(fill_value=0)).cumsum()
    merged = events.groupby(apart).agg({"start_ns": "min", "end_ns": "max"}) // WINDOW_NS
    return list(merged.itertuples(index=False, name=None))


def count_stops(state: NDArray[np.int8]) -> int:
    """Each stop marks two windows."""
    edges = np.flatnonzero(np.diff(state == State.STOP, prepend=False, append=False))
    return int(((edges[1::2] - edges[::2] + 1) // 2).sum())
