"""The inner loops of extrapolation."""

import numpy as np

from fleetlife.kernels.jit import Array, kernel


@kernel
def resampled_means(values: Array, picks: Array) -> Array:
    """For each row of picks, the mean of the rows of values that it names."""
    means = np.zeros((len(picks), values.shape[1]))
    for draw in range(len(picks)):
        total = means[draw]
        for pick in picks[draw]:
            row = values[pick]
            for s in range(len(row)):
                total[s] += row[s]
    means /= picks.shape[1]
    return means


@kernel
def spread_round(
    shapes: Array, kind: Array, bearings: Array, nacelle: Array, damage: Array
) -> Array:
    """Each window's damage times its kind's shape, at each bearing's angle from the nacelle."""
    spread = np.empty((len(bearings), len(damage)))
    for b in range(len(bearings)):
        for w in range(len(damage)):
            spread[b, w] = damage[w] * shapes[kind[w], bearings[b] - nacelle[w]]  # Wraps if < 0.
    return spread


@kernel
def add_hats(
    place: Array, factor: Array, knots: int, first: int, slot: int, columns: Array, weights: Array
) -> None:
    """Share each row's factor between the knots round its place; the last adjoins the first."""
    for i in range(len(place)):
        below = int(place[i])
        part = (place[i] - below) * factor[i]
        below -= knots * (below >= knots)
        above = below + 1 if below + 1 < knots else 0
        columns[i, slot], columns[i, slot + 1] = first + below, first + above
        weights[i, slot], weights[i, slot + 1] = factor[i] - part, part


@kernel
def look_up(values: Array, picks: Array) -> Array:
    """values[picks], without NumPy's widening of the picks."""
    found = np.empty(picks.shape, values.dtype)
    for i in range(picks.shape[0]):
        for j in range(picks.shape[1]):
            found[i, j] = values[picks[i, j]]
    return found
