"""A foundation's stiffness in all its estimates, its trend, and the temperature check."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.findings import Finding, advised
from fleetlife.settings.studies import Foundation
from fleetlife.signals.section import directions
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
    least_fall = max(settings.alarm_loss * first.gnm_per_rad, 2 * np.hypot(first.error, last.error))
    minimum = settings.minimum_stiffness_gnm_per_rad or 0
    too_soft = np.fmin(whole.gnm_per_rad, last.gnm_per_rad + 2 * last.error) < minimum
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
        "alarm": bool(first.gnm_per_rad - last.gnm_per_rad > least_fall or too_soft),
    }
    months = [(m, (found := fit(month == m)).gnm_per_rad, found.error) for m in np.unique(month)]
    points = pd.DataFrame({"moment_mnm": size, "tilt_mrad": 1e3 * lean})
    points = points[:: len(size) // 300 + 1].copy()
    return row, pd.DataFrame(months, columns=["month", "stiffness_gnm_per_rad", "error"]), points


def _imbalance(moment: Vectors, tilt: Vectors) -> float:
    """0 if tilt answers moment alike in all directions, and 1 if in one it does not answer.

    NaN if the moment kept to one line.
    """
    design = np.column_stack([moment, moment.conj()])
    (even, uneven), _, rank, _ = np.linalg.lstsq(design, tilt, rcond=0.02)
    return float(abs(uneven) / abs(even)) if rank == 2 and even else np.nan


def stiffness_findings(name: str, row: dict[str, Any], settings: Foundation) -> Iterator[Finding]:
    if not row:
        facts = "too few windows have both tilt and a changing moment to give a stiffness."
        yield advised("stiffness-too-few-windows", name, f"{name}: {facts}")
        return
    if row["alarm"]:
        minimum = settings.minimum_stiffness_gnm_per_rad
        against = f", against a minimum of {minimum:g}" if minimum else ""
        facts = (
            f"{name}: foundation alarm. Rotational stiffness is {row['stiffness_gnm_per_rad']:.3g} "
            f"GN*m/rad, and {row['recent_stiffness_gnm_per_rad']:.3g} of late "
            f"({row['stiffness_change']:+.0%}){against}."
        )
        yield advised("stiffness-lost", name, facts)
    if row["axis_imbalance"] > 0.15:
        facts = f"{name}: tilt answers the moment far less in one direction than in the other."
        yield advised("tilt-uneven", name, facts)
    if row["linearity"] < 0.9:
        facts = f"{name}: moment explains only {row['linearity']:.0%} of the tilt."
        yield advised("tilt-unexplained", name, facts)


def common_swing_microstrain(
    record: Arrays, bearings: tuple[float, ...], mpa_per_microstrain: float
) -> float:
    """The usual daily swing of what all gauges share: what temperature compensation has left."""
    design = np.column_stack([directions(bearings), np.ones(len(bearings))])
    if np.linalg.matrix_rank(design) < 3:
        return np.nan
    common = record["channel_mean"][:, : len(bearings)] @ np.linalg.pinv(design)[2]
    days = pd.Series(common).groupby(record["windows"] // WINDOWS_PER_DAY)
    return float((days.max() - days.min()).median()) / mpa_per_microstrain
