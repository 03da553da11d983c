"""The published method's interval: a bootstrap of the windows in each bin."""

from dataclasses import replace
from functools import partial

import numpy as np

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.estimates import Estimate, FittedModel, per_year
from fleetlife.leader.history import History
from fleetlife.leader.model.binned import FROM_DESIGN, BinnedTable, bootstrap_cell, samples_by_cell
from fleetlife.leader.model.fit import Model
from fleetlife.leader.training import Training
from fleetlife.tasks import MapTasks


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
            exposures.append(np.array(counts) * history.scale * per_year(history)[part.rows, None])
    return exposures


def bootstrapped_estimates(
    results: list[tuple[Estimate, list[Floats]]],
    fitted: FittedModel,
    training: Training,
    map_tasks: MapTasks,
) -> list[Estimate]:
    """The published bootstrap: each bin's windows are redrawn, in a task for each bin."""
    settings = fitted.settings
    draws = np.array([estimate.draws for estimate, _ in results])
    for number, part in enumerate(fitted.model.parts):
        assert isinstance(part.table, BinnedTable)
        own = training.take(~np.isnan(training.damage[part.rows[0]]))
        samples = samples_by_cell(part.table.cells.of(own.conditions), own.damage[part.rows])
        items = [((settings.seed, number, cell), damage) for cell, damage in samples]
        redrawn = map_tasks(
            partial(bootstrap_cell, settings.draws, settings.percentile), items, "draws"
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
