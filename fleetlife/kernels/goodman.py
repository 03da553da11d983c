"""Damage of a laminate on a shifted Goodman diagram."""

from typing import NamedTuple

import numpy as np

from fleetlife.kernels.jit import Array, in_place, inner
from fleetlife.kernels.rainflow import rainflow, workspace


class Laminate(NamedTuple):
    """Strains at failure as magnitudes, the partial factors, and the S-N slope."""

    tension: float
    compression: float
    mean_factor: float
    amplitude_factor: float
    slope: float


@inner
def _cycle_damage(mean: float, size: float, laminate: Laminate) -> float:
    tension, compression = laminate.tension, laminate.compression
    room = tension + compression - abs(2 * laminate.mean_factor * mean - tension + compression)
    if room <= 0:
        return np.inf
    used, whole = laminate.amplitude_factor * size / room, int(laminate.slope)
    return float(used**whole if whole == laminate.slope else used**laminate.slope)


@in_place
def _worse_side(ends: Array, m: int, n: int, laminate: Laminate) -> float:
    near = far = 0.0
    for i in range(m + n - 1):
        a, b = np.float64(ends[2 * i]), np.float64(ends[2 * i + 1])
        count = 1.0 if i < m else 0.5
        near += count * _cycle_damage((a + b) / 2, abs(a - b), laminate)
        far += count * _cycle_damage(-(a + b) / 2, abs(a - b), laminate)
    return max(near, far)


def goodman_damage(rows: Array, laminate: Laminate, path: int) -> Array:
    """Miner's sum of each row of finite bending strains, on the worse side of the section.

    It is infinite where a mean alone breaks the laminate.
    """
    points, ends = workspace(rows.shape[1], rows.dtype)
    counts = (rainflow(row, points, ends, path) for row in np.ascontiguousarray(rows))
    return np.array([_worse_side(ends, m, n, laminate) for m, n in counts], float)
