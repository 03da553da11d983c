"""Which of wakes, waves and logged responses the damage model of one signal takes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.curves import deviance
from fleetlife.leader.model.surface import WAKES, Surface, fit_surface
from fleetlife.leader.passes import Passes, run_on, spaced_sample, within
from fleetlife.leader.responses import RESPONSES
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.metocean import WAVES

_MOST_TRIED = 8000
_LEAST_WINDOWS, _LEAST_FOR_WAKES, _LEAST_SHARE = 100, 500, 0.2
# A smaller effect of wakes cannot be told from that of the weather which comes with a direction.
LEAST_WAKE_EFFECT = 0.3
_LEAST_WAKE_SPREAD = 0.1
_LEAST_GAIN = 0.04
_TIME_BLOCKS, _FOLDS = 12, 3


@dataclass(frozen=True)
class Inputs:
    """The values that the model takes beyond its dimensions, by kind.

    `wake_effect` is how far a usual wake moves the logarithm of damage beyond what the anemometer
    shows, as the leaders measured it; None if they could not.
    """

    wakes: tuple[str, ...] = ()
    waves: tuple[str, ...] = ()
    responses: tuple[str, ...] = ()
    wake_effect: float | None = None

    @property
    def fallbacks(self) -> list[tuple[str, ...]]:
        """The inputs of each model that is fitted, from all of them to none."""
        rest = self.waves + self.responses, self.waves, self.responses, ()
        return list(dict.fromkeys([*(self.wakes + own for own in rest), ()]))


def needed(inputs: tuple[str, ...]) -> tuple[str, ...]:
    """The values that a window must have for these inputs."""
    return (*inputs, "yaw") if "wave_direction" in inputs else inputs


def inputs_of(series: list[int], by: tuple[str, ...], *, named: bool) -> Passes[dict[int, Inputs]]:
    """The inputs of some rows of damage, chosen on a sample of production."""
    sample = yield from within(spaced_sample(lambda n: n // _MOST_TRIED + 1), _producing)
    if not sample:
        return dict.fromkeys(series, Inputs())
    conditions, damage, leader = sample
    return {s: choose_inputs(conditions, damage[s], leader, by, named=named) for s in series}


def _producing(block: Block) -> NDArray[np.bool_]:
    return np.asarray(block.conditions.state == State.PRODUCTION)


def _surface(
    conditions: Conditions, damage: Floats, by: tuple[str, ...], inputs: tuple[str, ...]
) -> Surface:
    return run_on(fit_surface(0, by, inputs), Block(conditions, damage[None]))


def choose_inputs(
    conditions: Conditions,
    damage: Floats,
    leader: NDArray[np.int64],
    by: tuple[str, ...],
    *,
    named: bool,
) -> Inputs:
    """If the job has `named` its dimensions, wakes are measured but not used."""

    def enough(inputs: tuple[str, ...], least: int = _LEAST_WINDOWS) -> bool:
        known = conditions.known(needed(inputs))
        return bool(known.sum() >= max(least, _LEAST_SHARE * len(known)) and damage[known].any())

    waves: tuple[str, ...] = ()
    if not named and enough(WAVES[:1]):
        for name in WAVES:
            waves += (name,) * enough((*waves, name))
    wakes: tuple[str, ...] = ()
    effect = None
    if enough((WAKES, *waves), _LEAST_FOR_WAKES):
        known = conditions.known(needed((WAKES, *waves)))
        effect = _wake_effect(conditions.take(known), damage[known], by, waves)
        wakes = (WAKES,) * (not named and (effect is None or effect >= LEAST_WAKE_EFFECT))
    responses: tuple[str, ...] = ()
    for name in () if named else RESPONSES:
        if enough((*wakes, *waves, *responses, name)):
            known = conditions.known((*wakes, *responses, name))
            trial = conditions.take(known), damage[known], _folds(conditions, leader, known), by
            without, added = (_held_out(*trial, wakes + responses + own) for own in ((), (name,)))
            responses += (name,) * (added < (1 - _LEAST_GAIN) * without)
    return Inputs(wakes, waves, responses, effect)


def _wake_effect(
    conditions: Conditions, damage: Floats, by: tuple[str, ...], waves: tuple[str, ...]
) -> float | None:
    """The misfit that the wake's curves remove, beyond chance, per spread of strength."""
    strength = np.minimum(conditions.values[WAKES], 1)
    plain = _surface(conditions, damage, by, waves)
    fitted = plain.predict(conditions)
    weight = np.sqrt(fitted)
    spread = weight @ (strength - np.average(strength, weights=weight)) ** 2
    if spread < _LEAST_WAKE_SPREAD**2 * weight.sum():
        return None
    waked = _surface(conditions, damage, by, (WAKES, *waves))
    left = deviance(damage, waked.predict(conditions))
    by_chance = left.mean() * (len(waked.coefficients) - len(plain.coefficients)) / 2
    return float(np.sqrt(max(deviance(damage, fitted).sum() - left.sum() - by_chance, 0) / spread))


def _folds(
    conditions: Conditions, leader: NDArray[np.int64], rows: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """Leaders, where there are several, since that also tries their sensors; else time."""
    _, number, counts = np.unique(leader[rows], return_inverse=True, return_counts=True)
    if len(counts) > 1 and counts.min() >= _LEAST_WINDOWS:
        return number % _FOLDS
    rank = np.argsort(np.argsort(conditions.windows[rows], kind="stable"))
    return rank * _TIME_BLOCKS // len(rank) % _FOLDS


def _held_out(
    conditions: Conditions,
    damage: Floats,
    folds: NDArray[np.intp],
    by: tuple[str, ...],
    inputs: tuple[str, ...],
) -> float:
    """The misfit of each fold under the fit to the others, summed."""
    misfit = 0.0
    for held in (folds == fold for fold in np.unique(folds)):
        surface = _surface(conditions.take(~held), damage[~held], by, inputs)
        misfit += deviance(damage[held], surface.predict(conditions.take(held))).sum()
    return float(misfit)
