"""The published method's interval: a bootstrap of the windows in each bin."""

from dataclasses import replace
from functools import partial

import numpy as np

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import is_sound
from fleetlife.leader.estimates import Estimate, FittedModel, per_year
from fleetlife.leader.history import History
from fleetlife.leader.model.binned import (
    FROM_DESIGN,
    BinnedTable,
    bootstrap_cell,
    cell_batches,
    samples_by_cell,
)
from fleetlife.leader.model.fit import Model
from fleetlife.leader.passes import within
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
    results = [(replace(e, draws=np.require(e.draws, requirements="W")), x) for e, x in results]
    for number, part in enumerate(fitted.model.parts):
        table = part.table
        assert isinstance(table, BinnedTable)
        for batch in cell_batches(table.windows, len(part.rows)):
            samples = within(samples_by_cell(table.cells, batch, part.rows), is_sound, part.rows[0])
            items = [((settings.seed, number, cell), own) for cell, own in training.run(samples)]
            task = partial(bootstrap_cell, settings.draws, settings.percentile)
            redrawn = map_tasks(task, items, "draws")
            for k, row in enumerate(part.rows):
                change = np.array([means[:, k] for means in redrawn]) - table.values[k, batch, None]
                moved = np.array([exposures[number][k, batch] for _, exposures in results]) @ change
                for (estimate, _), own in zip(results, moved, strict=True):
                    estimate.draws[:, row] += own
    return [replace(e, spreads={"table": ratio(e.draws.std(axis=0), e.annual)}) for e, _ in results]
