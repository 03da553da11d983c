"""How far the leaders were curtailed at each wind, and the winds at which they always were."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.bins import WIND_BINS, wind_bin
from fleetlife.leader.model.curves import Values
from fleetlife.leader.passes import Passes
from fleetlife.scada.conditions import Conditions, State

DEPTH = "curtailment_depth"
# Where normal production was never measured, damage is taken to go as power to this power: stress
# as its square root, on the steepest S-N slope of steel.
DERATING_EXPONENT = 2.5
_MOST_DEPTH = 0.8
_LEAST_WINDOWS, _LEAST_IN_A_BIN = 30, 5


def derating(conditions: Conditions) -> Values:
    """Minus the logarithm of the share of the available power that is made; 0 unless curtailed."""
    depth = np.nan_to_num(conditions.column(DEPTH)).clip(0, _MOST_DEPTH)
    return np.asarray(-np.log1p(-depth) * (conditions.state == State.CURTAILED))


@dataclass(frozen=True, eq=False)
class Curtailment:
    """By wind bin: the leaders' mean depth when curtailed, and whether they `always` were."""

    depth: Values
    always: NDArray[np.bool_]

    def states(self, conditions: Conditions) -> NDArray[np.int8]:
        """The state whose surface each window takes: production's, where that has no other data."""
        if not self.always.any():
            return conditions.state
        always = self.always[wind_bin(conditions.values["wind_speed"])]
        return np.where(always & (conditions.state == State.CURTAILED), 0, conditions.state)

    def as_the_leaders(self, conditions: Conditions) -> Conditions:
        """The same windows, curtailed as deeply as the leaders were."""
        bins = wind_bin(conditions.values["wind_speed"])
        held = self.always[bins] & (conditions.state == State.PRODUCTION)
        state = np.where(held, np.int8(State.CURTAILED), conditions.state)
        values = conditions.values | {DEPTH: self.depth[bins]}
        return Conditions(conditions.windows, state, conditions.filled, values)

    def with_depth(self, conditions: Conditions) -> Conditions:
        """Conditions that give no depth are taken to have the leaders'."""
        if DEPTH in conditions.values:
            return conditions
        return conditions.with_values(
            **{DEPTH: self.depth[wind_bin(conditions.values["wind_speed"])]}
        )


def _by_wind(block: Block) -> tuple[Floats, ...]:
    own = block.conditions
    bins, depth = wind_bin(own.values["wind_speed"]), np.nan_to_num(own.column(DEPTH))
    summed = own.state == State.PRODUCTION, own.state == State.CURTAILED, depth
    shares = np.broadcast_to(block.shares, len(State))[[State.PRODUCTION, *[State.CURTAILED] * 2]]
    return tuple(np.bincount(bins, x, WIND_BINS) / n for x, n in zip(summed, shares, strict=True))


def leaders_curtailment() -> Passes[Curtailment]:
    normal, curtailed, depth = yield _by_wind
    always = (curtailed >= _LEAST_IN_A_BIN) & (normal < 0.1 * curtailed)
    always |= np.maximum.accumulate(always) & (normal < _LEAST_IN_A_BIN)
    always &= curtailed[always].sum() >= _LEAST_WINDOWS
    seen = np.flatnonzero(curtailed) if curtailed.any() else np.zeros(1, int)
    usual = np.interp(np.arange(WIND_BINS), seen, ratio(depth, curtailed)[seen])
    return Curtailment(usual.astype(np.float32), always)
