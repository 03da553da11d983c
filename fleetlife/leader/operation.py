"""A turbine's recorded conditions as they would have been in other operation or other wind."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.operation import ScadaRules
from fleetlife.windows import WINDOWS_PER_DAY

DEPTH = "curtailment_depth"
_LONG_OUTAGE = 3 * WINDOWS_PER_DAY
_USUAL_DOWNTIME = 0.05
_GOLDEN_RATIO = (5**0.5 - 1) / 2
STILL = (State.IDLING, State.PARKED)


def basic(conditions: Conditions, by: tuple[str, ...]) -> Conditions:
    """Without wakes, waves and responses, which would not follow a change of wind or state."""
    kept = {"wind_speed", "turbulence", "yaw", DEPTH, *by}
    return replace(conditions, values={k: v for k, v in conditions.values.items() if k in kept})


def in_range(wind: NDArray[np.floating], rules: ScadaRules) -> NDArray[np.bool_]:
    return (wind > rules.cut_in_m_s) & (wind <= rules.cut_out_m_s)


def still_state(wind: NDArray[np.floating], rules: ScadaRules) -> NDArray[np.int8]:
    return np.where(wind > rules.cut_in_m_s, State.PARKED, State.IDLING).astype(np.int8)


def abnormal(conditions: Conditions, rules: ScadaRules) -> NDArray[np.bool_]:
    """Windows of curtailment, of outages over three days long, and of other downtime over 5 %."""
    windows, state = conditions.windows, conditions.state
    windy = in_range(conditions.values["wind_speed"], rules)
    down = windy & (state == State.PARKED)
    running = np.r_[windows[0] - 1, windows[~np.isin(state, STILL)], windows[-1] + 1]
    outage = np.zeros(len(windows), bool)
    outage[down] = np.diff(running)[np.searchsorted(running, windows[down]) - 1] > _LONG_OUTAGE
    brief = down & ~outage
    excess = 1 - _USUAL_DOWNTIME * windy.sum() / max(brief.sum(), 1)
    evenly = windows * _GOLDEN_RATIO % 1
    return np.asarray((state == State.CURTAILED) | outage | (brief & (evenly < excess)))


def operated(
    conditions: Conditions,
    rows: NDArray[np.bool_],
    state: State | NDArray[np.int8],
    depth: float = 0,
) -> Conditions:
    """The conditions with some windows in another state."""
    depths = np.where(rows, np.float32(depth), np.nan_to_num(conditions.column(DEPTH)))
    states = np.where(rows, state, conditions.state).astype(np.int8)
    return replace(conditions.with_values(**{DEPTH: depths}), state=states)


def in_wind(conditions: Conditions, wind: Floats, rules: ScadaRules) -> Conditions:
    """The conditions at other wind speeds. States and turbulence move with the wind.

    Each window's deviation of wind keeps its ratio to the turbine's straight line of deviation
    against speed, and so its scatter.
    """
    old, new = conditions.values["wind_speed"], wind.astype(np.float32)
    was, now = in_range(old, rules), in_range(new, rules)
    moved = operated(conditions, now & ~was & np.isin(conditions.state, STILL), State.PRODUCTION)
    moved = operated(moved, was & ~now, still_state(new, rules)).with_values(wind_speed=new)
    turbulence = conditions.column("turbulence")
    if not (known := np.isfinite(turbulence)).any():
        return moved
    speed, deviation = old[known].astype(float), (old * turbulence)[known].astype(float)
    slope = np.mean((speed - speed.mean()) * deviation) / (speed.var() or np.inf)
    slope = np.clip(slope, 0, deviation.mean() / (speed.mean() or np.inf))
    before, after = (
        slope + (deviation.mean() - slope * speed.mean()) / np.maximum(v, 1) for v in (old, new)
    )
    factor = np.divide(after, before, out=np.ones(len(old)), where=before > 0)
    return moved.with_values(turbulence=(turbulence * factor).astype(np.float32))
