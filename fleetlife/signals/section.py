"""Bending of a circular tube, and gauges round it.

Stress at bearing b is common + north * cos b + east * sin b, tension positive. The rotor faces
the yaw bearing and thrust pulls that side of the tower, so fore-aft is the stress at the yaw
bearing and side-side the stress 90 degrees clockwise from it.
"""

from collections.abc import Sequence
from itertools import combinations
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from fleetlife.arrays import Floats

HOT_SPOT = "hot_spot"

# How much a fit may amplify gauge noise; two gauges 10 degrees from opposite come to 8.
_MOST_AMPLIFICATION = 10.0


def section_modulus_m3(outer_diameter_m: float, wall_thickness_mm: float) -> float:
    """Moment over stress at the outer fibre."""
    inner_diameter_m = outer_diameter_m - 2e-3 * wall_thickness_mm
    return pi * (outer_diameter_m**4 - inner_diameter_m**4) / (32 * outer_diameter_m)


def outer_over_inner(outer_diameter_m: float, wall_thickness_mm: float) -> float:
    """Bending stress at the outer fibre over that at the inner wall."""
    return outer_diameter_m / (outer_diameter_m - 2e-3 * wall_thickness_mm)


def directions(bearings_deg: ArrayLike) -> Floats:
    """cos and sin of each bearing, along a new last axis."""
    angle = np.radians(np.asarray(bearings_deg, np.float64))
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def bending_weights(bearings_deg: Sequence[float]) -> Floats | None:
    """The 2 x gauges matrix from stresses to north and east bending, by least squares.

    Gauges at three or more places are fitted with a common term, which takes out what they all
    share: temperature, drift and axial load. None if the gauges cannot see both directions.
    """
    bending = directions(bearings_deg).reshape(-1, 2)
    for design in (np.column_stack([bending, np.ones(len(bending))]), bending):
        if len(design) >= design.shape[1]:
            smallest = np.linalg.svd(design, compute_uv=False)[-1]
            if smallest * _MOST_AMPLIFICATION > 1:
                return np.asarray(np.linalg.pinv(design)[:2])
    return None


def bearing_name(bearing_deg: int) -> str:
    return f"bearing_{bearing_deg:03d}"


def bearing_of(signal: str) -> int | None:
    """The bearing that a signal's name gives, if it is such a name."""
    kind, _, degrees = signal.partition("_")
    return int(degrees) if kind == "bearing" and len(degrees) == 3 and degrees.isdecimal() else None


def is_fixed_bearing(signal: str) -> bool:
    """Whether a signal is a fixed bearing, of the main section or as in upper/bearing_090."""
    return bearing_of(signal.rpartition("/")[2]) is not None


def opposite_pairs(bearings_deg: Sequence[float]) -> list[tuple[int, int]]:
    """The gauges that face each other across the section, to within 2 degrees."""
    pairs: list[tuple[int, int]] = []
    for a, b in combinations(range(len(bearings_deg)), 2):
        free = not any(a in pair or b in pair for pair in pairs)
        if free and abs((bearings_deg[a] - bearings_deg[b]) % 360 - 180) <= 2:
            pairs.append((a, b))
    return pairs
