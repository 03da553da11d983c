"""A foundation's stiffness in all its estimates, its trend, and the temperature check."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.settings.studies import Foundation
from fleetlife.signals.section import directions
from fleetlife.stages.damage.stage import Counted
from fleetlife.studies.tilt import (
    LEAST_WINDOWS,
    Stiffness,
    Vectors,
    about_means,
    rotational_stiffness,
)
from fleetlife.windows import WINDOWS_PER_DAY, window_start

_UNKNOWN = Stiffness(np.nan, np.nan, np.nan, np.nan)
_MOMENT_FLOOR = 0.3  # Of the 99th percentile; ratios blow up at small tilt.
_END_WINDOWS = 30 * WINDOWS_PER_DAY


def stiffness_figures(
    windows: NDArray[np.int64], moment: Vectors, tilt: Vectors, settings: Foundation
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """The leader's columns of foundation.csv, its months, and its zeroed tilt against moment."""
    known = np.isfinite(moment + tilt)
    windows, moment, tilt = windows[known], moment[known], tilt[known]
    week, month = windows // (7 * WINDOWS_PER_DAY), window_start(windows).astype("datetime64[M]")

    def fit(rows: Any) -> Stiffness:
        enough = len(moment[rows]) >= LEAST_WINDOWS
        return rotational_stiffness(moment[rows], tilt[rows], week[rows]) if enough else _UNKNOWN

    whole = fit(slice(None))
    if np.isnan(whole.gnm_per_rad):
        return {}, pd.DataFrame(), pd.DataFrame()
    slope = 1e-3 / whole.gnm_per_rad * np.exp(1j * np.radians(whole.turn_deg))
    size, lean = np.abs(moment), np.abs(slope * moment + about_means(tilt - slope * moment, week))
    loaded = size > _MOMENT_FLOOR * np.percentile(size, 99)
    ratios = 1e-3 * size[loaded] / lean[loaded]
    low, high = (fit(rows) for rows in (size <= np.median(size), size > np.median(size)))
    ends = min(_END_WINDOWS, len(windows) // 4)
    first, last = fit(slice(ends)), fit(slice(len(windows) - ends, None))
    fallen = first.gnm_per_rad - last.gnm_per_rad > max(
        settings.alarm_loss * first.gnm_per_rad, 2 * np.hypot(first.error, last.error)
    )
    too_soft = np.fmin(whole.gnm_per_rad, last.gnm_per_rad + 2 * last.error) < (
        settings.minimum_stiffness_gnm_per_rad or 0
    )
    row = {
        "stiffness_gnm_per_rad": whole.gnm_per_rad,
        "stiffness_lower_bound": whole.gnm_per_rad - 1.8 * whole.error,  # Student's t, 11 degrees.
        "stiffness_of_means": 1e-3 * size[loaded].mean() / lean[loaded].mean(),
        "stiffness_ratio_p05": np.percentile(ratios, 5),
        "stiffness_ratio_least": ratios.min(),
        "linearity": whole.explained,
        "high_over_low_load": high.gnm_per_rad / low.gnm_per_rad,
        "axis_imbalance": _imbalance(about_means(moment, week), about_means(tilt, week)),
        "tilt_turn_deg": whole.turn_deg,
        "recent_stiffness_gnm_per_rad": last.gnm_per_rad,
        "stiffness_change": last.gnm_per_rad / first.gnm_per_rad - 1,
        "alarm": bool(fallen or too_soft),
    }
    months = [
        (own, (found := fit(month == own)).gnm_per_rad, found.error) for own in np.unique(month)
    ]
    points = pd.DataFrame({"moment_mnm": size, "tilt_mrad": 1e3 * lean})[:: len(size) // 300 + 1]
    return row, pd.DataFrame(months, columns=["month", "stiffness_gnm_per_rad", "error"]), points


def _imbalance(moment: Vectors, tilt: Vectors) -> float:
    """0 if tilt answers moment alike in all directions, and 1 if in one it does not answer.

    NaN if the moment kept to one line.
    """
    design = np.column_stack([moment, moment.conj()])
    (even, uneven), _, rank, _ = np.linalg.lstsq(design, tilt, rcond=0.02)
    return float(abs(uneven) / abs(even)) if rank == 2 and even else np.nan


def stiffness_warnings(row: dict[str, Any], settings: Foundation) -> Iterator[str]:
    if "alarm" not in row:
        yield "too few windows have both tilt and a changing moment to give a stiffness."
        return
    if row["alarm"]:
        minimum = settings.minimum_stiffness_gnm_per_rad
        against = f", against a minimum of {minimum:g}" if minimum else ""
        yield (
            f"foundation alarm. Rotational stiffness is {row['stiffness_gnm_per_rad']:.3g} "
            f"GN*m/rad, and {row['recent_stiffness_gnm_per_rad']:.3g} of late "
            f"({row['stiffness_change']:+.0%}){against}. Inspect it."
        )
    if row["axis_imbalance"] > 0.15:
        yield (
            "tilt answers the moment far less in one direction than in the other, so the stiffness "
            "is doubtful. Check both axes of the sensor, or look for gapping on one side."
        )
    if row["linearity"] < 0.9:
        yield (
            f"moment explains only {row['linearity']:.0%} of the tilt, so the stiffness is "
            "doubtful. Check that tilt y lies 90 degrees clockwise from x."
        )


def common_swing_microstrain(leader: Counted) -> float:
    """The usual daily swing of what all gauges share: what temperature compensation has left."""
    bearings = leader.setup.gauge_bearings_deg
    design = np.column_stack([directions(bearings), np.ones(len(bearings))])
    if np.linalg.matrix_rank(design) < 3:
        return np.nan
    record = leader.measured.load("windows", "channel_mean")
    common = record["channel_mean"][:, : len(bearings)] @ np.linalg.pinv(design)[2]
    days = pd.Series(common).groupby(record["windows"] // WINDOWS_PER_DAY)
    return float((days.max() - days.min()).median()) / leader.setup.gauge_mpa("microstrain")
