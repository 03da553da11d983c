"""Leaders predicting leaders, against what they measured."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.leader.model import Method, fit_model
from fleetlife.leader.training import Fleet, load_training
from fleetlife.runtime.cluster import Cluster

COLUMNS = ["leader", "target", "signal", "by", "measured", "predicted", "error", "test"]


@dataclass(frozen=True)
class _Trial:
    test: str
    label: str
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    by: tuple[str, ...]


def validate(fleet: Fleet, method: Method, cluster: Cluster) -> pd.DataFrame:
    """Every leader predicts each, by wind alone and by all dimensions."""
    everyone = tuple(range(len(fleet.leaders)))
    trials = [
        _Trial("pair", fleet.leaders[source].leader, (source,), everyone, by)
        for source in everyone
        for by in dict.fromkeys([("wind_speed",), fleet.by])
    ]
    results = cluster.map(partial(_run, fleet, method), trials, "validate")
    return pd.DataFrame([row for rows in results for row in rows], columns=COLUMNS)


def _run(fleet: Fleet, method: Method, trial: _Trial) -> list[tuple[Any, ...]]:
    model = fit_model(load_training(fleet, trial.sources), fleet.signals, trial.by, method)
    rows = []
    for target in trial.targets:
        held_out = load_training(fleet, [target])
        predicted, _ = model.predict(held_out.conditions)
        for signal, own, guess in zip(fleet.signals, held_out.damage, predicted, strict=True):
            both = ~np.isnan(own + guess)
            if both.any():
                sums = own[both].sum(), guess[both].sum()
                error = sums[1] / sums[0] - 1 if sums[0] else np.nan
                names = trial.label, fleet.leaders[target].leader, signal, "+".join(trial.by)
                rows.append((*names, *sums, error, trial.test))
    return rows
