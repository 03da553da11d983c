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
