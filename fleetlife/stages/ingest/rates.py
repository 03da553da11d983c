"""The sample rate that a run of stamps shows."""

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.windows import WINDOW_NS, WINDOW_S, Times

_CHUNK_ROWS = 256
_USUAL_HZ = np.array(
    [
        *(1 / seconds for seconds in (600, 300, 60, 30, 20, 10, 5, 4, 2)),
        *range(1, 101),
        *(2.5, 6.25, 12.5, 62.5, 120, 125, 150, 160, 250, 1250, 2500),
        *range(200, 10_001, 100),
        *(scale * 2**k for k in range(7, 14) for scale in (1, 0.1)),
    ]
)


def is_coarse(time_ns: Times) -> bool:
    """Whether several rows share each stamp, as with whole seconds on 20 Hz data."""
    steps = np.diff(time_ns[:20_000])
    return bool(len(steps) and np.mean(steps == 0) > 0.2)


def stamp_groups(time_ns: Times) -> tuple[Times, Times]:
    """First row and number of rows of each run of equal stamps."""
    first = np.flatnonzero(np.diff(time_ns, prepend=time_ns[0] - 1))
    return first, np.diff(first, append=len(time_ns))


def row_periods_ns(time_ns: Times) -> Floats:
    """The time from each row to the next, shared out among rows with the same stamp."""
    if not is_coarse(time_ns):
        return np.diff(time_ns).astype(np.float64)
    first, rows = stamp_groups(time_ns)
    periods = np.diff(time_ns[first]) / rows[:-1]
    if len(periods) > 1:
        periods[0] = periods[1]  # The file may begin part way through a second.
    return np.repeat(periods, rows[:-1])


def samples_per_window(time_ns: Times) -> int | None:
    """The grid that the stamps lie on, taken for a usual rate if it is near one."""
    periods = row_periods_ns(time_ns[:100_000])
    periods = periods[periods > 0]
    if not len(periods):
        return None
    middle = np.partition(periods, (len(periods) - 1) // 2)[(len(periods) - 1) // 2]
    # Gaps lengthen a step by a whole period, so those under 1.9 are jitter or rounding.
    regular = periods[periods < 1.9 * middle]
    rate_hz = 1e9 / float(regular.mean())
    doubt = 0.002 + 3 * regular.std() / regular.mean() / np.sqrt(len(regular))
    nearest = float(_USUAL_HZ[np.argmin(np.abs(np.log(_USUAL_HZ / rate_hz)))])
    return max(1, round(WINDOW_S * (nearest if abs(nearest / rate_hz - 1) < doubt else rate_hz)))


def rate_change(time_ns: Times) -> int | None:
    """The first row logged at another rate, if the rate changes."""
    periods = row_periods_ns(time_ns)
    chunks = len(periods) // _CHUNK_ROWS
    if chunks < 4:
        return None
    # Every eighth row is enough to see a level, and an eighth of the sorting.
    levels = np.median(periods[: chunks * _CHUNK_ROWS].reshape(chunks, -1)[:, ::8], axis=1)
    spread = np.median(np.abs(periods[:_CHUNK_ROWS] - levels[0]))
    other = np.abs(levels - levels[0]) > 0.15 * levels[0] + 2 * spread
    lasting = np.flatnonzero(other[:-1] & other[1:])
    if not len(lasting):
        return None
    start = (lasting[0] - 1) * _CHUNK_ROWS
    near = periods[start : start + 3 * _CHUNK_ROWS]
    like_old = np.abs(near - levels[0]) < np.abs(near - levels[lasting[0] + 1])
    return int(start + np.argmax(np.cumsum(np.where(like_old, 1, -1))) + 1)


def slot_time_ns(slot: int, samples: int) -> int:
    """The time of a numbered sample on a grid of that many samples a window."""
    return int(slot) * WINDOW_NS // samples


def first_slot_from(time_ns: int, samples: int) -> int:
    """The first sample at or after a time."""
    return -(-int(time_ns) * samples // WINDOW_NS)
