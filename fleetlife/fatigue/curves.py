"""S-N curves of any number of slopes."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fleetlife.arrays import Floats
from fleetlife.errors import InputError


@dataclass(frozen=True)
class SNCurve:
    """An S-N curve: log10 N = log_a - slope * log10 S on each branch, for ranges S in MPa.

    Branches run from large ranges to small, and change where their lines cross.

    Parameters
    ----------
    slopes : sequence of float
        Each branch's slope m, which is positive.
    log_a : sequence of float
        Each branch's log10 of the cycles to failure at a range of 1 MPa.
    cutoff_mpa : float
        Smaller ranges do no damage, in MPa.
    thickness_factor : float
        Multiplies every range before the look-up.
    name : str
        What results call the curve.

    Examples
    --------
    >>> from fleetlife import SNCurve
    >>> curve = SNCurve(slopes=(3, 5), log_a=(12.164, 15.606))
    >>> round(curve.knees_mpa[0], 1)
    52.6
    """

    slopes: tuple[float, ...]
    log_a: tuple[float, ...]
    cutoff_mpa: float = 0.0
    thickness_factor: float = 1.0
    name: str = "custom"

    def __post_init__(self) -> None:
        object.__setattr__(self, "slopes", tuple(map(float, self.slopes)))
        object.__setattr__(self, "log_a", tuple(map(float, self.log_a)))
        if not self.slopes or len(self.slopes) != len(self.log_a):
            raise InputError("An S-N curve needs one log_a for each slope, and at least one slope.")
        if not np.isfinite([*self.slopes, *self.log_a]).all() or min(self.slopes) <= 0:
            raise InputError("S-N slopes must be positive (m in N = a / S**m) and log_a finite.")
        if not (self.cutoff_mpa >= 0 and self.thickness_factor > 0):
            raise InputError("cutoff_mpa must not be negative, and thickness_factor must be > 0.")
        if any(upper == lower for upper, lower in pairwise(self.slopes)):
            raise InputError("Neighbouring S-N branches have the same slope and never meet.")
        knees = zip(self.knees_mpa, self.slopes, self.log_a, strict=False)
        log_n = [log_a - slope * np.log10(knee) for knee, slope, log_a in knees]
        # Branches in the wrong order cross at the same knee, so only the slopes give them away.
        reversed_order = len(self.slopes) > 1 and self.slopes[-1] < self.slopes[-2]
        if reversed_order or any(upper >= lower for upper, lower in pairwise(log_n)):
            raise InputError(
                "S-N branches must run from large ranges to small, as in slopes [3, 5], "
                "and each must cross the next at a smaller range than the one before."
            )

    @property
    def knees_mpa(self) -> tuple[float, ...]:
        """The stress ranges in MPa at which the slope changes, largest first."""
        lines = pairwise(zip(self.slopes, self.log_a, strict=True))
        return tuple(10 ** min((a2 - a1) / (m2 - m1), 300) for (m1, a1), (m2, a2) in lines)

    def cycles_to_failure(self, range_mpa: ArrayLike) -> Floats:
        """The number of cycles N that the detail endures at each stress range.

        Parameters
        ----------
        range_mpa : array_like
            Stress ranges, peak minus valley, in MPa.

        Returns
        -------
        numpy.ndarray or float
            Cycles, in the shape of `range_mpa`. Infinite at zero and under the cut-off.

        Examples
        --------
        >>> from fleetlife import SNCurve
        >>> SNCurve(slopes=(3,), log_a=(12,)).cycles_to_failure([100, 0]).tolist()
        [1000000.0, inf]
        """
        stress = np.asarray(range_mpa, np.float64) * self.thickness_factor
        if (stress < 0).any():
            raise InputError("A stress range cannot be negative: pass peak minus valley.")
        branch = (stress[..., None] < np.array(self.knees_mpa)).sum(axis=-1)
        with np.errstate(divide="ignore", over="ignore"):
            cycles = 10.0 ** np.take(self.log_a, branch) / stress ** np.take(self.slopes, branch)
        return np.where(stress < self.cutoff_mpa, np.inf, cycles)[()]


@lru_cache(maxsize=64)
def branch_table(curve: SNCurve) -> Floats:
    """The curve as kernels take it: rows of slope, 1/a, lowest and highest factored range.

    Callers share the array, and must not change it.
    """
    low = np.maximum([*curve.knees_mpa, 0.0], curve.cutoff_mpa)
    high = [np.inf, *curve.knees_mpa]
    return np.column_stack([curve.slopes, 10.0 ** -np.array(curve.log_a), low, high])
