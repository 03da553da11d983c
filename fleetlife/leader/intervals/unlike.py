"""The doubt that comes from a turbine being unlike its leaders, as relative standard deviations."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.curtailment import Curtailment
from fleetlife.leader.model.further import USUAL_WAKE_EFFECT
from fleetlife.leader.model.selection import LEAST_WAKE_EFFECT
from fleetlife.leader.model.smooth import SmoothTable
from fleetlife.leader.model.surface import WAKES, WindTerms
from fleetlife.leader.passes import Passes, spaced_sample
from fleetlife.scada.conditions import State

UNLIKE = ("wakes", "waves", "response", "curtailment")
_STRENGTH_EDGES = np.array([0.1, 0.3, 0.6, 1.0, 1.4])
_STRENGTHS = np.array([0, 0.2, 0.45, 0.8, 1.2, 1.7])
_MOST_WINDOWS = 15_000
# The shares of an effect that may be wrong: of a wake that leaders met, and of an assumed one.
_WAKE_FORM, _ASSUMED = 0.08, 0.6
# Learned wakes cannot tell the edge of a near wake from the middle of a far one.
_LEARNED_WAKES = 0.06
# Between monopiles, the scatter of stress under the same waves; and what acceleration leaves of it.
_WAVE_SCATTER, _MEASURED_WAVE_SCATTER, _WAVE_FORM = 0.14, 0.015, 0.04
_RESPONSE_FORM, _SENSOR_EFFECT = 0.3, 0.12


@dataclass(frozen=True)
class Exposure:
    """What a turbine's predicted damage, or the leaders', comes from.

    `wakes` has its share in each class of strength, and last where the wake is unknown.
    `wave_exponent` is the power of wave height that it grows with, and `stopped` its share from
    stops in waves. `wave_response` is a logarithm, and
    `unmeasured` the share of its variance between turbines that no accelerometer has removed.
    """

    wakes: Floats
    learned: bool
    log_turbulence: float
    wave_exponent: float
    without_waves: float
    stopped: float
    wave_response: float
    unmeasured: float


def _step(windows: int) -> int:
    return windows // _MOST_WINDOWS | 1


def _sampled(block: Block) -> Block:
    return block.take(np.arange(0, len(block), _step(len(block))))


def _in_higher_waves(block: Block) -> Block:
    height = block.conditions.column("wave_height") * np.float32(1.1)
    return Block(block.conditions.with_values(wave_height=height))


def _without(block: Block, names: tuple[str, ...]) -> Block:
    values = {name: own for name, own in block.conditions.values.items() if name not in names}
    return Block(replace(block.conditions, values=values))


def _as_the_leaders(block: Block, curtailment: Curtailment) -> Block:
    return Block(curtailment.as_the_leaders(block.conditions))


def _change(table: SmoothTable, damage: Floats, other: Block) -> float:
    """The logarithm of the damage over what it would be in other conditions."""
    total = table.predict(other).sum()
    return float(np.log(damage.sum() / total)) if total > 0 and damage.any() else 0.0


def _exposure(
    table: SmoothTable, block: Block, damage: Floats, turbine: NDArray[np.int64]
) -> Exposure:
    conditions = block.conditions
    share, strength = damage / (damage.sum() or 1), conditions.column(WAKES)
    classes = np.where(
        np.isnan(strength), len(_STRENGTHS), np.searchsorted(_STRENGTH_EDGES, strength)
    )
    working = (conditions.state == State.PRODUCTION) & (conditions.values["wind_speed"] > 5)
    gusts = conditions.column("turbulence")[working]
    gusts = gusts[gusts > 0]
    exponent = gaps = 0.0
    if table.inputs.waves:
        higher = block.once(_in_higher_waves)
        exponent = max(-_change(table, damage, higher) / np.log(1.1), 0)
        gaps = float(share @ ~conditions.known(table.inputs.waves))
    response = np.log(conditions.column("wave_response"))
    return Exposure(
        np.bincount(classes, share, len(_STRENGTHS) + 1).astype(float),
        "wake_flank" in conditions.values,
        float(np.log(gusts).mean()) if len(gusts) else np.nan,
        exponent,
        gaps,
        float(share @ (conditions.state >= State.PARKED)) * bool(table.inputs.waves),
        float(share @ np.nan_to_num(response)),
        float((np.bincount(turbine, share * np.isnan(response)) ** 2).sum()),
    )


def leaders_exposure(table: SmoothTable) -> Passes[Exposure]:
    found = yield from spaced_sample(_step)
    assert found
    sample = Block(found[0])
    return _exposure(table, sample, table.predict(sample)[0], found[2])


def unlike_leaders(
    table: SmoothTable,
    leaders: Exposure,
    between_leaders: float,
    block: Block,
    derivatives: Floats,
) -> tuple[Floats, dict[str, float]]:
    """The doubt from each of `UNLIKE`, and the shifts from the leaders that go with the last three.

    The shifts are logarithms: of the response to waves, and of what the logged response and the
    curtailment do to damage. `derivatives` is the table's `exposure` to the block.
    """
    sample = block.once(_sampled)
    damage = table.predict(sample)[0]
    own = _exposure(table, sample, damage, np.zeros(len(sample), np.int64))
    shifts = {"waves": 0.0, "response": 0.0, "curtailment": 0.0}
    if measured := bool(table.inputs.waves) and own.unmeasured + leaders.unmeasured < 0.1:
        shifts["waves"] = own.wave_response - leaders.wave_response
    if table.inputs.responses:
        shifts["response"] = _change(table, damage, sample.once(_without, table.inputs.responses))
    if table.curtailment.depth.any():
        shifts["curtailment"] = _change(
            table, damage, sample.once(_as_the_leaders, table.curtailment)
        )
    waves = _wave_doubt(leaders, own)
    doubts = [
        np.hypot(_wake_doubt(table, leaders, own), _coefficient_doubt(table, derivatives)),
        # The leaders' lasting difference is a sample of the same scatter, and is counted apart.
        np.sqrt(max(waves**2 - between_leaders**2, waves**2 / 4)),
        _RESPONSE_FORM * abs(shifts["response"])
        if measured
        else _response_doubt(shifts["response"]),
        _ASSUMED * abs(shifts["curtailment"]),
    ]
    return np.array(doubts), shifts


def _coefficient_doubt(table: SmoothTable, derivatives: Floats) -> float:
    """What the leaders' wakes leave open of the wake's curves, where this turbine's differ."""
    parts = np.split(derivatives, np.cumsum([len(fit.gradient) + 1 for fit in table.fits]))
    doubt = total = 0.0
    for fit, own in zip(table.fits, parts, strict=False):
        total += own[-1] * fit.total
        if isinstance(terms := fit.surface.terms, WindTerms) and terms.wake_prior:
            variance = terms.wake_prior * float(own[:-1] @ fit.surface.response @ own[:-1])
            doubt += max(variance, 0) ** 0.5
    return float(doubt / (total or 1))


def _wake_doubt(table: SmoothTable, leaders: Exposure, own: Exposure) -> float:
    """The doubt in the form of the wake's curves, or in doing without them."""
    measured = table.inputs.wake_effect
    if measured is None and not table.inputs.wakes:
        # Nothing is known of wakes but the turbulence that they add.
        return _ASSUMED * float(np.nan_to_num(abs(own.log_turbulence - leaders.log_turbulence)))
    effect = 2 * USUAL_WAKE_EFFECT if measured is None else measured
    here, there = own.wakes[:-1], leaders.wakes[:-1] / (leaders.wakes[:-1].sum() or 1)
    apart = here - there * here.sum()
    unmet = float(np.maximum(here - 5 * there, 0) @ _STRENGTHS) * max(effect, USUAL_WAKE_EFFECT)
    doubts = [own.wakes[-1] * effect / 4, _ASSUMED / 2 * unmet]
    if table.inputs.wakes:
        doubts.append(_WAKE_FORM * effect * np.hypot(np.abs(apart).sum() / 2, here[1:].sum() / 2))
        doubts.append(_LEARNED_WAKES * effect * here[1:].sum() * own.learned)
    elif effect >= LEAST_WAKE_EFFECT:
        doubts.append(effect * np.hypot(apart @ np.minimum(_STRENGTHS, 1), 0.04))
    return float(np.linalg.norm(doubts))


def _wave_doubt(leaders: Exposure, own: Exposure) -> float:
    apart = own.wave_response - leaders.wave_response
    scatter = np.sqrt(
        _WAVE_SCATTER**2 * (own.unmeasured + leaders.unmeasured)
        + _MEASURED_WAVE_SCATTER**2
        + (_WAVE_FORM * apart) ** 2
    )
    # In a gap the turbine is taken to answer waves as the leaders do, in their mean sea.
    usual = leaders.wave_exponent / max(1 - leaders.without_waves, 0.1)
    in_gaps = own.without_waves * usual * np.hypot(scatter, apart)
    # Stops in a high sea are few, and the leaders may have had none.
    stopped = _ASSUMED * max(own.stopped - leaders.stopped, 0)
    return float(np.hypot(own.wave_exponent * scatter + in_gaps, stopped))


def _response_doubt(shift: float) -> float:
    """A sensor's gain may explain a small shift. Any shift to less damage is doubted in full."""
    if shift < _SENSOR_EFFECT:
        return _ASSUMED * abs(shift)
    return max(_ASSUMED * _SENSOR_EFFECT, _RESPONSE_FORM * shift)
