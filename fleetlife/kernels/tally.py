"""Everything that is kept of one window's count."""

from typing import NamedTuple

import numpy as np

from fleetlife.kernels.bending import moments, project
from fleetlife.kernels.histogram import add_to_histogram
from fleetlife.kernels.jit import Array, kernel
from fleetlife.kernels.mean_stress import correct_ranges
from fleetlife.kernels.miner import cycle_ranges, miner_sum, power_sum
from fleetlife.kernels.rainflow import RESIDUE, cycle_ends, rainflow, workspace

# Entries of a signal's row. The power sums of the DEL slopes follow from POWER_SUMS on.
DAMAGE, CLOSED_DAMAGE, MEAN, STD, MINIMUM, MAXIMUM, RESIDUE_LENGTH, POWER_SUMS = range(8)


class Counting(NamedTuple):
    """The job's fatigue settings as kernels take them. An exponent of 0 corrects for no mean."""

    branches: Array
    factor: float
    gate: float
    slopes: Array
    mean_strength: float
    mean_exponent: int
    path: int


@kernel
def _damage(work: Array, m: int, ranges: Array, counting: Counting) -> tuple[float, float]:
    """Damage of the closed cycles and of the residue; infinite if a mean reaches the strength."""
    if counting.mean_exponent:
        means = np.empty(len(ranges))
        for i in range(len(ranges)):
            a, b = cycle_ends(work, m, i)
            means[i] = counting.factor * (a + b) / 2
        if not correct_ranges(ranges, means, counting.mean_strength, counting.mean_exponent):
            return np.inf, np.inf
    closed = miner_sum(ranges[:m], counting.branches, counting.factor)
    return closed, 0.5 * miner_sum(ranges[m:], counting.branches, counting.factor)


@kernel
def tally_window(
    bending: Array,
    samples: int,
    directions: Array,
    counting: Counting,
    rows: Array,
    histograms: Array,
) -> Array:
    """Count the stress along each direction that is not NaN, into its row and histogram.

    Gives the signals' residues, end to end.
    """
    north, east = bending[0, :samples], bending[1, :samples]
    mean_n, mean_e, var_n, var_e, cov = moments(north, east)
    stress = np.empty(samples, np.float32)
    work, buffer = workspace(stress, samples), np.empty(samples)
    residues, kept = np.empty(64 * len(directions), np.float32), 0
    for s in range(len(directions)):
        cos, sin, row = directions[s, 0], directions[s, 1], rows[s]
        if cos != cos:
            continue
        project(north, east, cos, sin, stress)
        m, n = rainflow(stress, work, counting.path)
        ranges = cycle_ranges(work, m, n, counting.gate, buffer)
        add_to_histogram(ranges[:m], 2, histograms[s])
        add_to_histogram(ranges[m:], 1, histograms[s])
        for k, slope in enumerate(counting.slopes):
            whole = power_sum(ranges[:m], 1.0, slope, 0.0, np.inf)
            row[POWER_SUMS + k] = whole + 0.5 * power_sum(ranges[m:], 1.0, slope, 0.0, np.inf)
        closed, halves = _damage(work, m, ranges, counting)
        row[DAMAGE], row[CLOSED_DAMAGE], row[RESIDUE_LENGTH] = closed + halves, closed, n
        row[MEAN] = cos * mean_n + sin * mean_e
        row[STD] = np.sqrt(max(cos * cos * var_n + sin * sin * var_e + 2 * cos * sin * cov, 0.0))

        if kept + n > len(residues):
            residues = np.concatenate((residues, np.empty(kept + n, np.float32)))
        low, high = np.inf, -np.inf  # The extremes never close a cycle.
        for i in range(n):
            value = residues[kept + i] = work[RESIDUE, i]
            low, high = min(low, value), max(high, value)
        row[MINIMUM], row[MAXIMUM] = low, high
        kept += n
    return residues[:kept].copy()
