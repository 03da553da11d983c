"""Window damage of a user's own arrays, eager or lazy."""

import warnings
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from fleetlife.fatigue.catalogue import as_curve
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.cycles import require_gate, require_positive
from fleetlife.fatigue.windowed import damage_along_last_axis


def window_damage(
    windows: Any, curve: SNCurve | str, *, stress_factor: float = 1.0, gate: float = 0.0
) -> Any:
    """Miner damage of each window of stress, with its residue counted as half cycles.

    Parameters
    ----------
    windows : array_like, dask.array.Array or xarray.DataArray
        Stress in MPa. The last axis is time within a window.
    curve : SNCurve or str
        The S-N curve, or its name in the catalogue.
    stress_factor : float
        Multiplies every range before the look-up: stress concentration times safety factors.
    gate : float
        Smaller ranges are not counted, in MPa before the factor.

    Returns
    -------
    numpy.ndarray, dask.array.Array or xarray.DataArray
        Damage, without unit, in the same kind of array less its last axis. A lazy array stays
        lazy. A window with a missing sample has NaN damage, never zero.

    Examples
    --------
    >>> from fleetlife import window_damage
    >>> (715_822 * window_damage([[0, 100, 0], [0, 0, 0]], "EN1993-1-9:2005/71")).round(3)
    array([1., 0.])
    """
    require_positive(stress_factor=stress_factor)
    require_gate(gate)
    curve = as_curve(curve)
    if isinstance(windows, xr.DataArray):
        template = windows.drop_vars(
            [k for k, c in windows.coords.items() if windows.dims[-1] in c.dims]
        )
        damage = window_damage(windows.data, curve, stress_factor=stress_factor, gate=gate)
        attrs = {"units": "1", "curve": curve.name, "stress_factor": stress_factor}
        return xr.DataArray(damage, template.coords, windows.dims[:-1], "damage", attrs)
    if len(shape := np.shape(windows)) > 1 and shape[-1] == 1 < shape[-2]:
        message = f"The last axis is time, so shape {shape} holds no cycle. Transpose it."
        warnings.warn(message, stacklevel=2)
    count = partial(damage_along_last_axis, curve=curve, stress_factor=stress_factor, gate_mpa=gate)
    if isinstance(windows, da.Array):
        time_axis = windows.ndim - 1
        if windows.numblocks[time_axis] > 1:
            windows = windows.rechunk({**dict.fromkeys(range(time_axis), "auto"), time_axis: -1})
        meta = np.empty((0,) * time_axis)
        return windows.map_blocks(count, drop_axis=time_axis, dtype=np.float64, meta=meta)
    return count(windows)
