"""Each window's histogram of stress ranges, one Zarr group for each span."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fleetlife.hashing import digest
from fleetlife.store.corruption import CorruptError
from fleetlife.store.groups import read_array, write_array, write_group
from fleetlife.windows import window_start


def write_histograms(
    url: str, first_window: int, signals: Sequence[str], half_cycles: NDArray[np.uint32]
) -> str:
    """Store the counts by window, signal and bin, and give their digest."""
    counts = half_cycles.astype(np.uint16) if half_cycles.max() < 2**16 else half_cycles
    attrs = {
        "long_name": "half cycles in 500 bins of stress range, log-spaced from 10 kPa to 1 GPa"
    }
    write_array(f"{url}/half_cycles", counts, ["time", "signal", "range"], attrs)
    write_group(url, {"start": str(window_start(first_window)), "signals": list(signals)})
    return digest(counts)


def read_histograms(url: str, expected: str) -> NDArray[np.unsignedinteger]:
    counts, _ = read_array(f"{url}/half_cycles")
    if digest(counts) != expected:
        raise CorruptError(url, "the histograms are not what was written")
    return counts
