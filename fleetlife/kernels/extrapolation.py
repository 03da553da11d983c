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
def _knot_below(place: float, knots: int) -> int:
    """Never outside the knots, even for NaN."""
    return int(place) if 0 <= place <= knots else 0


@kernel
def add_curve(place: Array, factor: Array, values: Array, total: Array) -> None:
    """Add factor times the line through `values` at each place; the last knot adjoins the first."""
    knots = len(values)
    for i in range(len(place)):
        below = _knot_below(place[i], knots)
        part = place[i] - below
        below -= knots * (below >= knots)
        above = below + 1 if below + 1 < knots else 0
        total[i] += factor[i] * (values[below] + part * (values[above] - values[below]))


@kernel
def add_to_knots(place: Array, factor: Array, weights: Array, group: Array, sums: Array) -> None:
    """Share each row's weighted factor between the knots round its place, in its group's sums."""
    knots = sums.shape[1]
    for i in range(len(place)):
        below, whole = _knot_below(place[i], knots), factor[i] * weights[i]
        part = (place[i] - below) * whole
        below -= knots * (below >= knots)
        sums[group[i], below] += whole - part
        sums[group[i], below + 1 if below + 1 < knots else 0] += part


@kernel
def knot_products(places: Array, factors: Array, knots: Array, weights: Array) -> Array:
    """X.T @ diag(weights) @ X, for the design X whose curves have these places and factors."""
    half = np.zeros((knots.sum(), knots.sum()))
    columns, values = np.empty(2 * len(knots), np.uint32), np.empty(2 * len(knots))
    for i in range(len(weights)):
        first = used = 0
        for k in range(len(knots)):
            if factors[k, i] != 0:
                below = _knot_below(places[k, i], knots[k])
                part = (places[k, i] - below) * factors[k, i]
                below -= knots[k] * (below >= knots[k])
                columns[used], values[used] = first + below, factors[k, i] - part
                used += 1
                if part != 0:
                    columns[used] = first + (below + 1 if below + 1 < knots[k] else 0)
                    values[used] = part
                    used += 1
            first += knots[k]
        for a in range(used):
            row, weighted = half[columns[a]], weights[i] * values[a]
            row[columns[a]] += weighted * values[a] / 2
            for b in range(a):
                row[columns[b]] += weighted * values[b]
    return np.asarray(half + half.T)


@kernel
def look_up(values: Array, picks: Array) -> Array:
    """values[picks], without NumPy's widening of the picks."""
    found = np.empty(picks.shape, values.dtype)
    for i in range(picks.shape[0]):
        for j in range(picks.shape[1]):
            found[i, j] = values[picks[i, j]]
    return found
