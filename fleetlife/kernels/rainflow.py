"""Exact four-point rainflow counting.

Values are compared, never their rounded differences. A flat step counts as falling, so a plateau
on a rising flank closes as a cycle of zero range; such cycles do no damage and callers drop them.
`path` is one of `simd.PATHS`. The branch-free loop that ends each vector loop is the portable path.
"""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, kernel
from fleetlife.kernels.simd import (
    AVX2,
    AVX512,
    SLACK,
    pairs_avx2,
    pairs_avx512,
    reversals_avx2,
    reversals_avx512,
)

# Rows of the workspace.
RESIDUE, SPARE, START, END = range(4)
NOT_FINITE = -1


@kernel
def workspace(like: Array, samples: int) -> Array:
    """Room to count a signal of the same type and up to that many samples."""
    return np.empty((4, samples + SLACK), like.dtype)


@in_place
def find_reversals(x: Array, out: Array, path: int) -> int:
    """Write the end points and reversals of x to out. Gives their number, or NOT_FINITE."""
    if len(x) == 0:
        return 0
    # Plateaus at the ends would leave steps of zero range in the residue.
    first, last = 0, len(x) - 1
    while first < last and x[first + 1] == x[first]:
        first += 1
    while last > first and x[last - 1] == x[last]:
        last -= 1
    bad = 0 if np.isfinite(x[first]) and np.isfinite(x[last]) else 1
    out[0] = x[first]
    n, i, lanes = 1, first + 1, path // x.itemsize
    if path == AVX512:
        while i + lanes <= last:
            n, flags = reversals_avx512(x, i, out, n)
            bad |= flags
            i += lanes
    elif path == AVX2:
        while i + lanes <= last:
            n, flags = reversals_avx2(x, i, out, n)
            bad |= flags
            i += lanes
    rest = x[i - 1 : last + 1]
    for j in range(len(rest) - 2):
        here = rest[j + 1]
        out[np.uint64(n)] = here
        n += (here > rest[j]) != (rest[j + 2] > here)
        bad |= not np.isfinite(here)
    if last > first:
        out[n] = x[last]
        n += 1
    return NOT_FINITE if bad else n


@in_place
def _take_pairs(
    x: Array, length: int, kept: Array, start: Array, end: Array, m: int, path: int
) -> tuple[int, int]:
    """Take every enclosed pair at once. One side's test is strict, so pairs never overlap."""
    kept[0] = x[0]
    n, i, carry, lanes = 1, 1, 0, path // x.itemsize
    if path == AVX512:
        while i + lanes + 2 <= length:
            n, m, carry = pairs_avx512(x, i, kept, n, start, end, m, carry)
            i += lanes
    elif path == AVX2:
        while i + lanes + 2 <= length:
            n, m, carry = pairs_avx2(x, i, kept, n, start, end, m, carry)
            i += lanes
    rest = x[i - 1 : length]
    for j in range(len(rest) - 3):
        a, b, c, d = rest[j], rest[j + 1], rest[j + 2], rest[j + 3]
        pair = int(((b >= c) & (a < c) & (d >= b)) | ((b < c) & (a > c) & (d <= b)))
        kept[np.uint64(n)], start[np.uint64(m)], end[np.uint64(m)] = b, b, c
        n += 1 - (pair | carry)
        m += pair
        carry = pair
    kept[n] = x[length - 2]
    n += 1 - carry
    kept[n] = x[length - 1]
    return n + 1, m


@in_place
def _finish_on_stack(
    x: Array, length: int, stack: Array, start: Array, end: Array, m: int
) -> tuple[int, int]:
    """The textbook loop. `stack` may be x itself."""
    n = 0
    for i in range(length):
        d = x[i]
        while n >= 3:
            a, b, c = stack[n - 3], stack[n - 2], stack[n - 1]
            if not (((b >= c) & (a <= c) & (d >= b)) | ((b < c) & (a >= c) & (d <= b))):
                break
            start[m], end[m] = b, c
            m += 1
            n -= 2
        stack[n] = d
        n += 1
    return n, m


@in_place
def rainflow(x: Array, work: Array, path: int) -> tuple[int, int]:
    """Count x. Gives (m, n), both NOT_FINITE if x holds NaN or infinity.

    Closed cycles run from work[START, :m] to work[END, :m]; the residue is work[RESIDUE, :n].
    """
    points, spare, start, end = work[RESIDUE], work[SPARE], work[START], work[END]
    n, m = find_reversals(x, points, path), 0
    if n == NOT_FINITE:
        return NOT_FINITE, NOT_FINITE
    while n >= 32:
        before = n
        n, m = _take_pairs(points, n, spare, start, end, m, path)
        points, spare = spare, points
        if (before - n) * 8 < before:
            break
    n, m = _finish_on_stack(points, n, work[RESIDUE], start, end, m)
    return m, n


@kernel
def cycle_ends(work: Array, m: int, i: int) -> tuple[float, float]:
    """Where cycle i of a count starts and ends: m closed ones, then the residue's halves."""
    if i < m:
        return np.float64(work[START, i]), np.float64(work[END, i])
    return np.float64(work[RESIDUE, i - m]), np.float64(work[RESIDUE, i - m + 1])
