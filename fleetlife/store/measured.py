"""A leader's record of windows, as the damage stage leaves it in the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.locations import at_once, service
from fleetlife.store.objects import load_arrays

# Each variable of windows.zarr: its type, unit and meaning.
VARIABLES: dict[str, tuple[Any, str, str]] = {
    "damage": (np.float64, "1", "Miner damage of the window alone, its residue as half cycles"),
    "damage_continuous": (np.float64, "1", "What the window adds to the unbroken record's damage"),
    "equivalent_load": (np.float32, "MPa", "Damage-equivalent stress range, without factors"),
    "mean": (np.float32, "MPa", "Mean stress"),
    "std": (np.float32, "MPa", "Standard deviation of stress"),
    "min": (np.float32, "MPa", "Lowest stress"),
    "max": (np.float32, "MPa", "Highest stress"),
    "coverage": (np.float32, "1", "Share of the window's samples that were counted"),
    "flags": (np.uint16, "1", "Quality flags"),
}


_PIECES_AT_ONCE = 8


@dataclass(frozen=True)
class Piece:
    """A file with the VARIABLES in some of a record's windows, and the `spectrum` to its end."""

    url: str
    rows: range

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    def load(self, *names: str) -> Arrays:
        return load_arrays(self.url, names, version=self.name)


@dataclass(frozen=True)
class Measured:
    """Where a leader's record is. `spans` gives each one's first window and length.

    `url` has all arrays that are not in `pieces`. Records under other curves share it.
    """

    leader: str
    url: str
    signals: tuple[str, ...]
    channels: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]
    pieces: tuple[Piece, ...] = ()

    @property
    def files(self) -> tuple[Piece, ...]:
        """The file at `url`, then the pieces."""
        return Piece(self.url, range(sum(n for _, n in self.spans))), *self.pieces

    @property
    def windows(self) -> NDArray[np.int64]:
        return np.concatenate([np.arange(first, first + n) for first, n in self.spans])

    def load(self, *names: str) -> Arrays:
        """Arrays by window and then by signal or channel."""
        head, last = self.files[0], self.files[-1]
        others = [name for name in names if name not in (*VARIABLES, "spectrum")]
        if not self.pieces or len(others) == len(names):
            return head.load(*names)
        record = head.load(*others) if others else {}
        for rows, part in self.parts([name for name in names if name in VARIABLES]):
            for name, values in part.items():
                if name not in record:
                    record[name] = np.empty((len(head.rows), *values.shape[1:]), values.dtype)
                record[name][rows.start : rows.stop] = values
        record |= last.load("spectrum") if "spectrum" in names else {}
        return {name: record[name] for name in names}

    def parts(
        self, names: Sequence[str], rows: range | None = None
    ) -> Iterator[tuple[range, Arrays]]:
        """Some VARIABLES a piece at a time, each with its rows of the record, or of those given."""
        rows = self.files[0].rows if rows is None else rows
        cuts = {
            piece: range(max(rows.start, piece.rows.start), min(rows.stop, piece.rows.stop))
            for piece in self.pieces or self.files
        }
        pieces = [piece for piece, own in cuts.items() if own and names]
        step = _PIECES_AT_ONCE if service(self.url) else 1
        for batch in (pieces[k : k + step] for k in range(0, len(pieces), step)):
            loaded = at_once(self.url, (partial(piece.load, *names) for piece in batch))
            for piece, part in zip(batch, loaded, strict=True):
                first, size = cuts[piece].start - piece.rows.start, len(cuts[piece])
                yield cuts[piece], {name: own[first : first + size] for name, own in part.items()}
