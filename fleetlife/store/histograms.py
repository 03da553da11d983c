"""Each window's histogram of stress ranges, one Zarr group for each span."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fleetlife.hashing import digest
from fleetlife.locations import write_all
from fleetlife.store.corruption import CorruptError
from fleetlife.store.groups import array_files, array_parts, decoded_array, group_files
from fleetlife.store.packs import read_each
from fleetlife.windows import window_start


def write_histograms(
    url: str, first_window: int, signals: Sequence[str], half_cycles: NDArray[np.unsignedinteger]
) -> str:
    """Store the counts by window, signal and bin, and give their digest."""
    small = half_cycles.itemsize == 2 or half_cycles.max() < 2**16
    counts = half_cycles.astype(np.uint16, copy=False) if small else half_cycles
    attrs = {
        "long_name": "half cycles in 500 bins of stress range, log-spaced from 10 kPa to 1 GPa"
    }
    group = group_files({"start": str(window_start(first_window)), "signals": list(signals)})
    write_all(url, group | array_files("half_cycles", counts, ["time", "signal", "range"], attrs))
    return digest(counts)


def histogram_reader(
    folder: str, names: Sequence[str]
) -> Callable[[str], NDArray[np.unsignedinteger]]:
    """Each call takes the digest of the next of the named histograms, and gives its counts."""
    parts = read_each(folder, [p for name in names for p in array_parts(f"{name}/half_cycles", 3)])
    urls = (f"{folder}/{name}" for name in names)

    def following(expected: str) -> NDArray[np.unsignedinteger]:
        url = next(urls)
        return _checked(url, decoded_array(url, [next(parts), next(parts)])[0], expected)

    return following


def _checked(
    url: str, counts: NDArray[np.unsignedinteger], expected: str
) -> NDArray[np.unsignedinteger]:
    if digest(counts) != expected:
        raise CorruptError(url, "the histograms are not what was written")
    return counts
