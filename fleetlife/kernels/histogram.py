"""The histogram of stress ranges: 500 bins with centres log-spaced from 10 kPa to 1 GPa."""

import numpy as np

from fleetlife.kernels.jit import Array, kernel

BINS = 500
CENTRES_MPA = np.geomspace(0.01, 1000.0, BINS)
# The first bin takes everything smaller, and the last everything larger.
UPPER_EDGES_MPA = np.append(np.sqrt(CENTRES_MPA[:-1] * CENTRES_MPA[1:]), np.inf)

# A float64's exponent and top six bits of mantissa fix it to 1.6 %, and bins are 2.3 % wide. So
# those bits give one of two bins, and one comparison decides, with no logarithm.
_SHIFT = 46
_FIRST, _LAST = (int(np.float64(mpa).view(np.int64)) >> _SHIFT for mpa in (0.009, 1100.0))
_LOWEST = (np.arange(_FIRST, _LAST + 1) << _SHIFT).view(np.float64)
_BIN_AT = np.searchsorted(UPPER_EDGES_MPA, _LOWEST, side="right").astype(np.uint16)
_EDGE_AT = UPPER_EDGES_MPA[_BIN_AT]


@kernel
def add_to_histogram(ranges: Array, halves: int, histogram: Array) -> None:
    """Add that many half cycles for each range above zero."""
    bits = ranges.view(np.int64)
    for i in range(len(ranges)):
        cell = np.uint64(min(max(bits[i] >> _SHIFT, _FIRST), _LAST) - _FIRST)
        place = np.uint64(_BIN_AT[cell]) + np.uint64(ranges[i] >= _EDGE_AT[cell])
        histogram[place] += halves * (bits[i] > 0)
