"""Everything that is kept of one window's count."""

from typing import NamedTuple

import numpy as np

from fleetlife.kernels.histogram import add_to_histogram
from fleetlife.kernels.jit import Array, in_place
from fleetlife.kernels.miner import power_sum
from fleetlife.kernels.ordered_sum import fill_ranges
from fleetlife.kernels.passes import projected_reversals
from fleetlife.kernels.rainflow import close_reversals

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


@in_place
def tally_window(
    bending: Array,
    samples: int,
    directions: Array,
    counting: Counting,
    rows: Array,
    histograms: Array,
    residues: Array,
    points: Array,
    ends: Array,
    ranges: Array,
    bits: Array,
) -> int:
    """Count the stress along each direction that is not NaN, into its row and histogram.

    The signals' residues go to `residues`, end to end, and their length is given. The last four
    arrays are room to work in; `bits` is `ranges` viewed as int64. Damage is infinite if a cycle's
    mean reaches the strength. MEAN and STD are left to the caller.
    """
    kept, factor, branches, slopes = 0, counting.factor, counting.branches, counting.slopes
    for s in range(len(directions)):
        cos, sin = np.float32(directions[s, 0]), np.float32(directions[s, 1])
        if cos != cos:
            continue
        length = projected_reversals(bending, cos, sin, samples, points, counting.path)
        m, n = close_reversals(points, length, ends, counting.path)
        halves = fill_ranges(ends, 0, m, counting.gate, ranges, 0)
        stop = fill_ranges(ends, m, n - 1, counting.gate, ranges, halves)
        add_to_histogram(bits, 0, m, 2, histograms[s])
        add_to_histogram(bits, halves, halves + n - 1, 1, histograms[s])
        for k in range(len(slopes)):
            closed = power_sum(ranges, 0, halves, 1.0, slopes[k], 0.0, np.inf)
            left = power_sum(ranges, halves, stop, 1.0, slopes[k], 0.0, np.inf)
            rows[s, POWER_SUMS + k] = closed + 0.5 * left

        closed = left = 0.0
        for i in range(m + n - 1 if counting.mean_exponent else 0):
            place = i if i < m else halves + i - m
            mean = factor * (np.float64(ends[2 * i]) + np.float64(ends[2 * i + 1])) / 2
            share = abs(mean) / counting.mean_strength
            if ranges[place] > 0:
                closed = closed if share < 1 else np.inf
                ranges[place] /= 1 - (share if counting.mean_exponent == 1 else share * share)
        for k in range(len(branches)):
            slope, low, high = branches[k, 0], branches[k, 2], branches[k, 3]
            closed += branches[k, 1] * power_sum(ranges, 0, halves, factor, slope, low, high)
            left += branches[k, 1] * power_sum(ranges, halves, stop, factor, slope, low, high)
        rows[s, DAMAGE], rows[s, CLOSED_DAMAGE] = closed + 0.5 * left, closed

        least = most = points[0]  # The extremes never close a cycle.
        for i in range(n):
            value = residues[kept + i] = points[i]
            least, most = value if value < least else least, value if value > most else most
        rows[s, MINIMUM], rows[s, MAXIMUM], rows[s, RESIDUE_LENGTH] = least, most, n
        kept += n
    return kept
