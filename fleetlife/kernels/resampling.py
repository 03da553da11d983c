"""Bootstrap sums."""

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
    return means / picks.shape[1]
