"""Which turbine stands upwind of which, from the layout, and the deficits that would follow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats

DIRECTIONS = 360
REACH_DIAMETERS = 20.0
# A wake ends this many of its half-widths from its axis.
EDGE = 2.0
_FADES_FROM_DIAMETERS = 10.0
_CANDIDATES = 3
_THRUST = 0.8


@dataclass(frozen=True)
class Upwind:
    """One turbine's upwind neighbours, by rank of their wake's strength and degree of direction.

    `source` numbers the neighbour. `distance` is in its rotor diameters, and `offset` is the
    signed distance from its wake's axis in half-widths of that wake.
    """

    source: NDArray[np.intp]
    distance: NDArray[np.float32]
    offset: NDArray[np.float32]


def half_width(distance: NDArray[np.floating]) -> NDArray[np.floating]:
    """In diameters: two rotors touch at one diameter apart, and meandering spreads the wake."""
    return 0.8 + 0.08 * distance


def fading(distance: NDArray[np.floating]) -> NDArray[np.floating]:
    """1 up to the ten diameters within which IEC 61400-1 counts wakes, and 0 from twice that."""
    return np.clip((REACH_DIAMETERS - distance) / (REACH_DIAMETERS - _FADES_FROM_DIAMETERS), 0, 1)


def immersion(distance: NDArray[np.floating], offset: NDArray[np.floating]) -> NDArray[np.floating]:
    """How far a rotor is within a wake, from 0 in free wind to 1 on the axis."""
    edge = float(np.exp(-(EDGE**2)))
    across = np.maximum(np.exp(-offset * offset) - edge, 0) / (1 - edge)
    return np.asarray(fading(distance) * across)


def _neighbours(
    positions_m: Floats, diameters_m: Floats, turbine: int
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Those within reach, their distance, and by direction how far aside their wakes pass."""
    east, north = (positions_m - positions_m[turbine]).T / diameters_m
    distance = np.hypot(east, north)
    near = np.flatnonzero((distance > 0) & (distance < REACH_DIAMETERS))
    angle = np.radians(np.arange(DIRECTIONS)) - np.arctan2(east, north)[near, None]
    angle = (angle + np.pi) % (2 * np.pi) - np.pi
    return near, distance[near, None], distance[near, None] * angle


def upwind_of(positions_m: Floats, diameters_m: Floats, turbine: int) -> Upwind:
    """The strongest few wakes from each direction, taking strength to fall as 1 / distance."""
    near, distance, aside = _neighbours(positions_m, diameters_m, turbine)
    offset = aside / half_width(distance)
    strength = immersion(distance, offset) / distance
    order = np.argsort(-strength, axis=0, kind="stable")[:_CANDIDATES]
    waked = np.take_along_axis(strength, order, axis=0) > 0
    return Upwind(
        np.where(waked, near[order], -1),
        np.where(waked, distance[order, 0], REACH_DIAMETERS).astype(np.float32),
        np.where(waked, np.take_along_axis(offset, order, axis=0), EDGE).astype(np.float32),
    )


def expected_deficit(positions_m: Floats, diameters_m: Floats, turbine: int) -> Floats:
    """The share of wind speed lost below rated, by degree (Bastankhah and Porte-Agel 2014).

    The Gaussian is widened by the rotor's own size and by 4 degrees of doubt in the direction.
    """
    _, distance, aside = _neighbours(positions_m, diameters_m, turbine)
    width = 0.04 * np.maximum(distance, 2) + 0.26
    blurred = width**2 + 0.25**2 + (np.radians(4) * distance) ** 2
    centre = (1 - np.sqrt(1 - _THRUST / (8 * width**2))) * width / np.sqrt(blurred)
    return np.asarray(np.sqrt(((centre * np.exp(-(aside**2) / (2 * blurred))) ** 2).sum(axis=0)))
