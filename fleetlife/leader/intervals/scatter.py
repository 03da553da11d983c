"""The leaders' residuals about the smooth table: from week to week, and between leaders."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import Block
from fleetlife.leader.intervals.unlike import Exposure, leaders_exposure
from fleetlife.leader.model.smooth import SmoothTable
from fleetlife.leader.passes import Passes, one_pass, together
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.windows import WINDOWS_PER_DAY

POOL = 256
_LEAST_BLOCKS = 4
# With too few blocks to show it, a block's damage is taken to stray by this much.
_ASSUMED_BLOCK_SCATTER = 0.25


@dataclass(frozen=True)
class ErrorPool:
    """Relative errors of a block to draw from, and the degrees of freedom behind their spread."""

    values: NDArray[np.float32]
    freedom: float


@dataclass(frozen=True)
class Scatter:
    """The errors of one damage table.

    Multiplied by a turbine's exposure, `weight` gives each training block's share of the turbine's
    estimate, and `contrast` the change in the estimate from the residuals within that block.
    `shared` errors are the whole farm's, and last from block to block with correlation `memory`;
    `own` errors are one turbine's. `leaders` is the lasting difference between turbines.
    `exposure` is what the leaders' damage came from.
    """

    blocks: NDArray[np.int64]
    weight: Floats
    contrast: Floats
    shared: ErrorPool
    memory: float
    own: ErrorPool
    leaders: float
    leaders_freedom: float
    exposure: Exposure


def block_of(windows: NDArray[np.int64], settings: Extrapolation) -> NDArray[np.int64]:
    return windows // (settings.block_days * WINDOWS_PER_DAY)


def fit_scatter(table: SmoothTable, series: int, settings: Extrapolation) -> Passes[Scatter]:
    """From the continuous damage, so that the scatter of the slow cycles counts too."""
    (by_leader, by_week), exposure = yield from together(
        one_pass(_residual_sums, table, series, settings), leaders_exposure(table)
    )
    blocks = np.array(sorted(by_week))
    sums = np.zeros((2, len(blocks), len(by_leader)))
    for column, (_, led) in enumerate(sorted(by_leader.items())):
        sums[:, np.searchsorted(blocks, list(led)), column] = np.transpose(list(led.values()))
    expected, measured = sums
    level = expected.sum() / (measured.sum() or 1)
    excess, size = level * measured - expected, expected.sum(axis=1)
    error = ratio(excess.sum(axis=1), size)

    weight, of_measured, exposed = np.stack([by_week[own] for own in blocks.tolist()], axis=1)
    # The fit leans towards each block, so that block's residual understates its error.
    leverage = ratio((weight * exposed).sum(axis=1), size)
    unleaned = 1 / np.sqrt(1 - np.clip(leverage, 0, 0.8))
    contrast = (level * of_measured - (1 + error[:, None]) * weight) * unleaned[:, None]
    shared = _pool(error * unleaned, size, int(np.count_nonzero(size)) >= _LEAST_BLOCKS)
    own, between = _between_leaders(expected, excess, error, shared, settings)
    memory = _memory(blocks, error * np.sqrt(size))
    return Scatter(blocks, weight.copy(), contrast, shared, memory, own, *between, exposure)


def _residual_sums(table: SmoothTable, series: int, settings: Extrapolation, part: Block) -> Any:
    """By block of time: the fitted and measured damage, their influence, and the exposure."""
    damages = table.predict(part)[0], part.continuous[series]
    blocks, block = np.unique(block_of(part.conditions.windows, settings), return_inverse=True)
    sums = np.transpose([np.bincount(block, own) for own in damages])
    influence = table.influence(part, damages, block, len(blocks))
    derivatives = np.stack([*influence, table.exposure(part, block, len(blocks))], axis=1)
    of_leader, of_all = (dict(zip(blocks.tolist(), x, strict=True)) for x in (sums, derivatives))
    return {part.leader: of_leader}, of_all


def _pool(errors: Floats, sizes: Floats, enough: bool) -> ErrorPool:
    """Evenly spaced quantiles of the errors, weighted by the damage of their blocks."""
    if not enough:
        return ErrorPool(
            np.tile(np.array([-1, 1], np.float32), POOL // 2) * np.float32(_ASSUMED_BLOCK_SCATTER),
            np.inf,
        )
    order = np.argsort(errors)
    places = np.searchsorted(np.cumsum(sizes[order]) / sizes.sum(), (np.arange(POOL) + 0.5) / POOL)
    values = errors[order][places]
    return ErrorPool(
        (values - values.mean()).astype(np.float32), max(sizes.sum() ** 2 / (sizes @ sizes) - 1, 3)
    )


def _memory(blocks: NDArray[np.int64], errors: Floats) -> float:
    """Correlation of neighbouring blocks, corrected for a short series (Kendall 1954)."""
    pairs = np.flatnonzero(np.diff(blocks) == 1)
    if len(pairs) < _LEAST_BLOCKS or not errors.any():
        return 0.0
    correlation = errors[pairs] @ errors[pairs + 1] / (errors @ errors)
    return float(np.clip(correlation + (1 + 3 * correlation) / len(pairs), 0, 0.8))


def _between_leaders(
    expected: Floats, excess: Floats, error: Floats, shared: ErrorPool, settings: Extrapolation
) -> tuple[ErrorPool, tuple[float, float]]:
    """A turbine's own errors by block, and its lasting error with that one's degrees of freedom."""
    allowance = (
        settings.single_leader_scatter
        if settings.turbine_scatter is None
        else settings.turbine_scatter
    )
    share = ratio(expected, expected.sum(axis=1, keepdims=True))
    together = (share > 0.05 / share.shape[1]) & (share < 0.95)
    leaders = int(together.any(axis=0).sum())
    if np.count_nonzero(together.any(axis=1)) < _LEAST_BLOCKS:
        return shared, (allowance, np.inf)
    sizes = np.where(together, expected, 0)
    apart = ratio(excess, expected) - error[:, None]
    lasting = ratio((sizes * apart).sum(axis=0), sizes.sum(axis=0))
    passing = np.where(together, apart - lasting, 0)
    # A leader is part of the mean it is compared with; a follower is not.
    to_follower = np.sqrt((leaders + 1) / (leaders - 1))
    own = _pool(to_follower * passing[together], sizes[together], enough=True)
    own = ErrorPool(own.values, max(own.freedom * (leaders - 1) / leaders, 3))
    if settings.turbine_scatter is not None:
        return own, (allowance, np.inf)
    # What chance alone would leave of the lasting difference (DerSimonian and Laird 1986).
    by_chance = ratio(((sizes * passing) ** 2).sum(axis=0), sizes.sum(axis=0) ** 2)
    variance = max((lasting @ lasting - by_chance.sum()) / leaders, 0)
    return own, (float(to_follower * np.sqrt(variance)), leaders + 2.0)
