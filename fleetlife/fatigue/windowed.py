"""Damage of many windows of stress at once."""

from math import prod
from typing import Any

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.fatigue.curves import SNCurve, branch_table
from fleetlife.fatigue.cycles import as_samples
from fleetlife.kernels.miner import damage_of_rows, room_for_ranges
from fleetlife.kernels.rainflow import workspace
from fleetlife.kernels.simd import FASTEST


def damage_along_last_axis(
    stress_mpa: Any, curve: SNCurve, stress_factor: float, gate_mpa: float, path: int = FASTEST
) -> Floats:
    """Miner damage of each window; NaN for one that is empty or not all finite."""
    samples = as_samples(stress_mpa)
    if samples.ndim == 0:
        raise InputError("window_damage takes an array whose last axis is time, not one number.")
    *shape, length = samples.shape
    if length == 0:
        return np.full(shape, np.nan)[()]
    rows = samples.reshape(prod(shape), length)
    factor = float(stress_factor * curve.thickness_factor)
    damage, room = np.empty(len(rows)), (*workspace(length, rows.dtype), room_for_ranges(length))
    damage_of_rows(rows, branch_table(curve), factor, float(gate_mpa), path, *room, damage)
    return damage.reshape(shape)[()]
