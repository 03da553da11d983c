"""Draws of a turbine's relative error under the smooth table, cause by cause."""

import numpy as np

from fleetlife.arrays import Floats, ratio
from fleetlife.kernels.extrapolation import look_up
from fleetlife.leader.intervals.scatter import POOL, ErrorPool, Scatter

CAUSES = ("farm_weeks", "table", "own_weeks", "between_turbines")
_SIGNS = ErrorPool(np.tile(np.array([-1, 1], np.float32), POOL // 2), np.inf)


def draw_errors(
    scatter: Scatter,
    exposure: Floats,
    first_block: int,
    predicted: Floats,
    draws: int,
    random: np.random.Generator,
) -> list[Floats]:
    """For each cause, errors by draw and signal (or one for all) as shares of the predicted damage.

    `predicted` is the turbine's damage by block and signal, from `first_block` on. Weather that
    the leaders and the turbine both lived through cancels: only the difference between a block's
    weight in the table and its share of the turbine's damage is exposed to the farm's errors.
    """
    totals = predicted.sum(axis=0)
    start = min(first_block, int(scatter.blocks[0]))
    stop = max(first_block + len(predicted), int(scatter.blocks[-1]) + 1)
    share = np.zeros((stop - start, len(totals)))
    share[first_block - start :][: len(predicted)] = ratio(predicted, totals)
    weight, contrast = scatter.weight @ exposure, scatter.contrast @ exposure
    whole = weight.sum() or np.inf
    uneven = -share
    uneven[scatter.blocks - start] += weight[:, None] / whole

    lasting = (
        scatter.leaders
        * _student_scale(scatter.leaders_freedom, draws, random)
        * random.standard_normal((draws, 1))
    )
    return [
        _resampled(uneven * _persistence(uneven, scatter.memory), scatter.shared, draws, random),
        _resampled((contrast / whole)[:, None], _SIGNS, draws, random),
        _resampled(share, scatter.own, draws, random),
        lasting,
    ]


def _resampled(weights: Floats, pool: ErrorPool, draws: int, random: np.random.Generator) -> Floats:
    """Give each block an error drawn from the pool, and add them up by their weights."""
    weights = weights[weights.any(axis=1)].astype(np.float32)
    picks = random.integers(POOL, size=(draws, len(weights)), dtype=np.uint8)
    errors = np.empty(picks.shape, np.float32)
    look_up(np.array(pool.values), picks.ravel(), errors.ravel())
    return np.asarray(errors @ weights * _student_scale(pool.freedom, draws, random))


def _student_scale(freedom: float, draws: int, random: np.random.Generator) -> Floats:
    """Factors that turn normal draws into Student's t, for a spread estimated from few values."""
    if np.isinf(freedom):
        return np.ones((draws, 1))
    return np.sqrt(freedom / random.chisquare(freedom, (draws, 1)))


def _persistence(weights: Floats, memory: float) -> Floats:
    """How much wider the sum spreads when errors last from block to block."""
    alone = (weights**2).sum(axis=0)
    # Each weight plus those before it, faded by `memory` a block. Each step doubles the reach.
    carried, reach = weights.copy(), 1
    while reach < len(weights):
        carried[reach:] += memory**reach * carried[:-reach]
        reach *= 2
    lasting = 2 * (weights * carried).sum(axis=0) - alone
    return np.asarray(np.sqrt(ratio(lasting, alone, 1.0).clip(0)))
