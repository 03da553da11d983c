"""Each turbine's annual damage, with its draws."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fleetlife.job.assessment import Extrapolation
from fleetlife.leader.binned import FROM_DESIGN, redraw_cell, samples_by_cell
from fleetlife.leader.history import load_history
from fleetlife.leader.model import Model
from fleetlife.leader.training import Fleet, Floats, Training
from fleetlife.runtime.cluster import Cluster
from fleetlife.windows import WINDOWS_PER_YEAR


@dataclass(frozen=True)
class Estimate:
    """One turbine. Arrays run over `signals`, and `draws` over draws first."""

    turbine: str
    role: str
    signals: tuple[str, ...]
    annual: Floats
    low_frequency: Floats
    uncovered: Floats
    draws: Floats


def estimate_turbines(
    fleet: Fleet,
    model: Model,
    training: Training,
    low_frequency: Floats,
    settings: Extrapolation,
    cluster: Cluster,
) -> list[Estimate]:
    task = partial(_estimate, fleet, model, low_frequency)
    results = cluster.map(task, list(fleet.condition_urls), "extrapolate")
    draws = np.array([np.tile(estimate.annual, (settings.draws, 1)) for estimate, _ in results])
    for number, (rows, table) in enumerate(model.tables):
        sound = ~np.isnan(training.damage[rows[0]])
        cell = table.cells.of(training.conditions.take(sound))
        samples = samples_by_cell(cell, training.damage[rows][:, sound])
        items = [((settings.seed, number, own), damage) for own, damage in samples]
        redrawn = cluster.map(
            partial(redraw_cell, settings.draws, settings.percentile), items, "draws"
        )
        measured = [own for own, _ in samples]
        for k, row in enumerate(rows):
            change = np.array([part[:, k] for part in redrawn]) - table.values[k, measured, None]
            exposure = np.array([exposures[number][k, measured] for _, exposures in results])
            draws[:, :, row] += exposure @ change
    return [replace(estimate, draws=own) for (estimate, _), own in zip(results, draws, strict=True)]


def _estimate(
    fleet: Fleet, model: Model, low_frequency: Floats, turbine: str
) -> tuple[Estimate, list[Floats]]:
    """The estimate without draws, and how much each measured cell's value weighs in it."""
    history = load_history(fleet, model, low_frequency, turbine)
    windows = len(history.conditions)
    per_year = history.low_frequency * (WINDOWS_PER_YEAR / windows if windows else np.nan)
    total = history.damage.sum(axis=1)
    unseen = (history.damage * history.unseen).sum(axis=1)
    exposures = []
    for rows, table in model.tables:
        source = table.source[:, table.cells.of(history.conditions)]
        predicted = ~history.measured[rows] & (source != FROM_DESIGN)
        counts = [
            np.bincount(s[p], minlength=table.cells.size)
            for s, p in zip(source, predicted, strict=True)
        ]
        exposures.append(np.array(counts) * per_year[rows, None])
    role = "leader" if turbine in (leader.leader for leader in fleet.leaders) else "follower"
    uncovered = np.divide(unseen, total, np.zeros(len(total)), where=total != 0)
    parts = total * per_year, history.low_frequency, uncovered, np.empty(0)
    return Estimate(turbine, role, model.signals, *parts), exposures
