"""The simulated towers' true damage, counted from their stress without gauges, gaps or tables."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.demo.tower import WALL_THICKNESS_MM, Day
from fleetlife.fatigue.catalogue import sn_curve
from fleetlife.fatigue.cycles import close_cycles
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.locations import read_bytes
from fleetlife.signals.section import bearing_name, directions
from fleetlife.windows import WINDOWS_PER_DAY

CURVE = "DNV-RP-C203:2016/D/air"
SAFETY_FACTOR = 1.25
BEARINGS_DEG = range(0, 180, 10)
SIGNALS = ("fore_aft", "side_side", *map(bearing_name, BEARINGS_DEG))
_SN_CURVE = sn_curve(CURVE, thickness_mm=WALL_THICKNESS_MM)

# For each signal, the damage of a day's closed cycles and its residue.
Counted = list[tuple[float, Floats]]


def _damage(stress: Floats) -> Floats:
    return damage_along_last_axis(stress, _SN_CURVE, SAFETY_FACTOR, 0.0)


def count_windows(day: Day) -> Floats:
    """The damage of each window alone, fore-aft and side-side."""
    return np.array(
        [_damage(own.reshape(WINDOWS_PER_DAY, -1)) for own in (day.fore_aft, day.side_side)]
    )


def count_day(day: Day) -> Counted:
    north, east = (part.astype(np.float32) for part in day.bending())
    round_the_section = (cos * north + sin * east for cos, sin in directions(BEARINGS_DEG).tolist())
    counted = []
    for stress in (day.fore_aft, day.side_side, *round_the_section):
        _, _, residue = close_cycles(stress)
        counted.append((float(_damage(stress) - _damage(residue)), residue))
    return counted


def annual_damage(days: Sequence[Counted]) -> dict[str, float]:
    """Each signal's damage over the unbroken record, scaled to a year."""
    annual = {}
    for signal, parts in zip(SIGNALS, zip(*days, strict=True), strict=True):
        across_days = float(_damage(np.concatenate([residue for _, residue in parts])))
        annual[signal] = (sum(closed for closed, _ in parts) + across_days) * 365.25 / len(days)
    return annual | {"hot_spot": max(annual[bearing_name(b)] for b in BEARINGS_DEG)}


def against_truth(folder: str) -> pd.DataFrame:
    """The demo's turbines.csv with the true annual damage and the error beside it."""
    truth, turbines = read_truth(folder, "truth.csv"), read_truth(folder, "results/turbines.csv")
    both = turbines.merge(
        truth.rename(columns={"annual_damage": "truth"})[["turbine", "signal", "truth"]]
    )
    return both.assign(error=both["annual_damage"] / both["truth"] - 1)


def lives_against_truth(folder: str) -> pd.DataFrame:
    """The demo's life.csv with the true remaining years beside it."""
    truth = read_truth(folder, "truth_life.csv").rename(columns={"remaining_years": "truth"})
    return read_truth(folder, "results/life.csv").merge(truth[["turbine", "truth"]])


def read_truth(folder: str, name: str) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(read_bytes(f"{folder}/{name}")))
