"""Gauges to bending, and its statistics."""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, reduction


@in_place
def fit_bending(stress: Array, rows: Array, weights: Array, out: Array) -> None:
    """North and east bending, in the two rows of out, from some rows of stress."""
    north, east = out[0], out[1]
    for g in range(len(rows)):
        gauge = stress[rows[g]]
        to_north, to_east = np.float32(weights[0, g]), np.float32(weights[1, g])
        if g == 0:
            for i in range(len(gauge)):
                north[i], east[i] = to_north * gauge[i], to_east * gauge[i]
        else:
            for i in range(len(gauge)):
                north[i] += to_north * gauge[i]
                east[i] += to_east * gauge[i]


@in_place
def close_gaps(bending: Array) -> tuple[int, int, int]:
    """Move the samples that exist to the front. Gives their number, first place and last."""
    north, east = bending[0], bending[1]
    n, first, last = 0, 0, 0
    for i in range(len(north)):
        if north[i] == north[i]:
            north[n], east[n] = north[i], east[i]
            first, last = first if n else i, i
            n += 1
    return n, first, last


@reduction
def moments(north: Array, east: Array) -> tuple[float, float, float, float, float]:
    """Means of north and east, their variances, and their covariance."""
    sum_n = sum_e = sum_nn = sum_ee = sum_ne = 0.0
    for i in range(len(north)):
        n, e = np.float64(north[i] - north[0]), np.float64(east[i] - east[0])
        sum_n += n
        sum_e += e
        sum_nn += n * n
        sum_ee += e * e
        sum_ne += n * e
    size = len(north)
    a, b = sum_n / size, sum_e / size
    spread = sum_nn / size - a * a, sum_ee / size - b * b, sum_ne / size - a * b
    return north[0] + a, east[0] + b, spread[0], spread[1], spread[2]
