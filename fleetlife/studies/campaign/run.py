"""The campaign study of a job."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.damage.stage import Counted
from fleetlife.job.schema import Job
from fleetlife.job.studies import Campaign
from fleetlife.signals.section import bearing_of
from fleetlife.studies.campaign.trials import FREQUENCIES_HZ, SLOPE, gauge_subsets, try_span
from fleetlife.studies.findings import Farm, Findings, Plot, Series, needs_gauges
from fleetlife.studies.scan import joined, scan_leader
from fleetlife.studies.tilt import LEAST_WINDOWS, Vectors, mean_tilt_rad, rotational_stiffness
from fleetlife.windows import WINDOWS_PER_DAY

_DAYS = (2, 7, 14, 30, 60, 90, 180, 365, 730)
_ERRORS = ["del_error", "damage_error", "peak_error", "stiffness_error"]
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


def lacks(job: Job) -> list[str]:
    return needs_gauges(job) + ["bearings, so a fatigue.bearing_step_deg above 0"] * (
        not job.fatigue.bearing_step_deg
    )


def study(farm: Farm, settings: Campaign) -> Findings:
    trials, advice = [], []
    for leader in farm.gauged:
        own, band_hz = _leader_trials(farm, leader, settings)
        if own.empty:
            farm.cluster.journal.warn(
                f"{leader.site.leader}: too few windows have every gauge for the campaign study."
            )
            continue
        own["within_tolerance"] = ~(own[_ERRORS].abs() > settings.tolerance).any(axis=1)
        trials.append(own)
        good = own[own["within_tolerance"]]
        cheapest = (
            good[good["days"] == own["days"].max()].sort_values(["gauges", "rate_hz"]).iloc[0]
        )
        advice.append(
            {
                "turbine": leader.site.leader,
                **cheapest[["gauges", "rate_hz"]],
                "days": good["days"].min(),
                "power_band_hz": band_hz,
            }
        )
    table = (
        pd.concat(trials, ignore_index=True)
        if trials
        else pd.DataFrame(columns=["turbine", "gauges", "rate_hz", "days", *_ERRORS])
    )
    tables = {
        "campaign": table,
        "campaign_advice": pd.DataFrame(advice, columns=list(_SHOWN["campaign_advice"].values())),
    }
    if "life" in farm.tables:
        followers = farm.tables["life"].query("role == 'follower'")
        # A turbine counts for being worn, for being unlike the leaders, and most for having none.
        worth = (
            followers["annual_damage"] / followers["annual_damage"].max()
            + 2 * followers["uncovered_share"]
        ).fillna(9)
        tables["campaign_next"] = followers.assign(score=worth).nlargest(5, "score")[
            ["turbine", "score", "uncovered_share", "annual_damage"]
        ]
    text = (
        "The fewest gauges and lowest rate, and apart from those the shortest record, that keep "
        f"DEL, damage, peak strain and stiffness within {settings.tolerance:.0%} of the whole "
        "campaign's."
    )
    return Findings(
        "A cheaper campaign", text, tables, _SHOWN, list(_plots(trials[0])) if trials else []
    )


def _leader_trials(farm: Farm, leader: Counted, settings: Campaign) -> tuple[pd.DataFrame, float]:
    rows = farm.tables["measured"][farm.tables["measured"]["turbine"] == leader.site.leader]
    bearings = rows.assign(bearing=rows["signal"].map(bearing_of)).dropna(subset="bearing")
    worst = float(bearings.sort_values("damage_continuous", ascending=False)["bearing"].iloc[0])
    full_hz = max(work.span.rate_hz for work in leader.works)
    rates_hz = tuple(sorted((rate for rate in settings.rates_hz if rate < full_hz), reverse=True))
    parts = scan_leader("campaign", leader, try_span, (worst, rates_hz), farm.cluster)
    windows, figures, power = (
        joined(parts, "windows"),
        joined(parts, "figures"),
        joined(parts, "power").sum(axis=0),
    )
    if len(windows) < LEAST_WINDOWS:
        return pd.DataFrame(), np.nan
    tilt = mean_tilt_rad(farm, leader)
    tilt = None if tilt is None else tilt[np.searchsorted(leader.measured.windows, windows)]
    day = (windows - windows[0]) / WINDOWS_PER_DAY
    whole = _figures(figures[:, 0, 0], tilt, windows, slice(None))
    total_days, subsets = (
        float(np.ceil(day[-1] + 1e-9)),
        gauge_subsets(leader.setup.gauge_bearings_deg),
    )
    table = [
        (
            len(gauges),
            rate_hz,
            total_days,
            *(_figures(figures[:, g, r], tilt, windows, slice(None)) / whole - 1),
        )
        for g, gauges in enumerate(subsets)
        for r, rate_hz in enumerate((full_hz, *rates_hz))
    ]
    for days in (days for days in _DAYS if days <= total_days / 2):
        stretches = [
            (day >= start) & (day < start + days)
            for start in np.linspace(0, total_days - days, _STARTS)
        ]
        errors = [
            _figures(figures[:, 0, 0], tilt, windows, own) / whole - 1
            for own in stretches
            if own.any()
        ]
        table.append((len(subsets[0]), full_hz, days, *pd.DataFrame(errors).abs().quantile(0.9)))
    trials = pd.DataFrame(table, columns=["gauges", "rate_hz", "days", *_ERRORS])
    trials.insert(0, "turbine", leader.site.leader)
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
