"""Exact four-point rainflow counting.

Values are compared, never their rounded differences. A flat step counts as falling, so a plateau
on a rising flank closes as a cycle of zero range; such cycles do no damage and callers drop them.

A count of m closed cycles and a residue of n points leaves the residue in points[:n]. Cycle i runs
from ends[2 * i] to ends[2 * i + 1]: first the closed ones, then the residue's n - 1 halves.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from fleetlife.kernels.jit import Array, in_place, inner
from fleetlife.kernels.passes import NOT_FINITE, SLACK, reversals, take_pairs

# A pass is worth its time while it takes one point in so many.
_POINTS_PER_TAKEN = 8


def aligned(size: int, dtype: DTypeLike) -> Array:
    """An empty array that begins on a cache line, so that no register straddles two."""
    room = np.empty(size + 16, dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :][:size]


def workspace(
    samples: int, dtype: DTypeLike, empty: Callable[[int, DTypeLike], Array] = aligned
) -> tuple[Array, Array]:
    """`points` and `ends` to count a signal of up to that many samples."""
    samples += -samples % 16
    room = empty(3 * (samples + SLACK), dtype)
    return room[: samples + SLACK], room[samples + SLACK :]


@inner
def close_reversals(points: Array, length: int, ends: Array, path: int) -> tuple[int, int]:
    """Count points[:length], which rise and fall in turn. Gives m and n."""
    stored = 0
    while length >= 32:
        taken = take_pairs(points, length, ends, stored, path) - stored
        stored, length = stored + taken, length - taken
        if taken * _POINTS_PER_TAKEN < length + taken:
            break
    # Plateaus at the ends would leave steps of zero range in the residue.
    length -= length > 1 and points[length - 1] == points[length - 2]
    n = 0
    for i in range(int(length > 1 and points[1] == points[0]), length):  # The textbook loop.
        d = points[i]
        while n >= 3:
            a, b, c = points[n - 3], points[n - 2], points[n - 1]
            if not (((b >= c) & (a <= c) & (d >= b)) | ((b < c) & (a >= c) & (d <= b))):
                break
            ends[stored], ends[stored + 1] = b, c
            stored, n = stored + 2, n - 2
        points[n] = d
        n += 1
    for i in range(2 * n - 2):
        ends[stored + i] = points[(i + 1) >> 1]
    return stored >> 1, n


@in_place
def rainflow(x: Array, points: Array, ends: Array, path: int) -> tuple[int, int]:
    """Count x. Gives m and n, both NOT_FINITE if x holds NaN or infinity."""
    length = reversals(x, len(x), points, path) if len(x) else 0
    if length == NOT_FINITE:
        return NOT_FINITE, NOT_FINITE
    return close_reversals(points, length, ends, path)


@in_place
def list_cycles(ends: Array, m: int, half: float, gate: float, out: Array) -> int:
    """Fill out's rows with the range, mean and count of the cycles over the gate and over zero.

    Cycles from m on count as `half`. Gives their number.
    """
    ranges, means, counts, kept = out[0], out[1], out[2], 0
    for i in range(len(ranges)):
        a, b = np.float64(ends[2 * i]), np.float64(ends[2 * i + 1])
        size = abs(a - b)
        ranges[i], means[i], counts[i] = size, (a + b) / 2, 1.0 if i < m else half
        kept += int((size > 0) & (size >= gate))
    if kept < len(ranges):
        k = np.uint64(0)
        for i in range(len(ranges)):
            size = ranges[i]
            ranges[k], means[k], counts[k] = size, means[i], counts[i]
            k += np.uint64((size > 0) & (size >= gate))
    return kept
