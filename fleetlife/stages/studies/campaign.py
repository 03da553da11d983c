"""The campaign study of a job."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.settings.studies import Campaign, SharedSettings
from fleetlife.signals.section import bearing_of
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.bending import scan_leader
from fleetlife.stages.studies.inputs import Farm, lacking, needs_gauges
from fleetlife.stages.studies.task_cache import joined
from fleetlife.studies.campaign.trials import FREQUENCIES_HZ, SLOPE, gauge_subsets, try_span
from fleetlife.studies.results import Plot, Series, StudyResult
from fleetlife.studies.tilt import LEAST_WINDOWS, Vectors, mean_tilt_rad, rotational_stiffness
from fleetlife.windows import WINDOWS_PER_DAY

_DAYS = (2, 7, 14, 30, 60, 90, 180, 365, 730)
_ERRORS = ["del_error", "damage_error", "peak_error", "stiffness_error"]
_SET_UP = ["gauges", "rate_hz", "days"]
_STARTS = 20
_SHOWN = {
    "campaign_advice": {
        "Leader": "turbine",
        "Gauges": "gauges",
        "Rate (Hz)": "rate_hz",
        "Days": "days",
        "99 % of power below (Hz)": "power_band_hz",
    },
    "campaign_next": {
        "Instrument next": "turbine",
        "Unseen share of damage": "uncovered_share",
        "Damage a year": "annual_damage",
    },
}


def missing_inputs(shared: SharedSettings, settings: Campaign) -> list[str]:
    bearings = {"bearings, so a fatigue.bearing_step_deg above 0": shared.fatigue.bearing_step_deg}
    return needs_gauges(shared) + lacking(bearings)


def study(farm: Farm, settings: Campaign) -> StudyResult:
    trials, advice = [], []
    for leader in farm.gauged:
        own, band_hz = _leader_trials(farm, leader, settings)
        if own.empty:
            farm.warn(f"{leader.name}: too few windows have every gauge for the campaign study.")
            continue
        own["within_tolerance"] = ~(own[_ERRORS].abs() > settings.tolerance).any(axis=1)
        trials.append(own)
        advice.append({"turbine": leader.name, **_cheapest(own), "power_band_hz": band_hz})
    nothing = pd.DataFrame(columns=["turbine", *_SET_UP, *_ERRORS])
    tables = {
        "campaign": pd.concat(trials or [nothing], ignore_index=True),
        "campaign_advice": pd.DataFrame(advice, columns=["turbine", *_SET_UP, "power_band_hz"]),
    }
    if "life" in farm.tables:
        tables["campaign_next"] = _next_to_instrument(farm.tables["life"])
    text = (
        "The fewest gauges and lowest rate, and apart from those the shortest record, that keep "
        f"DEL, damage, peak strain and stiffness within {settings.tolerance:.0%} of the whole "
        "campaign's."
    )
    plots = list(_plots(trials[0])) if trials else []
    return StudyResult("A cheaper campaign", text, tables, _SHOWN, plots)


def _cheapest(trials: pd.DataFrame) -> dict[str, Any]:
    good = trials[trials["within_tolerance"]]
    whole_record = good[good["days"] == trials["days"].max()]
    least = whole_record.sort_values(["gauges", "rate_hz"]).iloc[0]
    return {"gauges": least["gauges"], "rate_hz": least["rate_hz"], "days": good["days"].min()}


def _next_to_instrument(life: pd.DataFrame) -> pd.DataFrame:
    """A follower counts for being worn, for being unlike the leaders, and most for having none."""
    followers = life[life["role"] == "follower"]
    wear = followers["annual_damage"] / followers["annual_damage"].max()
    scored = followers.assign(score=(wear + 2 * followers["uncovered_share"]).fillna(9))
    return scored.nlargest(5, "score")[["turbine", "score", "uncovered_share", "annual_damage"]]


def _leader_trials(farm: Farm, leader: Counted, settings: Campaign) -> tuple[pd.DataFrame, float]:
    """The errors of each cheaper set-up at the worst bearing, and that signal's power band."""
    rows = farm.tables["measured"][farm.tables["measured"]["turbine"] == leader.name]
    bearings = rows.assign(bearing=rows["signal"].map(bearing_of)).dropna(subset="bearing")
    worst = float(bearings.sort_values("damage_continuous", ascending=False)["bearing"].iloc[0])
    full_hz = max(span.rate_hz for span in leader.spans)
    rates_hz = tuple(sorted((rate for rate in settings.rates_hz if rate < full_hz), reverse=True))
    parts = scan_leader("campaign", leader, try_span, (worst, rates_hz), farm.cluster)
    windows, figures = joined(parts, "windows"), joined(parts, "figures")
    if len(windows) < LEAST_WINDOWS:
        return pd.DataFrame(), np.nan
    tilt = mean_tilt_rad(farm, leader)
    tilt = None if tilt is None else tilt[np.searchsorted(leader.measured.windows, windows)]
    whole = _figures(figures[:, 0, 0], tilt, windows, slice(None))

    def errors(gauges: int = 0, rate: int = 0, stretch: Any = slice(None)) -> Floats:
        return np.asarray(_figures(figures[:, gauges, rate], tilt, windows, stretch) / whole - 1)

    day = (windows - windows[0]) / WINDOWS_PER_DAY
    total_days = float(np.ceil(day[-1] + 1e-9))
    subsets = gauge_subsets(leader.setup.gauge_bearings_deg)
    table = [
        (len(gauges), rate_hz, total_days, *errors(g, r))
        for g, gauges in enumerate(subsets)
        for r, rate_hz in enumerate((full_hz, *rates_hz))
    ]
    for days in (days for days in _DAYS if days <= total_days / 2):
        starts = np.linspace(0, total_days - days, _STARTS)
        stretches = [(day >= start) & (day < start + days) for start in starts]
        found = pd.DataFrame([errors(stretch=own) for own in stretches if own.any()])
        table.append((len(subsets[0]), full_hz, days, *found.abs().quantile(0.9)))
    trials = pd.DataFrame(table, columns=[*_SET_UP, *_ERRORS])
    trials.insert(0, "turbine", leader.name)
    power = joined(parts, "power").sum(axis=0)
    return trials, float(FREQUENCIES_HZ[np.searchsorted(power, 0.99 * power[-1])])


def _figures(
    figures: NDArray[Any], tilt: Vectors | None, windows: NDArray[Any], rows: Any
) -> NDArray[Any]:
    """DEL, damage, peak and stiffness, each to some scale, from some of the windows."""
    power, damage, swing, north, east = figures[rows].T
    stiffness = np.nan
    if tilt is not None and np.isfinite(tilt[rows]).sum() >= LEAST_WINDOWS:
        week = windows[rows] // (7 * WINDOWS_PER_DAY)
        stiffness = rotational_stiffness(north + 1j * east, tilt[rows], week).gnm_per_rad
    found = np.array([power.mean() ** (1 / SLOPE), damage.mean(), swing.max(), stiffness])
    return np.asarray(np.maximum(found, 1e-300))


def _plots(trials: pd.DataFrame) -> Iterator[Plot]:
    whole, name = trials["days"] == trials["days"].max(), trials["turbine"].iloc[0]
    by_rate = [
        Series(f"{n} gauges", own["rate_hz"], 100 * own["damage_error"])
        for n, own in trials[whole].groupby("gauges")
    ]
    yield Plot(
        "Sample rate (Hz)", "Error in damage (%)", f"{name}: fewer gauges and lower rates.", by_rate
    )
    labels = dict(zip(_ERRORS, ("DEL", "Damage", "Peak", "Stiffness"), strict=True))
    if len(short := trials[~whole]):
        by_days = [
            Series(label, short["days"], 100 * short[c])
            for c, label in labels.items()
            if short[c].notna().any()
        ]
        yield Plot(
            "Length of record (days)",
            "Error (%)",
            f"{name}: nine in ten shorter records do better than this.",
            by_days,
            log_x=True,
        )
