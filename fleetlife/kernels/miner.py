"""Sums over counted cycles: Miner damage and the power sums behind equivalent loads."""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, kernel
from fleetlife.kernels.ordered_sum import LANES, POWER_BITS, block_power_sum
from fleetlife.kernels.rainflow import END, NOT_FINITE, RESIDUE, START, rainflow, workspace


@kernel
def fill_ranges(start: Array, end: Array, gate: float, out: Array) -> None:
    """Ranges in float64, with zero for those under the gate."""
    for i in range(len(out)):
        size = abs(np.float64(start[i]) - np.float64(end[i]))
        out[i] = size if size >= gate else 0.0


@kernel
def cycle_ranges(work: Array, m: int, n: int, gate: float, out: Array) -> Array:
    """The ranges of a count, in out: m closed cycles, then the residue's half cycles."""
    halves = max(n - 1, 0)
    fill_ranges(work[START], work[END], gate, out[:m])
    fill_ranges(work[RESIDUE], work[RESIDUE, 1:], gate, out[m : m + halves])
    return out[: m + halves]


@in_place
def power_sum(ranges: Array, factor: float, slope: float, low: float, high: float) -> float:
    """The sum of s**slope over the s = factor * range with low <= s < high."""
    total, whole = 0.0, int(slope)
    if slope == whole and whole < 2**POWER_BITS:  # Whole powers vectorise; pow() does not.
        blocks = len(ranges) // LANES
        # As constants, the slopes of steel need the fewest multiplications.
        if whole == 3:
            total = block_power_sum(ranges, blocks, 3, factor, low, high)
        elif whole == 4:
            total = block_power_sum(ranges, blocks, 4, factor, low, high)
        elif whole == 5:
            total = block_power_sum(ranges, blocks, 5, factor, low, high)
        else:
            total = block_power_sum(ranges, blocks, whole, factor, low, high)
        for i in range(blocks * LANES, len(ranges)):
            s = factor * ranges[i]
            total += s**whole if low <= s < high else 0.0
        return total
    for i in range(len(ranges)):
        s = factor * ranges[i]
        if low <= s < high:
            total += s**slope
    return total


@in_place
def miner_sum(ranges: Array, branches: Array, factor: float) -> float:
    """Damage of full cycles. A row of `branches` is slope, 1/a, lowest and highest range."""
    total = 0.0
    for k in range(len(branches)):
        slope, low, high = branches[k, 0], branches[k, 2], branches[k, 3]
        total += branches[k, 1] * power_sum(ranges, factor, slope, low, high)
    return total


@kernel
def damage_of_rows(rows: Array, branches: Array, factor: float, gate: float, path: int) -> Array:
    """Damage of each row, its residue as half cycles. NaN for a row that is not all finite."""
    damage = np.empty(len(rows))
    work = workspace(rows, rows.shape[1])
    buffer = np.empty(rows.shape[1])
    for row in range(len(rows)):
        m, n = rainflow(rows[row], work, path)
        if m == NOT_FINITE:
            damage[row] = np.nan
            continue
        ranges = cycle_ranges(work, m, n, gate, buffer)
        closed = miner_sum(ranges[:m], branches, factor)
        damage[row] = closed + 0.5 * miner_sum(ranges[m:], branches, factor)
    return damage
