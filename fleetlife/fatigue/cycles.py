"""Rainflow cycles of a signal, and what follows from them."""

from dataclasses import dataclass, replace
from math import isfinite
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, suggest
from fleetlife.fatigue.catalogue import as_curve
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.mean_stress import EXPONENTS, MeanStressMethod
from fleetlife.kernels.mean_stress import correct_ranges
from fleetlife.kernels.passes import NOT_FINITE
from fleetlife.kernels.rainflow import list_cycles, rainflow, workspace
from fleetlife.kernels.simd import FASTEST

Residue = Literal["half", "full", "repeated", "dropped"]
Gaps = Literal["raise", "join", "split"]
_RESIDUE_COUNTS = {"half": 0.5, "full": 1.0, "repeated": 0.0, "dropped": 0.0}
_RESIDUES, _GAPS = get_args(Residue), get_args(Gaps)


@dataclass(frozen=True, eq=False)
class Cycles:
    """Rainflow cycles in no particular order, as `count_cycles` gives them.

    Attributes
    ----------
    range : numpy.ndarray
        Peak minus valley of each cycle, in the signal's unit.
    mean : numpy.ndarray
        The middle of each cycle, in the signal's unit.
    count : numpy.ndarray
        1 for a full cycle, and 0.5 for a half.
    residue : numpy.ndarray
        The reversals that closed no cycle. Put them before the next piece of signal to go on
        counting.

    Examples
    --------
    >>> from fleetlife import count_cycles
    >>> cycles = count_cycles([0, 10, 4, 6, 0], residue="dropped")
    >>> cycles.range.tolist(), cycles.residue.tolist()
    ([2.0], [0.0, 10.0, 0.0])
    """

    range: Floats
    mean: Floats
    count: Floats
    residue: Floats

    def equivalent_load(self, slope: float, n_eq: float = 600) -> float:
        """The damage-equivalent load: (sum n S**m / n_eq)**(1/m).

        Parameters
        ----------
        slope : float
            The S-N slope m.
        n_eq : float
            The number of equivalent cycles. 600 is 1 Hz in a 10-minute window.

        Returns
        -------
        float
            The range that does the same damage in `n_eq` cycles, in the signal's unit.

        Examples
        --------
        >>> from fleetlife import count_cycles
        >>> count_cycles([0, 10, 0]).equivalent_load(slope=4, n_eq=16)
        5.0
        """
        require_positive(slope=slope, n_eq=n_eq)
        if not self.range.size:
            return 0.0
        largest = self.range.max()  # Scaled by it, high powers cannot overflow.
        total = (self.count * (self.range / largest) ** slope).sum()
        return float(largest * (total / n_eq) ** (1 / slope))

    def damage(self, curve: SNCurve | str, *, stress_factor: float = 1.0) -> float:
        """Miner's sum of n / N, for a signal in MPa.

        Parameters
        ----------
        curve : SNCurve or str
            The S-N curve, or its name in the catalogue.
        stress_factor : float
            Multiplies every range before the look-up: stress concentration times safety factors.

        Returns
        -------
        float
            Damage, without unit. Life is used up at 1.

        Examples
        --------
        Category 71 endures two million cycles of 71 MPa.

        >>> from fleetlife import count_cycles
        >>> round(1 / count_cycles([0, 71, 0]).damage("EN1993-1-9:2005/71"))
        2000000
        """
        require_positive(stress_factor=stress_factor)
        endured = as_curve(curve).cycles_to_failure(self.range * stress_factor)
        return float((self.count / endured).sum())

    def at_zero_mean(self, method: MeanStressMethod, strength: float) -> "Cycles":
        """The equally damaging cycles about a zero mean: S / (1 - (|mean| / strength)**p).

        Parameters
        ----------
        method : {"goodman", "gerber", "soderberg"}
            p is 2 for Gerber, and else 1. Compression counts like tension.
        strength : float
            The ultimate strength or, for Soderberg, the yield strength, in the signal's unit.

        Returns
        -------
        Cycles
            The corrected ranges, in the signal's unit, with means of zero.

        Examples
        --------
        >>> from fleetlife import count_cycles
        >>> count_cycles([50, 150, 50]).at_zero_mean("goodman", strength=500).range.tolist()
        [125.0, 125.0]
        """
        _require_choice("method", method, get_args(MeanStressMethod))
        require_positive(strength=strength)
        ranges = self.range.copy()
        if not correct_ranges(ranges, self.mean, float(strength), EXPONENTS[method]):
            raise InputError(
                f"A cycle's mean of {np.abs(self.mean).max():.4g} reaches the strength of "
                f"{strength:.4g}. Check that both are in one unit and the signal is zeroed."
            )
        return replace(self, range=ranges, mean=np.zeros_like(ranges))


def count_cycles(
    signal: ArrayLike, residue: Residue = "half", gate: float = 0.0, gaps: Gaps = "raise"
) -> Cycles:
    """Exact four-point rainflow counting; with the default residue, the count of ASTM E1049.

    Parameters
    ----------
    signal : array_like
        One series of samples in time order, in any unit. `Cycles.damage` needs MPa.
    residue : {"half", "full", "repeated", "dropped"}
        Whether the reversals that close no cycle count as half cycles, as full cycles, as if the
        signal were repeated, or not at all.
    gate : float
        Smaller ranges are left out, as by a hysteresis filter. In the signal's unit.
    gaps : {"raise", "join", "split"}
        At NaN, infinite or masked samples: raise an InputError, count across the gap, or count
        each side alone.

    Returns
    -------
    Cycles
        Each cycle's range and mean in the signal's unit, and its count.

    Examples
    --------
    >>> from fleetlife import count_cycles
    >>> cycles = count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> float(cycles.count.sum()), float(cycles.range.max())
    (4.0, 9.0)
    """
    _require_choice("residue", residue, _RESIDUES)
    _require_choice("gaps", gaps, _GAPS)
    require_gate(gate)
    samples = as_samples(signal)
    if samples.ndim != 1:
        raise InputError(f"count_cycles takes one signal, not an array of shape {samples.shape}.")

    if cycles := _count(samples, residue, gate):
        return cycles
    parts = [own for piece in _pieces(samples, gaps) if (own := _count(piece, residue, gate))]
    return _together(parts, parts[-1].residue)


def _count(samples: NDArray[Any], residue: Residue, gate: float) -> Cycles | None:
    """None if a sample is not finite."""
    points, ends = workspace(len(samples), samples.dtype, np.empty)  # Aligning costs more.
    m, n = rainflow(samples, points, ends, FASTEST)
    if m == NOT_FINITE:
        return None
    weight = _RESIDUE_COUNTS[residue]
    table = np.empty((3, m + n - 1 if weight and n else m))
    kept = list_cycles(ends, m, weight, float(gate), table)
    cycles = Cycles(table[0, :kept], table[1, :kept], table[2, :kept], points[:n].astype(float))
    if residue == "repeated":
        again = count_cycles(np.tile(cycles.residue, 2), "dropped", gate)
        return _together([cycles, again], cycles.residue)
    return cycles


def _together(parts: list[Cycles], residue: Floats) -> Cycles:
    columns = zip(*((own.range, own.mean, own.count) for own in parts), strict=True)
    ranges, means, counts = map(np.concatenate, columns)
    return Cycles(ranges, means, counts, residue)


def close_cycles(samples: NDArray[Any], path: int = FASTEST) -> tuple[Floats, Floats, Floats]:
    """Start and end values of the closed cycles of finite samples, and the residue."""
    points, ends = workspace(len(samples), samples.dtype)
    m, n = rainflow(np.ascontiguousarray(samples), points, ends, path)
    start, end = ends[: 2 * m].astype(float).reshape(m, 2).T
    return start, end, points[:n].astype(float)


def as_samples(signal: ArrayLike) -> NDArray[Any]:
    """A contiguous float32 or float64 array that holds the values exactly, NaN where masked."""
    values = np.asanyarray(signal)
    if values.dtype.kind not in "biuf":
        raise InputError(f"A signal must be real numbers, not {values.dtype}.")
    narrow = values.dtype.itemsize <= (4 if values.dtype.kind == "f" else 2)
    floats = values.astype(np.float32 if narrow else np.float64, copy=False)
    filled = floats if type(floats) is np.ndarray else np.ma.filled(floats, np.nan)
    return np.asarray(filled, order="C")


def _pieces(samples: NDArray[Any], gaps: Gaps) -> list[NDArray[Any]]:
    finite = np.isfinite(samples)
    if gaps == "raise":
        raise InputError(
            f"The signal has {np.count_nonzero(~finite):,} NaN or infinite samples, the first at "
            f"index {finite.argmin()}. Pass gaps='join' to count across them, or gaps='split' to "
            "count each side alone."
        )
    if gaps == "join" or not finite.any():
        return [samples[finite]]
    pieces = np.split(samples, np.flatnonzero(np.diff(finite)) + 1)
    return [piece for piece in pieces if np.isfinite(piece[0])]


def require_positive(**values: float) -> None:
    """Refuse arguments that are not finite and above zero."""
    for name, value in values.items():
        if not (isfinite(value) and value > 0):
            raise InputError(f"{name} must be a positive number, not {value}.")


def require_gate(gate: float) -> None:
    """Refuse a gate that is negative or not a number."""
    if not (isfinite(gate) and gate >= 0):
        raise InputError(f"gate must be zero or a positive range, not {gate}.")


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {suggest(str(value), choices)}")
