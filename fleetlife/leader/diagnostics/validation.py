"""Leaders predicting leaders, against what they measured.

There are three tests. `pair`: every leader predicts each, by wind alone and by all dimensions.
`leave_one_out`: the others together predict each. `later_time`: the first two thirds of the record
predict the rest. Done in full, the first two cost as the square of the leaders, so in a large
fleet they rest on samples.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import Block
from fleetlife.leader.census import Census
from fleetlife.leader.model.fit import Method, Model, fit_model
from fleetlife.leader.passes import Passes, percentiles
from fleetlife.leader.sharing import shared
from fleetlife.leader.training import Leader, Training, in_this_process, kept
from fleetlife.scada.conditions import State
from fleetlife.signals.section import HOT_SPOT, bearing_of
from fleetlife.tasks import Keep, MapTasks

COLUMNS = ["leader", "target", "signal", "by", "measured", "predicted", "error", "test"]
_TESTS = ("pair", "leave_one_out", "later_time")
_EARLIER_PERCENT = 200 / 3
# A leader that is left out is predicted from about so many of the others' windows.
MOST_OF_OTHERS = 400_000
# So many leaders predict every window of each other's, and any number predict this many windows.
_PAIRED_IN_FULL, _LEAST_PAIRED = 4, 30_000
_GOLDEN_RATIO = (5**0.5 - 1) / 2
Row = tuple[Any, ...]


@dataclass(frozen=True)
class Trial:
    """A model, what it was fitted to, and the first window that it is tested on."""

    test: str
    label: str
    model: Model
    since: float = 0.0


def pair_trials(
    leader: Leader, dimensions: Sequence[tuple[str, ...]], method: Method
) -> list[Trial]:
    """The leader's own model with each set of dimensions."""
    training, by = in_this_process(leader.blocks()), leader.fleet.by
    models = (_model(training, leader, own, method, wind_only=own != by) for own in dimensions)
    return [Trial("pair", leader.name, model) for model in models if model]


def first_held_out() -> Passes[float]:
    found = yield from percentiles(attrgetter("windows"), [_EARLIER_PERCENT])
    return round(float(found[0][0]), 3) if found else 0.0


def later_trials(training: Training, since: float, like: Leader, method: Method) -> list[Trial]:
    model = _model(training.where(_before, since), like, like.fleet.by, method)
    return [Trial("later_time", "earlier", model, since)] if model else []


def _before(block: Block, window: float) -> NDArray[np.bool_]:
    return np.asarray(block.conditions.windows < window)


def _model(
    training: Training,
    like: Leader,
    by: tuple[str, ...],
    method: Method,
    *,
    wind_only: bool = False,
) -> Model | None:
    fit = fit_model(training, like.signals, by, method, wind_only=wind_only)
    return fit.model.for_prediction() if fit else None


def others_are_sampled(census: Census) -> bool:
    """Whether a leader that is left out may be predicted from a sample of the others' windows."""
    windows = sorted(int(own.sum()) for own in census.windows.values())
    return len(windows) > 2 and sum(windows[1:]) > MOST_OF_OTHERS


def target_tasks(
    leaders: Sequence[Leader],
    trials: list[Trial],
    census: Census,
    method: Method,
    map_tasks: MapTasks,
    keep: Keep,
) -> list[Callable[[], list[Row]]]:
    """For each leader, the task that fits the others and tests every model on it."""
    used = [own for own in leaders if own.number in census.windows]
    in_all = np.sum(list(census.windows.values()), axis=0)
    of_others = {number: (in_all - own).sum() for number, own in census.windows.items()}
    samples: list[Callable[[], Block]] = []
    if others_are_sampled(census):
        shares = _shares(in_all, MOST_OF_OTHERS)
        samples = map_tasks(partial(_kept_sample, shares, keep), used, "validate")
    models = shared(trials, len(used), "models for validation", keep)
    tasks: list[Callable[[], list[Row]]] = []
    for target in used:
        sampled = samples and of_others[target.number] > MOST_OF_OTHERS
        loaders = samples if sampled else [own.load for own in used]
        others = [load for own, load in zip(used, loaders, strict=True) if own is not target]
        tasks.append(partial(_test_on, target, models, others, method))
    return tasks


def _shares(windows: NDArray[np.intp], size: float) -> Floats:
    """The share to take of each state's windows, for a sample of about this size.

    Rare states are taken more fully, since a few stops may do much of the damage.
    """
    return np.asarray(np.maximum(size / 20 / windows.clip(1), size / windows.sum()).clip(max=1))


def _sample(block: Block, shares: Floats) -> Block:
    """In step with no period of the weather, nor with another leader's sample."""
    places = block.conditions.windows * _GOLDEN_RATIO + block.leader * 2**0.5
    rows = np.flatnonzero(places % 1 < shares[block.conditions.state])
    return replace(block.take(rows), shares=shares)


def _kept_sample(shares: Floats, keep: Keep, leader: Leader) -> Callable[[], Block]:
    return kept(_sample(leader.load(), shares), f"sample {leader.number}", keep)


def _pair_sums(whole: Block, own: Model, size: float) -> Callable[[Model], Floats]:
    """As `_sums`, by a sample if the block has over `size` windows, and exact for its `own` model.

    Two smooth models differ by nearly the same factor in a sample as in the whole.
    """
    if len(whole) <= size:
        return partial(_sums, whole)
    shares = _shares(np.bincount(whole.conditions.state, minlength=len(State)), size)
    sample = _sample(whole, shares)
    weighted = partial(_sums, sample, weights=1 / shares[sample.conditions.state])
    of_whole, of_sample = _sums(whole, own), weighted(own)
    return lambda model: of_whole * ratio(weighted(model), of_sample, 1.0)


def _test_on(
    target: Leader,
    models: Callable[[], list[Trial]],
    others: list[Callable[[], Block]],
    method: Method,
) -> list[Row]:
    by, trials = target.fleet.by, models()
    if len(others) > 1:
        training = in_this_process(block for load in others for block in load().cut())
        model = _model(training, target, by, method)
        trials = [*trials, *([Trial("leave_one_out", "others", model)] if model else [])]
        del training
    whole = target.load()
    size = max(_PAIRED_IN_FULL / (len(others) + 1) * len(whole), _LEAST_PAIRED)
    own = [trial.model for trial in trials if trial.test == "pair" and trial.label == target.name]
    paired = {model.by: _pair_sums(whole, model, size) for model in own}
    rows: list[Row] = []
    for trial in trials:
        model, tests = trial.model, [(trial.test, trial.label)]
        if trial.test == "pair":
            sums = paired[model.by](model)
            if len(others) == 1 and model.by == by and trial.label != target.name:
                tests.append(("leave_one_out", "others"))
        else:
            first = np.searchsorted(whole.conditions.windows, trial.since)
            sums = _sums(whole.take(slice(first, None)), model)
        for signal, measured, predicted in _by_place(target.signals, sums):
            found = "+".join(model.by), measured, predicted, predicted / (measured or np.nan) - 1
            rows += [(label, target.name, signal, *found, test) for test, label in tests]
    return rows


def _sums(block: Block, model: Model, weights: Floats | None = None) -> Floats:
    """By signal, the measured and predicted damage where there are both; NaN if nowhere."""
    predicted = model.damage(Block(block.conditions))
    if weights is not None:
        predicted *= weights
    sums = np.array([block.damage.sum(axis=1), predicted.sum(axis=1)])
    for s in np.flatnonzero(np.isnan(sums).any(axis=0) | (not len(block))):
        both = ~np.isnan(block.damage[s] + predicted[s])
        sums[:, s] = [x[s, both].sum() if both.any() else np.nan for x in (block.damage, predicted)]
    return sums


def _by_place(signals: tuple[str, ...], sums: Floats) -> Iterator[tuple[str, float, float]]:
    """The worst of the bearings stands for them all."""
    known = {name: own for name, own in zip(signals, sums.T, strict=True) if own[0] >= 0}
    bearings = [known.pop(name) for name in list(known) if bearing_of(name) is not None]
    known |= {HOT_SPOT: np.max(bearings, axis=0)} if bearings else {}
    return ((name, own[0], own[1]) for name, own in known.items())


def validation_table(leaders: Sequence[Leader], by_target: Sequence[list[Row]]) -> pd.DataFrame:
    """By test, then by the leader that predicts and its dimensions, then by target."""
    order = {own.name: own.number for own in leaders}
    rows = sorted(
        (row for own in by_target for row in own),
        key=lambda row: (
            _TESTS.index(row[-1]),
            order[row[0]] if row[-1] == "pair" else 0,
            len(row[3]),
        ),
    )
    return pd.DataFrame(rows, columns=COLUMNS)
