"""Where a turbine's damage comes from (after Loraux 2018)."""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.model.bins import TURBULENCE_EDGES, WIND_EDGES, bin_of, wind_bin
from fleetlife.scada.conditions import STATE_NAMES, Conditions
from fleetlife.windows import WINDOW_S, WINDOWS_PER_DAY, WINDOWS_PER_YEAR, window_start

_TIME_SHARES = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1])
_MWH_PER_KW = WINDOW_S / 3.6e6


def energy_mwh(conditions: Conditions) -> Floats:
    """Each window's energy. One with filled SCADA is given the mean of the others."""
    power = np.maximum(conditions.column("power").astype(float), 0)
    missing = np.isnan(power)
    return np.asarray(
        np.where(missing, np.nan if missing.all() else power[~missing].mean(), power) * _MWH_PER_KW
    )


def _classes(conditions: Conditions) -> dict[str, tuple[NDArray[np.intp], list[str]]]:
    """Each window's class, or -1, and the classes' labels."""
    turbulence, yaw = conditions.column("turbulence"), conditions.column("yaw")
    sector = np.floor((yaw + 15).astype(float) / 30)
    edges = [0, *(100 * TURBULENCE_EDGES), np.inf]
    days, first = np.unique(
        conditions.windows // WINDOWS_PER_DAY * WINDOWS_PER_DAY, return_counts=True
    )
    month = np.repeat(window_start(days).astype("datetime64[M]").astype(int) % 12, first)
    return {
        "wind_speed": (wind_bin(conditions.values["wind_speed"]), _spans(WIND_EDGES.tolist())),
        "turbulence": (
            np.where(np.isnan(turbulence), -1, bin_of(TURBULENCE_EDGES, turbulence)),
            _spans(edges),
        ),
        "direction": (
            np.where(np.isnan(sector), -1, sector - 12 * np.floor(sector / 12)).astype(int),
            [str(d) for d in range(0, 360, 30)],
        ),
        "state": (conditions.state.astype(np.intp), list(STATE_NAMES)),
        "month": (month, [str(m) for m in range(1, 13)]),
    }


def _spans(edges: list[float]) -> list[str]:
    return [f"{a:g} to {b:g}" if b < np.inf else f"over {a:g}" for a, b in pairwise(edges)]


def attribution(conditions: Conditions, damage: Floats) -> pd.DataFrame:
    """Time, damage and energy in each class of wind, turbulence, direction, state and month."""
    energy, per_year, frames = energy_mwh(conditions), WINDOWS_PER_YEAR / len(damage), []
    lanes = 4 + (np.arange(len(damage)) & 3)
    for by, (place, labels) in _classes(conditions).items():
        # Neighbours in time are mostly in one class, and adding to one sum again and again is slow.
        places = 4 * place + lanes
        windows, sums, yields = (
            np.bincount(places, x, 4 * len(labels) + 4)[4:].reshape(-1, 4).sum(axis=1)
            for x in (None, damage, energy)
        )
        columns = {
            "by": by,
            "class": labels,
            "windows": windows,
            "time_share": windows / len(damage),
            "damage_share": sums / (damage.sum() or np.nan),
            "annual_damage": sums * per_year,
            "damage_per_window": sums / np.where(windows, windows, np.nan),
            "annual_energy_mwh": yields * per_year,
        }
        frames += [pd.DataFrame(columns)] if windows.any() else []
    return pd.concat(frames, ignore_index=True)


def concentration(conditions: Conditions, damage: Floats) -> pd.DataFrame:
    """The damage and energy in the most damaging share of time."""
    order = np.argsort(-damage.astype(np.float32))
    places = np.ceil(_TIME_SHARES * len(order)).astype(int) - 1
    done, made = (np.cumsum(x[order])[places] for x in (damage, energy_mwh(conditions)))
    return pd.DataFrame(
        {
            "time_share": _TIME_SHARES,
            "damage_share": done / (done[-1] or np.nan),
            "energy_share": made / (made[-1] or np.nan),
            "annual_energy_mwh": made * WINDOWS_PER_YEAR / len(order),
        }
    )
