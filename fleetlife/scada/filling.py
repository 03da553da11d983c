"""Missing SCADA from the other turbines. Outages cluster in storms, so skipping them is unsafe."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.scada.cleaning import Values, surrounding_turbulence
from fleetlife.scada.conditions import is_angle

Sums = Arrays

_SECTORS = 12
_WIND_EDGES = np.array([4.0, 7.0, 10.0, 12.0, 14.0, 17.0])
_LEAST_PAIRS = 10


def farm_sum_terms(values: dict[str, Values], names: tuple[str, ...]) -> Sums:
    """What one turbine adds to the farm's sums of each quantity, and to their counts."""
    sums: Sums = {}
    for name in (name for name in names if name in values):
        column: NDArray[Any] = values[name]
        known = ~np.isnan(column)
        if is_angle(name):
            angle = np.radians(column)
            column = np.cos(angle) + np.complex64(1j) * np.sin(angle)
        sums[name], sums[f"{name} count"] = np.where(known, column, 0), known.astype(np.int16)
    return sums


def others_mean(farm: Sums, own: Sums, name: str) -> NDArray[Any]:
    """The mean over the other turbines; NaN where none has a value."""
    count = farm[f"{name} count"] - own.get(f"{name} count", 0)
    mean = (farm[name] - own.get(name, 0)) / np.maximum(count, 1).astype(np.float32)
    return np.where(
        count > 0, np.angle(mean, deg=True) if is_angle(name) else mean, np.float32("nan")
    )


def fill_gaps(
    values: dict[str, Values], others: dict[str, Values], random: np.random.Generator
) -> tuple[dict[str, Values], NDArray[np.bool_]]:
    """The values with gaps filled, and the windows in which more than the yaw was filled.

    Each gap takes the turbine's ratio to the others from a window drawn at random among those
    with like direction and wind. That keeps its wakes, and the scatter that damage grows with.
    """
    yaw = others.get("yaw", np.zeros(1, np.float32))
    sector = np.nan_to_num(yaw) // (360 / _SECTORS) % _SECTORS
    kind = np.searchsorted(_WIND_EDGES, others["wind_speed"]) * _SECTORS + sector.astype(int)
    values, filled = dict(values), np.zeros(len(kind), bool)
    draw = random.random(len(kind))  # One draw for all quantities, so that they stay related.
    for name in (name for name in others if name in values):
        own, farm = values[name], others[name]
        scales = name in ("wind_speed", "turbulence")
        pairs = ~np.isnan(own + farm) & ((farm > 0) if scales else True)
        gaps = np.flatnonzero(np.isnan(own) & ~np.isnan(farm))
        if len(gaps) and pairs.sum() >= _LEAST_PAIRS:
            donor = _donors(np.flatnonzero(pairs), gaps, kind, draw)
            values[name] = own.copy()
            change = (
                own[donor] / farm[donor] * farm[gaps]
                if scales
                else own[donor] - farm[donor] + farm[gaps]
            )
            values[name][gaps] = change
            filled[gaps] |= name != "yaw"
    if "turbulence" in values and filled.any():
        values["turbulence_around"] = surrounding_turbulence(values["turbulence"])
    return values, filled


def _donors(
    pairs: NDArray[np.intp], gaps: NDArray[np.intp], kind: NDArray[np.intp], draw: Floats
) -> NDArray[np.intp]:
    pairs = pairs[np.argsort(kind[pairs].astype(np.int8), kind="stable")]
    counts = np.bincount(kind[pairs], minlength=kind.max() + 1)
    # Where a storm has no like, the next calmer class from that direction stands in.
    wanted = kind[gaps]
    for _ in _WIND_EDGES:
        wanted = wanted - _SECTORS * ((counts[wanted] < _LEAST_PAIRS) & (wanted >= _SECTORS))
    first, stop = (np.searchsorted(kind[pairs], wanted + step) for step in (0, 1))
    few = stop - first < _LEAST_PAIRS
    first[few], stop[few] = 0, len(pairs)
    return np.asarray(pairs[first + (draw[gaps] * (stop - first)).astype(int)])
