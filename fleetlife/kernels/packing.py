"""Readings as the integers that the logger printed, and back."""

import numpy as np

from fleetlife.kernels.jit import Array, kernel

MISSING = -(2**31)


@kernel
def to_integers(readings: Array, per_unit: float, out: Array) -> bool:
    """Scale readings to int32, NaN to MISSING. False if that would change any reading."""
    exact = True
    for i in range(len(readings)):
        reading = readings[i]
        scaled = np.rint(reading * per_unit)
        fits = abs(scaled) < 2**31 - 1
        exact &= (fits & (scaled / per_unit == reading)) | (reading != reading)
        out[i] = np.int32(scaled if fits else MISSING)
    return exact


@kernel
def from_integers(stored: Array, per_unit: float, out: Array) -> None:
    """Division, unlike a product with the reciprocal, gives back the very number parsed."""
    for i in range(len(stored)):
        out[i] = np.nan if stored[i] == MISSING else stored[i] / per_unit
