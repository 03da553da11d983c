"""From a file's stamps to its sample rate, and to places on the fixed sample grid.

Stamps that lie on the grid are used one by one, in any order. Stamps that jitter, drift or
repeat are only a guide: rows keep their order, and slip by whole samples when the clock has
moved far enough to be sure.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.kernels.clock import ROUNDING, follow_lead
from fleetlife.readers.table import SettingError
from fleetlife.settings.reading import HIGHEST_RATE_HZ
from fleetlife.windows import EARLIEST_NS, LATEST_NS, NO_TIME, WINDOW_NS, WINDOW_S, Times, plausible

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
_LONGEST_REPAIR_ROWS = 5
_STRAY_NS = 3600 * 10**9
_MEDIAN_ROWS = 15
_LEAST_FOR_RATE = 50


@dataclass(frozen=True)
class Placed:
    """Rows of a block and their sample numbers since 1970: a range if they are consecutive."""

    samples_per_window: int
    rows: slice | Times
    slots: range | Times


@dataclass
class Clock:
    """Places the blocks of one file. `samples` is the grid to assume where stamps show none.

    `neighbour` gives the first stamps of another part of the same table, if the file is one.
    """

    name: str
    samples: int | None = None
    lone_rows: bool = False  # Whether a row may stand alone between long gaps, as a DEL may.
    neighbour: Callable[[], Times] | None = None
    repaired: int = 0
    dropped: int = 0
    first_bad_row: int | None = None
    rows: int = 0
    collisions: int = 0  # Rows that fell on a place already taken by other readings.
    collision_ns: int | None = None
    _next_slot: int | None = field(default=None, repr=False)
    _shared_grid: int | None = field(default=None, repr=False)

    def place(self, time_ns: Times) -> Iterator[Placed]:
        rows: slice | Times = slice(0, len(time_ns))
        steps = np.diff(time_ns)
        least, most = (int(steps.min()), int(steps.max())) if len(steps) else (0, 0)
        even = 0 < least >= 0.9 * most
        if not (even and time_ns[0] >= EARLIEST_NS and time_ns[-1] < LATEST_NS):
            time_ns, rows = self._repair_stamps(time_ns)
        self.rows += len(steps) + 1
        if len(time_ns) and (shared := self._grid_of_a_share(time_ns, even)):
            base = int(time_ns[0] // WINDOW_NS)
            position = (time_ns - base * WINDOW_NS) * (shared / WINDOW_NS)
            yield Placed(
                shared, rows, base * shared + np.floor(position + ROUNDING).astype(np.int64)
            )
            return
        if isinstance(rows, slice) and least == most and (exact := self._exact(time_ns, least)):
            yield exact
            return
        while len(time_ns):
            change = len(time_ns) if even else rate_change(time_ns) or len(time_ns)
            samples, slots = self._slots(time_ns[:change], even)
            yield Placed(samples, rows if isinstance(rows, slice) else rows[:change], slots)
            time_ns = time_ns[change:]
            rows = rows if isinstance(rows, slice) else rows[change:]

    def _exact(self, time_ns: Times, step_ns: int) -> Placed | None:
        """Rows that are all one step apart, if that is the grid's: the first few place them all."""
        if self._grid(start := time_ns[:_LEAST_FOR_RATE]) * step_ns != WINDOW_NS:
            return None
        samples, slots = self._slots(start, even=True)
        self._next_slot = int(slots[0]) + len(time_ns)
        return Placed(samples, slice(0, len(time_ns)), range(slots[0], self._next_slot))

    def _grid_of_a_share(self, time_ns: Times, even: bool) -> int | None:
        """The record's grid, if other files or blocks hold the rows between these."""
        if self._shared_grid and _lies_on(time_ns, self._shared_grid):
            return self._shared_grid
        neighbour, self.neighbour = self.neighbour, None
        self._shared_grid = None if even or self.lone_rows else thinned_grid(time_ns)
        if neighbour and not (self._shared_grid or self.lone_rows or is_coarse(time_ns)):
            # Rows dealt out in turn leave each part even, at a fraction of the rate.
            others = neighbour()
            if len(others := others[(others > time_ns.min()) & (others < time_ns.max())]):
                own = np.unique(time_ns)
                between = np.setdiff1d(others, own)
                if len(np.unique(np.searchsorted(own, between))) > 2:
                    self._shared_grid = _coarsest_grid(np.union1d(own, between))
        return self._shared_grid

    def _repair_stamps(self, time_ns: Times) -> tuple[Times, Times]:
        """Usable stamps and their rows. A few bad stamps in a row are set from their neighbours."""
        rows = np.flatnonzero(plausible(time_ns))
        if np.mean(np.diff(time_ns[rows], prepend=NO_TIME // 2) < 0) > 0.3 if len(rows) else False:
            rows = rows[np.argsort(time_ns[rows], kind="stable")]  # Newest first, or shuffled.
            self._count_bad(np.flatnonzero(~plausible(time_ns)), repaired=0)
            return time_ns[rows], rows
        rows = rows if self.lone_rows else rows[~_strays(time_ns[rows])]
        bad = np.setdiff1d(np.arange(len(time_ns)), rows, assume_unique=True)
        samples = samples_per_window(time_ns[rows]) if len(bad) and len(rows) > 1 else None
        if samples is None:
            self._count_bad(bad, repaired=0)
            return time_ns[rows], rows
        after = np.searchsorted(rows, bad)
        run_rows = np.append(rows, len(time_ns))[after] - np.append(-1, rows)[after] - 1
        source = rows[np.maximum(after - 1, 0)]
        step_ns = 0 if is_coarse(time_ns[rows]) else WINDOW_NS // samples
        filled = time_ns.copy()
        filled[bad] = time_ns[source] + (bad - source) * step_ns
        # Between neighbours that leave no room, the row is a footer or a total, not a sample.
        room = (after == len(rows)) | (
            filled[bad] - step_ns // 2 <= np.append(time_ns[rows], 0)[after] - step_ns
        )
        kept = bad[(run_rows <= _LONGEST_REPAIR_ROWS) & room]
        self._count_bad(bad, repaired=len(kept))
        rows = np.union1d(rows, kept)
        return filled[rows], rows

    def _count_bad(self, bad: Times, repaired: int) -> None:
        if len(bad) and self.first_bad_row is None:
            self.first_bad_row = self.rows + int(bad[0]) + 1
        self.repaired += repaired
        self.dropped += len(bad) - repaired

    def _slots(self, time_ns: Times, even: bool) -> tuple[int, range | Times]:
        samples = self._grid(time_ns)
        base = int(time_ns[0] // WINDOW_NS)
        per_ns = samples / WINDOW_NS
        position = np.multiply(time_ns - base * WINDOW_NS, per_ns, dtype=np.float64)
        tolerance = 0.8
        if coarse := not even and is_coarse(time_ns):
            position, resolution = _spread(time_ns, position, per_ns)
            tolerance = max(tolerance, resolution / 2)
        lead = position - np.arange(len(position))
        offset = int(np.floor(np.median(lead[:_MEDIAN_ROWS]) + ROUNDING))
        slots: range | Times
        if max(lead.max() - offset, offset - lead.min()) < 0.64:
            slots = range(base * samples + offset, base * samples + offset + len(lead))
        elif not coarse and _on_grid(position):
            slots = base * samples + np.floor(position + ROUNDING).astype(np.int64)
        else:
            from scipy.ndimage import median_filter

            if self._next_slot is not None:
                carried = self._next_slot - base * samples
                offset = carried if abs(carried - offset) <= tolerance + 1 else offset
            smooth = median_filter(lead, _MEDIAN_ROWS, mode="nearest" if coarse else "mirror")
            # The median cannot see a gap with only a few rows on one side; the stamps can.
            smooth = np.where(np.abs(lead - smooth) > 3 + tolerance, lead, smooth)
            offsets = follow_lead(smooth, offset, tolerance)
            slots = base * samples + offsets + np.arange(len(lead))
        self._next_slot = int(slots[-1]) + 1
        return samples, slots

    def _grid(self, time_ns: Times) -> int:
        shown = samples_per_window(time_ns)
        if shown and (len(time_ns) >= _LEAST_FOR_RATE or not self.samples):
            self.samples = shown
        if not self.samples:
            raise SettingError(f"{self.name}: its stamps show no sample rate. Set rate_hz.")
        if self.samples > HIGHEST_RATE_HZ * WINDOW_S:
            raise InputError(
                f"{self.name}: its stamps give {self.samples / WINDOW_S:,.0f} Hz, over the limit "
                f"of {HIGHEST_RATE_HZ:,} Hz. Check the time column, or decimate the record."
            )
        return self.samples


def _lies_on(time_ns: Times, samples: int) -> bool:
    position = (time_ns[:: len(time_ns) // 997 + 1] - time_ns[0]) * (samples / WINDOW_NS)
    return bool(np.mean(np.abs((position + 0.5) % 1 - 0.5) < 0.1) > 0.99)


def _coarsest_grid(time_ns: Times) -> int | None:
    """The slowest usual rate that has a sample at each of these distinct, ordered stamps."""
    least = WINDOW_NS / (1.2 * np.diff(time_ns).min())
    grids = np.unique(np.rint(_USUAL_HZ * WINDOW_S).astype(int))
    # Among many rows some are neighbours, so a far finer grid is only the stamps' last digit.
    grids = grids[(grids >= least) & (grids <= least * (5 + 1000 / len(time_ns)))]
    return next((int(grid) for grid in grids if _lies_on(time_ns, grid)), None)


def thinned_grid(time_ns: Times) -> int | None:
    """The grid of stamps that are a random share of a record, as each part of a shuffled table is.

    Their steps are geometric: many are far shorter than the median and many far longer, in no
    order. Jitter, gaps and changes of rate give no such thing.
    """
    steps = np.diff(time_ns[:100_000])
    if len(steps) < 20 or is_coarse(time_ns) or np.mean(steps < 0) > 0.01:
        return None
    steps = steps[steps > 0]
    middle = np.median(steps)
    short = np.mean(steps <= max(middle / 3, 1.2 * steps.min()))
    changing = np.mean(np.abs(np.diff(steps)) > steps.min() / 2)
    if short < 0.08 or np.mean(steps > 1.9 * middle) < 0.08 or changing < 0.3:
        return None
    # A late stamp lengthens one step and shortens the next.
    capped = np.minimum(steps, 4 * middle)
    if np.corrcoef(capped[1:], capped[:-1])[0, 1] < -0.15 - 2 / np.sqrt(len(steps)):
        return None
    single = steps[steps < 1.5 * steps.min()]
    drifting = samples_per_window(np.cumsum(single)) if len(single) >= 20 else None
    return _coarsest_grid(np.unique(time_ns[:100_000])) or drifting


def _strays(time_ns: Times) -> NDArray[np.bool_]:
    """Short runs of stamps that lie far from the rows on both sides of them."""
    stray = np.zeros(len(time_ns), bool)
    if len(time_ns) < 4 * _LONGEST_REPAIR_ROWS:
        return stray
    steps = np.abs(np.diff(time_ns))
    far = max(_STRAY_NS, 20 * np.median(steps[:1000]))
    edges = np.concatenate([[0], np.flatnonzero(steps > far) + 1, [len(time_ns)]])
    for run in np.flatnonzero(np.diff(edges) <= _LONGEST_REPAIR_ROWS):
        stray[edges[run] : edges[run + 1]] = True
    return stray


def _on_grid(position: Floats) -> bool:
    probe = position[:: len(position) // 5000 + 1]
    phase = (probe - position[0] + 0.5) % 1 - 0.5
    return bool(np.mean(np.abs(phase) < 0.1) > 0.99)


def _spread(time_ns: Times, position: Floats, per_ns: float) -> tuple[Floats, float]:
    """Rows that share a stamp, one sample apart; and the stamps' resolution in samples."""
    first, rows = stamp_groups(time_ns)
    steps = np.diff(time_ns[first]) * per_ns
    resolution = float(np.median(np.abs(steps))) if len(steps) else float(rows[0])
    adjacent = np.abs(steps) < 1.5 * resolution
    # A run that begins part way through a stamp has that stamp's last samples, not its first.
    begins = np.append(True, ~adjacent) & np.append(adjacent, False)
    late = np.where(begins, np.maximum(np.round(resolution) - rows, 0), 0)
    return position + np.arange(len(position)) - np.repeat(first - late, rows), resolution


def is_coarse(time_ns: Times) -> bool:
    """Whether several rows share each stamp, as with whole seconds on 20 Hz data."""
    start = time_ns[:20_000]
    return (
        len(start) > 1 and int(np.count_nonzero(start[1:] == start[:-1])) / (len(start) - 1) > 0.2
    )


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
