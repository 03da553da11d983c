"""Damage of a laminate on a shifted Goodman diagram."""

from typing import NamedTuple

import numpy as np

from fleetlife.kernels.jit import Array, kernel
from fleetlife.kernels.rainflow import cycle_ends, rainflow, workspace


class Laminate(NamedTuple):
    """Strains at failure as magnitudes, the partial factors, and the S-N slope."""

    tension: float
    compression: float
    mean_factor: float
    amplitude_factor: float
    slope: float


@kernel
def _cycle_damage(mean: float, size: float, laminate: Laminate) -> float:
    tension, compression = laminate.tension, laminate.compression
    room = tension + compression - abs(2 * laminate.mean_factor * mean - tension + compression)
    if room <= 0:
        return np.inf
    used, whole = laminate.amplitude_factor * size / room, int(laminate.slope)
    return float(used**whole if whole == laminate.slope else used**laminate.slope)


@kernel
def goodman_damage(rows: Array, laminate: Laminate, path: int) -> Array:
    """Miner's sum of each row of finite bending strains, on the worse side of the section.

    It is infinite where a mean alone breaks the laminate.
    """
    damage, work = np.zeros(len(rows)), workspace(rows, rows.shape[1])
    for row in range(len(rows)):
        m, n = rainflow(rows[row], work, path)
        near = far = 0.0
        for i in range(m + n - 1):
            a, b = cycle_ends(work, m, i)
            count = 1.0 if i < m else 0.5
            near += count * _cycle_damage((a + b) / 2, abs(a - b), laminate)
            far += count * _cycle_damage(-(a + b) / 2, abs(a - b), laminate)
        damage[row] = max(near, far)
    return damage
