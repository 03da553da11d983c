"""Full turns of the nacelle in a calm, found in the strain alone (after Loraux 2018).

The rotor's overhang bends the tower towards the nacelle, so during a turn the bending runs once
round a circle. Its centre is the gauges' zero, and each gauge should swing by its radius.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats

STEP_S = 10
LONGEST_TURN_S = 2400
_LENGTHS = np.unique(np.geomspace(240 / STEP_S, LONGEST_TURN_S / STEP_S, 60).round().astype(int))
_LEAST_ROUNDNESS = 0.97
_LEAST_RADIUS_MPA = 0.3


@dataclass(frozen=True)
class Turn:
    """`first` and `steps` count 10-second means. Zeros and amplitudes are by gauge, in MPa."""

    first: int
    steps: int
    zeros: Floats
    amplitudes: Floats


def find_turns(bending: NDArray[np.complex128], gauges: Floats) -> list[Turn]:
    """The turns in 10-second means of north + i east bending and, by row, of the gauges."""
    known = ~np.isnan(bending)
    if not known.any():
        return []
    z = np.where(known, bending - bending[known].mean(), 0)
    candidates = []
    for length in _LENGTHS[len(z) >= _LENGTHS].tolist():
        whole = _running_mean(known, length) == 1
        variance = _running_mean(_squared(z), length) - _squared(_running_mean(z, length))
        usable = whole & (variance > _LEAST_RADIUS_MPA**2)
        clockwise = np.resize(np.exp(-2j * np.pi * np.arange(length) / length), len(z))
        for turning in (clockwise, clockwise.conj()):
            circling = _squared(_running_mean(z * turning, length))
            roundness = circling / np.where(usable, variance, np.inf)
            candidates += [
                (roundness[i], int(i), length) for i in np.flatnonzero(roundness > _LEAST_ROUNDNESS)
            ]
    turns: list[Turn] = []
    for _, first, length in sorted(candidates, reverse=True):
        if all(first + length <= turn.first or first >= turn.first + turn.steps for turn in turns):
            own = slice(first, first + length)
            turns.append(Turn(first, length, *_fit_turn(z[own], gauges[:, own])))
    return sorted(turns, key=lambda turn: turn.first)


def _squared(z: NDArray[Any]) -> Floats:
    return np.asarray(z.real * z.real + z.imag * z.imag)


def _running_mean(x: NDArray[np.generic], length: int) -> Floats:
    sums = np.concatenate([[0], np.cumsum(x)])
    return np.asarray((sums[length:] - sums[:-length]) / length)


def _fit_turn(z: NDArray[np.complex128], gauges: Floats) -> tuple[Floats, Floats]:
    # The ends may overrun the turn a little.
    z, gauges = z[2:-2], gauges[:, 2:-2]
    circle = np.column_stack([2 * z.real, 2 * z.imag, np.ones(len(z))])
    north, east, _ = np.linalg.lstsq(circle, np.abs(z) ** 2)[0]
    angle, time = np.unwrap(np.angle(z - complex(north, east))), np.arange(len(z))

    def sinusoids(phase: NDArray[np.floating]) -> Floats:
        design = np.column_stack([np.ones(len(z)), np.cos(phase), np.sin(phase)])
        return np.asarray(np.linalg.pinv(design) @ gauges.T)

    # The angle round the circle is proof against uneven speed, and time against uneven gains.
    _, cos, sin = sinusoids(np.polyval(np.polyfit(time, angle, 1), time))
    return sinusoids(angle)[0], np.hypot(cos, sin)
