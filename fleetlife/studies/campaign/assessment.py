"""The error of each cheaper set-up, the cheapest that will do, and where to measure next."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.findings import advised
from fleetlife.settings.studies import Campaign
from fleetlife.signals.section import bearing_of
from fleetlife.studies.campaign.trials import FREQUENCIES_HZ, SLOPE, gauge_subsets
from fleetlife.studies.results import Plot, Series, StudyResult, declared_table, with_turbine
from fleetlife.studies.tilt import LEAST_WINDOWS, Vectors, rotational_stiffness
from fleetlife.windows import WINDOWS_PER_DAY

_DAYS = (2, 7, 14, 30, 60, 90, 180, 365, 730)
_ERRORS = ["del_error", "damage_error", "peak_error", "stiffness_error"]
_SET_UP = ["gauges", "rate_hz", "days"]
_STARTS = 20
_LEAST_DAYS = 330
_SHOWN = {
    "campaign_advice": {
        "Leader": "turbine",
        "Gauges": "gauges",
        "Rate (Hz)": "rate_hz",
        "Days": "days",
        "99 % of power below (Hz)": "power_band_hz",
    },
}


def worst_bearing_deg(measured: pd.DataFrame) -> float:
    """The most damaged bearing among one leader's rows of measured.csv."""
    rows = measured.assign(bearing=measured["signal"].map(bearing_of)).dropna(subset="bearing")
    return float(rows.sort_values("damage_continuous", ascending=False)["bearing"].iloc[0])


def setup_errors(
    tried: Arrays, tilt: Vectors | None, gauges_deg: tuple[float, ...], rates_hz: tuple[float, ...]
) -> pd.DataFrame:
    """Each set-up's errors against the full one, from `try_setups` and the `windows` it tried."""
    windows, figures = tried["windows"], tried["figures"]
    whole = _figures(figures[:, 0, 0], tilt, windows, slice(None))

    def errors(gauges: int = 0, rate: int = 0, rows: Any = slice(None)) -> Floats:
        return np.asarray(_figures(figures[:, gauges, rate], tilt, windows, rows) / whole - 1)

    day = (windows - windows[0]) / WINDOWS_PER_DAY
    total_days = float(np.ceil(day[-1] + 1e-9))
    subsets = gauge_subsets(gauges_deg)
    table = [
        (len(gauges), rate_hz, total_days, *errors(g, r))
        for g, gauges in enumerate(subsets)
        for r, rate_hz in enumerate(rates_hz)
    ]
    for days in (days for days in _DAYS if days <= total_days / 2):
        starts = np.linspace(0, total_days - days, _STARTS)
        periods = [(day >= start) & (day < start + days) for start in starts]
        found = pd.DataFrame([errors(rows=own) for own in periods if own.any()])
        table.append((len(subsets[0]), rates_hz[0], days, *found.abs().quantile(0.9)))
    return pd.DataFrame(table, columns=[*_SET_UP, *_ERRORS])


def assess(
    leaders: Mapping[str, tuple[pd.DataFrame, Floats] | None],
    life: pd.DataFrame | None,
    settings: Campaign,
) -> StudyResult:
    """From each leader's `setup_errors` and cumulative power spectrum, if it has enough windows."""
    trials, advice, findings = [], [], []
    for name, found in leaders.items():
        if not found:
            facts = f"{name}: too few windows have every gauge for the campaign study."
            findings.append(advised("campaign-too-few-windows", name, facts))
            continue
        own, power = found
        # A set-up that cannot give a figure which the full one gives is not within the tolerance.
        errors = own[_ERRORS].loc[:, own[_ERRORS].iloc[0].notna()]
        own = own.assign(within_tolerance=(errors.abs() <= settings.tolerance).all(axis=1))
        if (days := own["days"].max()) < _LEAST_DAYS:
            facts = f"{name}: shorter campaigns are compared with one of only {days:g} days."
            findings.append(advised("campaign-record-short", name, facts))
        trials.append(with_turbine(name, campaign=own)["campaign"])
        band_hz = FREQUENCIES_HZ[np.searchsorted(power, 0.99 * power[-1])]
        good = own[own["within_tolerance"]]
        least = good[good["days"] == own["days"].max()].sort_values(["gauges", "rate_hz"]).iloc[0]
        advice.append((name, least["gauges"], least["rate_hz"], good["days"].min(), band_hz))
    nothing = pd.DataFrame(columns=["turbine", *_SET_UP, *_ERRORS])
    tables = {"campaign": pd.concat(trials or [nothing], ignore_index=True)}
    tables["campaign_advice"] = declared_table("campaign_advice", advice)
    if life is not None:
        tables["campaign_next"] = _next_to_instrument(life)
    text = (
        "The fewest gauges and lowest rate, and apart from those the shortest record, that keep "
        f"DEL, damage, peak strain and stiffness within {settings.tolerance:.0%} of the whole "
        "campaign's."
    )
    plots = list(_plots(trials[0])) if trials else []
    return StudyResult("A cheaper campaign", text, tables, _SHOWN, plots, findings)


def _next_to_instrument(life: pd.DataFrame) -> pd.DataFrame:
    """The five followers with most damage and least cover by a leader; first, those with none."""
    followers = life[life["role"] == "follower"]
    wear = followers["annual_damage"] / followers["annual_damage"].max()
    scored = followers.assign(score=(wear + 2 * followers["uncovered_share"]).fillna(9))
    return scored.nlargest(5, "score")[["turbine", "score", "uncovered_share", "annual_damage"]]


def _figures(
    figures: NDArray[Any], tilt: Vectors | None, windows: NDArray[Any], rows: Any
) -> NDArray[Any]:
    """DEL, damage, peak and stiffness of the chosen windows, unscaled: only ratios are used."""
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
    caption = f"{name}: fewer gauges and lower rates."
    yield Plot("Sample rate (Hz)", "Error in damage (%)", caption, by_rate)
    labels = dict(zip(_ERRORS, ("DEL", "Damage", "Peak", "Stiffness"), strict=True))
    if len(short := trials[~whole]):
        known = [c for c in _ERRORS if short[c].notna().any()]
        by_days = [Series(labels[c], short["days"], 100 * short[c]) for c in known]
        caption = f"{name}: nine in ten shorter records do better than this."
        yield Plot("Length of record (days)", "Error (%)", caption, by_days, log_x=True)
