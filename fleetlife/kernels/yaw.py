"""The windows in which a yaw was averaged across the end of its scale."""

import numpy as np

from fleetlife.kernels.jit import Array, kernel

_USUAL_TURN_DEG = 12.0
_COST_DEG = 4.0  # Of replacing a window, so that a smooth turn away from north is kept.


@kernel
def better_at_zero(yaw_deg: Array) -> Array:
    """The windows to set to 0° so that the yaw, from -180° to 180°, leaps least (Viterbi 1967)."""
    after_zero = np.zeros((len(yaw_deg), 2), np.bool_)
    kept, zeroed = 0.0, _COST_DEG
    for k in range(1, len(yaw_deg)):
        turn = abs(yaw_deg[k] - yaw_deg[k - 1])
        stay = kept + max(min(turn, 360 - turn) - _USUAL_TURN_DEG, 0)
        leave = zeroed + max(abs(yaw_deg[k]) - _USUAL_TURN_DEG, 0)
        enter = kept + max(abs(yaw_deg[k - 1]) - _USUAL_TURN_DEG, 0)
        after_zero[k, 0], after_zero[k, 1] = leave < stay, zeroed < enter
        kept, zeroed = min(stay, leave), min(enter, zeroed) + _COST_DEG
    found, at_zero = np.zeros(len(yaw_deg), np.bool_), zeroed < kept
    for k in range(len(yaw_deg) - 1, -1, -1):
        found[k] = at_zero
        at_zero = after_zero[k, 1 if at_zero else 0]
    return found
