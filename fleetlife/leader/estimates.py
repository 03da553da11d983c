"""Each turbine's annual damage, with its draws."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.job.assessment import Extrapolation
from fleetlife.leader.attribution import attribution, concentration
from fleetlife.leader.binned import FROM_DESIGN, BinnedTable, redraw_cell, samples_by_cell
from fleetlife.leader.climates import Climates, climate_ratios
from fleetlife.leader.draws import CAUSES, draw_errors
from fleetlife.leader.history import History, Timeline, load_history
from fleetlife.leader.model import Model
from fleetlife.leader.scatter import Scatter, block_of, fit_scatter
from fleetlife.leader.smooth import SmoothTable
from fleetlife.leader.training import Fleet, Floats, Training, low_frequency_factors, ratio
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.section import HOT_SPOT, bearing_of
from fleetlife.store.keys import digest
from fleetlife.windows import WINDOWS_PER_YEAR

_MOST_EXPOSED = 50_000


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

    `spreads` gives each cause's relative standard deviation, and `climates` the damage in other
    winds over that in the recorded one. `tables` explain the governing signal's damage.
    """

    turbine: str
    role: str
    signals: tuple[str, ...]
    annual: Floats
    low_frequency: Floats
    uncovered: Floats
    draws: Floats
    spreads: dict[str, Floats]
    filled: Floats
    timeline: Timeline
    climates: dict[str | float, Floats] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def worst_bearing(self) -> int | None:
        rows = [s for s, name in enumerate(self.signals) if bearing_of(name) is not None]
        return max(
            (s for s in rows if self.annual[s] >= 0), key=self.annual.__getitem__, default=None
        )

    @property
    def governing(self) -> int:
        """The signal that life is read from: the hot spot, else fore-aft, else the worst."""
        known = [
            name for name, annual in zip(self.signals, self.annual, strict=True) if annual >= 0
        ]
        for name in (name for name in (HOT_SPOT, "fore_aft") if name in known):
            return self.signals.index(name)
        return int(np.argmax(np.nan_to_num(self.annual)))

    @property
    def bearings_deg(self) -> Floats:
        worst = self.signals[self.worst_bearing] if self.worst_bearing is not None else ""
        return np.array(
            [bearing_of(worst if name == HOT_SPOT else name) for name in self.signals], float
        )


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
    fleet: Fleet, fitted: Fitted, climates: Climates, training: Training, cluster: Cluster
) -> list[Estimate]:
    task = partial(_turbine_task, fleet, fitted, climates)
    results = cluster.map(task, list(fleet.condition_urls), "extrapolate")
    if fitted.scatters:
        return [with_hot_spot(estimate) for estimate, _ in results]
    return list(map(with_hot_spot, redrawn_estimates(results, fitted, training, cluster)))


def _turbine_task(
    fleet: Fleet, fitted: Fitted, climates: Climates, turbine: str
) -> tuple[Estimate, list[Floats]]:
    history = load_history(fleet, fitted.model, fitted.low_frequency, turbine)
    role = "leader" if turbine in (leader.leader for leader in fleet.leaders) else "follower"
    estimate = estimate_turbine(turbine, role, history, fitted)
    worst = estimate.governing if estimate.worst_bearing is None else estimate.worst_bearing
    tables = {}
    if estimate.annual[worst] >= 0:
        damage = history.damage[worst] * history.low_frequency[worst]
        for name, explain in (("attribution", attribution), ("concentration", concentration)):
            tables[name] = explain(history.conditions, damage)
            tables[name].insert(0, "signal", estimate.signals[worst])
            tables[name].insert(0, "turbine", turbine)
    ratios = climate_ratios(fitted.model, history.conditions, climates)
    return replace(estimate, climates=ratios, tables=tables), bin_exposures(history, fitted.model)


def with_hot_spot(estimate: Estimate) -> Estimate:
    """The worst bearing again as a signal of its own. In each draw it is that draw's worst."""
    if (worst := estimate.worst_bearing) is None:
        return estimate
    rows, timeline = [*range(len(estimate.signals)), worst], estimate.timeline
    bearings = [bearing_of(name) is not None for name in estimate.signals]
    return replace(
        estimate,
        signals=(*estimate.signals, HOT_SPOT),
        draws=np.column_stack([estimate.draws, np.nanmax(estimate.draws[:, bearings], axis=1)]),
        timeline=Timeline(timeline.days, timeline.windows[:, rows], timeline.damage[:, rows]),
        spreads={cause: spread[rows] for cause, spread in estimate.spreads.items()},
        climates={name: growth[rows] for name, growth in estimate.climates.items()},
        annual=estimate.annual[rows],
        low_frequency=estimate.low_frequency[rows],
        uncovered=estimate.uncovered[rows],
        filled=estimate.filled[rows],
    )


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
    filled = np.flatnonzero(history.conditions.filled)
    from_others = ratio(
        (history.damage[:, filled] * ~history.measured[:, filled]).sum(axis=1), total
    )
    signals = fitted.model.signals
    return Estimate(
        turbine,
        role,
        signals,
        annual,
        history.low_frequency,
        uncovered,
        draws,
        spreads,
        from_others,
        history.timeline,
    )


def _smooth_errors(turbine: str, history: History, fitted: Fitted) -> Floats:
    settings = fitted.settings
    errors = np.zeros((len(CAUSES), settings.draws, len(history.damage)))
    for part, scatter in zip(fitted.model.parts, fitted.scatters, strict=False):
        assert isinstance(part.table, SmoothTable)
        unmeasured = ~history.measured[part.rows[0]]
        if not unmeasured.any() or np.isnan(history.damage[part.rows[0]]).any():
            continue
        # Only its proportions count, and part of a long record shows those.
        sample = history.conditions.take(
            np.flatnonzero(unmeasured)[:: int(unmeasured.sum()) // _MOST_EXPOSED | 1]
        )
        present, first = np.unique(
            block_of(history.conditions.windows, settings), return_index=True
        )
        predicted = np.zeros((len(part.rows), present[-1] - present[0] + 1))
        for k, row in enumerate(part.rows):
            predicted[k, present - present[0]] = np.add.reduceat(
                history.damage[row] * unmeasured, first
            )
        exposure = part.table.exposure(sample, np.zeros(len(sample), np.intp), 1)[0]
        key = int(digest(turbine, fitted.model.signals[part.rows[0]]), 16)
        random = np.random.default_rng([settings.seed, key])
        drawn = draw_errors(scatter, exposure, int(present[0]), predicted.T, settings.draws, random)
        totals = np.array([history.damage[row].sum() or np.inf for row in part.rows])
        errors[:, :, part.rows] = drawn * predicted.sum(axis=1) / totals
    return errors


def bin_exposures(history: History, model: Model) -> list[Floats]:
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


def redrawn_estimates(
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
