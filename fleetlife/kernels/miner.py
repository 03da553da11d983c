"""Sums over counted cycles: Miner damage and the power sums behind equivalent loads."""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, inner
from fleetlife.kernels.ordered_sum import LANES, POWER_BITS, block_power_sum, fill_ranges
from fleetlife.kernels.passes import NOT_FINITE, reversals
from fleetlife.kernels.rainflow import aligned, close_reversals


def room_for_ranges(samples: int) -> Array:
    """For `fill_ranges` to write a count's closed cycles, and then its halves."""
    return aligned(samples + 3 * LANES, np.float64)


@inner
def power_sum(
    ranges: Array, first: int, stop: int, factor: float, slope: float, low: float, high: float
) -> float:
    """The sum of s**slope over the s = factor * range with low <= s < high, in whole blocks."""
    if slope == int(slope) and slope < 2**POWER_BITS:  # Whole powers vectorise; pow() does not.
        return block_power_sum(ranges, first, stop, int(slope), factor, low, high)
    total = 0.0
    for i in range(first, stop):
        s = factor * ranges[i]
        if low <= s < high:
            total += s**slope
    return total


@in_place
def damage_of_rows(
    rows: Array,
    branches: Array,
    factor: float,
    gate: float,
    path: int,
    points: Array,
    ends: Array,
    ranges: Array,
    damage: Array,
) -> None:
    """Damage of each row, its residue as half cycles. NaN for a row that is not all finite.

    A row of `branches` is slope, 1/a, lowest and highest range.
    """
    for row in range(len(rows)):
        length = reversals(rows[row], rows.shape[1], points, path)
        if length == NOT_FINITE:
            damage[row] = np.nan
            continue
        m, n = close_reversals(points, length, ends, path)
        halves = fill_ranges(ends, 0, m, gate, ranges, 0)
        stop = fill_ranges(ends, m, n - 1, gate, ranges, halves)
        total = 0.0
        for k in range(len(branches)):
            slope, low, high = branches[k, 0], branches[k, 2], branches[k, 3]
            closed = power_sum(ranges, 0, halves, factor, slope, low, high)
            left = power_sum(ranges, halves, stop, factor, slope, low, high)
            total += branches[k, 1] * (closed + 0.5 * left)
        damage[row] = total
