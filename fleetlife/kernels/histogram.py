"""The histogram of stress ranges: 500 bins with centres log-spaced from 10 kPa to 1 GPa."""

import numpy as np

from fleetlife.kernels.jit import Array, inner

BINS = 500
CENTRES_MPA = np.geomspace(0.01, 1000.0, BINS)
# The first bin takes everything smaller, and the last everything larger.
UPPER_EDGES_MPA = np.append(np.sqrt(CENTRES_MPA[:-1] * CENTRES_MPA[1:]), np.inf)

# A float64's exponent and top six bits of mantissa fix it to 1.6 %, and bins are 2.3 % wide. So
# those bits give one of two bins, with no logarithm. What the table adds to the number's bits puts
# the lower bin in their place, and carries one into it if the rest reach the edge.
_SHIFT = 46
_FIRST, _LAST = (int(np.float64(mpa).view(np.int64)) >> _SHIFT for mpa in (0.009, 1100.0))
_LOWEST = np.arange(_FIRST, _LAST + 1) << _SHIFT
_BIN_AT = np.searchsorted(UPPER_EDGES_MPA, _LOWEST.view(np.float64), side="right")
_TO_EDGE = np.minimum(UPPER_EDGES_MPA[_BIN_AT].view(np.int64) - _LOWEST, 1 << _SHIFT)
_TO_BIN = ((_BIN_AT + 1) << _SHIFT) - _TO_EDGE - _LOWEST


@inner
def add_to_histogram(bits: Array, first: int, stop: int, halves: int, histogram: Array) -> None:
    """Add that many half cycles for each range above zero. `bits` is the ranges viewed as int64."""
    for i in range(np.uint64(first), np.uint64(stop)):
        own = min(max(bits[i], _FIRST << _SHIFT), _LAST << _SHIFT)
        place = (own + _TO_BIN[np.uint64((own >> _SHIFT) - _FIRST)]) >> _SHIFT
        histogram[np.uint64(place)] += np.uint32(halves if bits[i] else 0)
