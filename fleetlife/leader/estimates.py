"""Each turbine's annual damage, with its draws."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fleetlife.job.assessment import Extrapolation
from fleetlife.leader.binned import FROM_DESIGN, BinnedTable, redraw_cell, samples_by_cell
from fleetlife.leader.draws import CAUSES, draw_errors
from fleetlife.leader.history import History, load_history
from fleetlife.leader.model import Model
from fleetlife.leader.scatter import Scatter, block_of, fit_scatter
from fleetlife.leader.smooth import SmoothTable
from fleetlife.leader.training import Fleet, Floats, Training, low_frequency_factors, ratio
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.keys import digest
from fleetlife.windows import WINDOWS_PER_YEAR


@dataclass(frozen=True)
class Fitted:
    """The model with all else that a turbine's estimate needs. `scatters` follow its parts."""

    model: Model
    low_frequency: Floats
    scatters: list[Scatter]
    settings: Extrapolation


@dataclass(frozen=True)
class Estimate:
    """One turbine. Arrays run over `signals`; `draws` of annual damage run over draws first.

    `spreads` gives each cause's relative standard deviation.
    """

    turbine: str
    role: str
    signals: tuple[str, ...]
    annual: Floats
    low_frequency: Floats
    uncovered: Floats
    draws: Floats
    spreads: dict[str, Floats]


def with_errors(model: Model, training: Training, settings: Extrapolation) -> Fitted:
    scatters = []
    for part in model.parts:
        if isinstance(part.table, SmoothTable):
            own = training.take(~np.isnan(training.damage[part.rows[0]]))
            continuous = own.continuous[part.rows].mean(axis=0)
            scatters.append(
                fit_scatter(part.table, own.conditions, own.leader, continuous, settings)
            )
    factors = low_frequency_factors(training.damage, training.continuous)
    return Fitted(model, factors, scatters, settings)


def estimate_turbines(
    fleet: Fleet, fitted: Fitted, training: Training, cluster: Cluster
) -> list[Estimate]:
    task = partial(_turbine_task, fleet, fitted)
    results = cluster.map(task, list(fleet.condition_urls), "extrapolate")
    if fitted.scatters:
        return [estimate for estimate, _ in results]
    return _with_redrawn_bins(results, fitted, training, cluster)


def _turbine_task(fleet: Fleet, fitted: Fitted, turbine: str) -> tuple[Estimate, list[Floats]]:
    history = load_history(fleet, fitted.model, fitted.low_frequency, turbine)
    role = "leader" if turbine in (leader.leader for leader in fleet.leaders) else "follower"
    return estimate_turbine(turbine, role, history, fitted), _bin_exposures(history, fitted.model)


def _per_year(history: History) -> Floats:
    windows = len(history.conditions)
    return history.low_frequency * (WINDOWS_PER_YEAR / windows if windows else np.nan)


def estimate_turbine(turbine: str, role: str, history: History, fitted: Fitted) -> Estimate:
    """Under the published method the draws are left level, to be redrawn for all at once."""
    total = history.damage.sum(axis=1)
    unseen = np.array(
        [row[mask].sum() for row, mask in zip(history.damage, history.unseen, strict=True)]
    )
    annual = total * _per_year(history)
    errors = _smooth_errors(turbine, history, fitted)
    spreads = dict(zip(CAUSES, errors.std(axis=1), strict=True)) if fitted.scatters else {}
    uncovered = ratio(unseen, total)
    draws = annual * np.exp(errors.sum(axis=0).clip(-10, 10))
    signals = fitted.model.signals
    return Estimate(
        turbine, role, signals, annual, history.low_frequency, uncovered, draws, spreads
    )


def _smooth_errors(turbine: str, history: History, fitted: Fitted) -> Floats:
    settings = fitted.settings
    errors = np.zeros((len(CAUSES), settings.draws, len(history.damage)))
    for part, scatter in zip(fitted.model.parts, fitted.scatters, strict=False):
        assert isinstance(part.table, SmoothTable)
        unmeasured = ~history.measured[part.rows[0]]
        if not unmeasured.any() or np.isnan(history.damage[part.rows[0]]).any():
            continue
        conditions = history.conditions.take(unmeasured)
        block = block_of(conditions.windows, settings)
        predicted = np.array(
            [np.bincount(block - block[0], history.damage[r][unmeasured]) for r in part.rows]
        )
        exposure = part.table.exposure(conditions, np.zeros(len(block), np.intp), 1)[0]
        key = int(digest(turbine, fitted.model.signals[part.rows[0]]), 16)
        random = np.random.default_rng([settings.seed, key])
        drawn = draw_errors(scatter, exposure, int(block[0]), predicted.T, settings.draws, random)
        totals = np.array([history.damage[row].sum() or np.inf for row in part.rows])
        errors[:, :, part.rows] = drawn * predicted.sum(axis=1) / totals
    return errors


def _bin_exposures(history: History, model: Model) -> list[Floats]:
    """How much each measured bin's value weighs in the annual damage, by signal."""
    exposures = []
    for part in model.parts:
        if isinstance(table := part.table, BinnedTable):
            source = table.source[:, table.cells.of(history.conditions)]
            used = ~history.measured[part.rows] & (source != FROM_DESIGN)
            counts = [
                np.bincount(s[u], minlength=table.cells.size)
                for s, u in zip(source, used, strict=True)
            ]
            exposures.append(np.array(counts) * _per_year(history)[part.rows, None])
    return exposures


def _with_redrawn_bins(
    results: list[tuple[Estimate, list[Floats]]],
    fitted: Fitted,
    training: Training,
    cluster: Cluster,
) -> list[Estimate]:
    """The published bootstrap: each bin's windows are redrawn, in a task for each bin."""
    settings = fitted.settings
    draws = np.array([estimate.draws for estimate, _ in results])
    for number, part in enumerate(fitted.model.parts):
        assert isinstance(part.table, BinnedTable)
        own = training.take(~np.isnan(training.damage[part.rows[0]]))
        samples = samples_by_cell(part.table.cells.of(own.conditions), own.damage[part.rows])
        items = [((settings.seed, number, cell), damage) for cell, damage in samples]
        redrawn = cluster.map(
            partial(redraw_cell, settings.draws, settings.percentile), items, "draws"
        )
        cells = [cell for cell, _ in samples]
        for k, row in enumerate(part.rows):
            change = (
                np.array([means[:, k] for means in redrawn]) - part.table.values[k, cells, None]
            )
            draws[:, :, row] += (
                np.array([exposures[number][k, cells] for _, exposures in results]) @ change
            )
    return [
        replace(e, draws=own, spreads={"table": ratio(own.std(axis=0), e.annual)})
        for (e, _), own in zip(results, draws, strict=True)
    ]
