"""The inner loops of extrapolation.

A design is `places` and `factors` by curve and window, and each curve's number of `knots`. A place
counts knots from 0, and the last knot adjoins the first. Indices are unsigned, which spares the
test for negative ones.
"""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, inner


@in_place
def add_resampled(values: Array, picks: Array, sums: Array) -> None:
    """For each row of picks, add up the rows of values that it names."""
    for draw in range(len(picks)):
        total = sums[draw]
        for pick in picks[draw]:
            row = values[pick]
            for s in range(len(row)):
                total[s] += row[s]


@in_place
def spread_round(shapes: Array, places: Array, damage: Array, spread: Array) -> None:
    """Each window's damage times the shape at its place."""
    for w in range(len(damage)):
        spread[w] = damage[w] * shapes[places[w]]


@inner
def _between(place: float, knots: int) -> tuple[np.uint32, np.uint32, float]:
    """The knots on each side, and the share of the upper. Never outside the knots, even for NaN."""
    below = np.int32(place) if 0 <= place <= knots else np.int32(0)
    part = np.float64(place) - below
    below = below if below < knots else np.int32(0)
    return np.uint32(below), np.uint32(below + 1 if below + 1 < knots else 0), part


@in_place
def add_curves(places: Array, factors: Array, knots: Array, values: Array, total: Array) -> None:
    """Add each curve's factor times the line through its `values`."""
    first = 0
    for k in range(len(knots)):
        place, factor, count, own = places[k], factors[k], knots[k], values[first:]
        if count == 1:
            slope = own[0]
            for i in range(len(total)):
                total[i] += factor[i] * slope
        else:
            for i in range(len(total)):
                below, above, part = _between(place[i], count)
                total[i] += factor[i] * (own[below] + part * (own[above] - own[below]))
        first += count


@in_place
def add_to_knots(
    places: Array, factors: Array, knots: Array, weights: Array, starts: Array, sums: Array
) -> None:
    """X.T @ weights, for each group of windows between two `starts`."""
    for group in range(len(sums)):
        first, start, stop = 0, starts[group], starts[group + 1]
        weight = weights[start:stop]
        for k in range(len(knots)):
            place, factor = places[k][start:stop], factors[k][start:stop]
            count, own = knots[k], sums[group][first:]
            if count == 1:
                total = 0.0
                for i in range(len(weight)):
                    total += factor[i] * weight[i]
                own[0] += total
            else:
                for i in range(len(weight)):
                    below, above, part = _between(place[i], count)
                    whole = factor[i] * weight[i]
                    own[below] += whole - part * whole
                    own[above] += part * whole
            first += count


@in_place
def add_products(
    places: Array,
    factors: Array,
    knots: Array,
    weights: Array,
    columns: Array,
    values: Array,
    half: Array,
) -> None:
    """Half of X.T @ diag(weights) @ X, which its transpose completes.

    `columns` and `values` are room for one window's row of X.
    """
    for i in range(len(weights)):
        first = used = 0
        for k in range(len(knots)):
            factor = np.float64(factors[k, i])
            if factor != 0:
                below, above, part = _between(places[k, i], knots[k])
                columns[used] = first + below
                values[used] = factor - part * factor
                columns[used + 1] = first + above
                values[used + 1] = part * factor
                used += 2 if part != 0 else 1
            first += knots[k]
        for a in range(used):
            row, weighted = half[columns[a]], weights[i] * values[a]
            row[columns[a]] += weighted * values[a] / 2
            for b in range(a):
                row[columns[b]] += weighted * values[b]


@in_place
def look_up(values: Array, picks: Array, found: Array) -> None:
    """values[picks], without NumPy's widening of the picks."""
    for i in range(len(picks)):
        found[i] = values[picks[i]]
