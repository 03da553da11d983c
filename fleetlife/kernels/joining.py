"""Joining the residues of windows into the count of the unbroken record."""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, inner
from fleetlife.kernels.tally import Counting


@inner
def _cycle_damage(a: float, b: float, counting: Counting) -> float:
    """Of a full cycle from a to b; infinite if its mean reaches the strength."""
    size = abs(a - b)
    if size < counting.gate:
        return 0.0
    if counting.mean_exponent:
        share = abs(counting.factor * (a + b) / 2) / counting.mean_strength
        if share >= 1:
            return np.inf
        size /= 1 - (share if counting.mean_exponent == 1 else share * share)
    s, branches = counting.factor * size, counting.branches
    for k in range(len(branches)):
        if branches[k, 2] <= s < branches[k, 3]:
            slope, cube = branches[k, 0], s * s * s
            power = cube * (s * s) if slope == 5 else cube if slope == 3 else s**slope
            return float(branches[k, 1] * power)
    return 0.0


@in_place
def join_residues(
    residues: Array,
    lengths: Array,
    shifts: Array,
    afresh: Array,
    counting: Counting,
    points: Array,
    halves: Array,
    depths: Array,
    added: Array,
) -> None:
    """Go on with the four-point count of each signal, through some windows' residues.

    `lengths`, `shifts`, `afresh` and `added` are by window and signal, the order of `residues`.
    Signal s has depths[s] open reversals in points[s], and halves[s] has the damage of the half
    cycle that ends at each. `added` gets what each residue adds to the damage of the unbroken
    record, with whatever is still open counted as half cycles.
    """
    start = 0
    for w in range(lengths.shape[0]):
        for s in range(lengths.shape[1]):
            if lengths[w, s] == 0:
                continue
            stack, half = points[s], halves[s]
            depth = 0 if afresh[w, s] else depths[s]
            n, untouched, closed = depth, depth, 0.0
            for i in range(start, start + lengths[w, s]):
                d = residues[i] + shifts[w, s]
                if n and d == stack[n - 1]:
                    continue
                if n > 1 and (stack[n - 1] > stack[n - 2]) == (d > stack[n - 1]):
                    n -= 1
                while n >= 3:
                    a, b, c = stack[n - 3], stack[n - 2], stack[n - 1]
                    if not (((b > c) & (a <= c) & (d >= b)) | ((b < c) & (a >= c) & (d <= b))):
                        break
                    closed += _cycle_damage(b, c, counting)
                    n -= 2
                stack[n], untouched = d, min(untouched, n)
                n += 1
            before = after = 0.0
            for i in range(untouched, depth):
                before += half[i]
            for i in range(untouched, n):
                half[i] = 0.5 * _cycle_damage(stack[i - 1], stack[i], counting) if i else 0.0
                after += half[i]
            added[w, s], depths[s] = closed + (after - before), n
            start += lengths[w, s]
