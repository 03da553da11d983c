"""Following a logger's clock along the sample grid."""

import numpy as np

from fleetlife.kernels.jit import Array, kernel

# Rounds like +0.5, but no usual phase of a stamp (0, 1/4, 1/2) lies near the threshold.
ROUNDING = 0.37


@kernel
def follow_lead(lead: Array, offset: int, tolerance: float) -> Array:
    """Whole-sample offsets that stay put until the clock's lead leaves the tolerance."""
    offsets = np.empty(len(lead), np.int64)
    for i in range(len(lead)):
        if abs(lead[i] - offset) > tolerance:
            offset = int(np.floor(lead[i] + ROUNDING))
        offsets[i] = offset
    return offsets
