"""Leaders predicting leaders, against what they measured."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.leader.model.fit import Method, fit_model
from fleetlife.leader.training import Fleet, load_training
from fleetlife.signals.section import HOT_SPOT, bearing_of
from fleetlife.tasks import MapTasks

COLUMNS = ["leader", "target", "signal", "by", "measured", "predicted", "error", "test"]
_EARLIER_SHARE = 2 / 3


@dataclass(frozen=True)
class _Trial:
    test: str
    label: str
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    by: tuple[str, ...]


def validate(fleet: Fleet, method: Method, map_tasks: MapTasks) -> pd.DataFrame:
    """Three tests.

    `pair`: every leader predicts each, by wind alone and by all dimensions. `leave_one_out`: the
    others together predict each. `later_time`: the first two thirds of the record predict the rest.
    """
    everyone = tuple(range(len(fleet.leaders)))
    trials = [
        _Trial("pair", fleet.leaders[source].leader, (source,), everyone, by)
        for source in everyone
        for by in dict.fromkeys([("wind_speed",), fleet.by])
    ]
    for target in everyone:
        if others := tuple(number for number in everyone if number != target):
            trials.append(_Trial("leave_one_out", "others", others, (target,), fleet.by))
    trials.append(_Trial("later_time", "earlier", everyone, everyone, fleet.by))
    results = map_tasks(partial(_run, fleet, method), trials, "validate")
    return pd.DataFrame([row for rows in results for row in rows], columns=COLUMNS)


def _run(fleet: Fleet, method: Method, trial: _Trial) -> list[tuple[Any, ...]]:
    training, first_held_out = load_training(fleet, trial.sources), 0.0
    if trial.test == "later_time":
        first_held_out = np.quantile(training.conditions.windows, _EARLIER_SHARE)
        training = training.take(training.conditions.windows < first_held_out)
    model = fit_model(training, fleet.signals, trial.by, method, wind_only=trial.by != fleet.by)
    rows = []
    for target in trial.targets:
        held_out = load_training(fleet, [target])
        held_out = held_out.take(held_out.conditions.windows >= first_held_out)
        sums = {}
        for signal, own, guess in zip(
            fleet.signals, held_out.damage, model.predict(held_out.conditions)[0], strict=True
        ):
            if (both := ~np.isnan(own + guess)).any():
                sums[signal] = own[both].sum(), guess[both].sum()
        bearings = [sums.pop(signal) for signal in list(sums) if bearing_of(signal) is not None]
        sums |= {HOT_SPOT: tuple(np.max(bearings, axis=0))} if bearings else {}
        for signal, (measured, predicted) in sums.items():
            names = trial.label, fleet.leaders[target].leader, signal, "+".join(trial.by)
            rows.append(
                (*names, measured, predicted, predicted / (measured or np.nan) - 1, trial.test)
            )
    return rows
