"""What was dropped from SCADA, and what is doubtful in the rest."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, finding
from fleetlife.scada.anemometers import LEAST_TURBINES, GainPeriod
from fleetlife.scada.cleaning import WATTS_ABOVE
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.turbine import (
    ScadaSummary,
)
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_DAY

_MUCH_MISSING = 0.1
_MUCH_PARKED = 0.1
_LEAST_YAW_AGREEMENT, _MOST_YAW_OFFSET_DEG = 0.7, 25
_MEGAWATTS_BELOW = 25
_LEAST_WINDOWS = 30 * WINDOWS_PER_DAY


def dropped_table(
    sources: Mapping[str, ScadaSource], summaries: dict[str, ScadaSummary]
) -> pd.DataFrame:
    rows = [
        (name, reason, count)
        for name, source in sources.items()
        for reason, count in (source.dropped | summaries[name].dropped).items()
        if count
    ]
    return pd.DataFrame(rows, columns=["turbine", "reason", "rows"])


def _day(number: int) -> str:
    return str(np.datetime64(number, "D"))


def anemometer_table(periods: dict[str, list[GainPeriod]]) -> pd.DataFrame:
    rows = [
        (name, _day(s.first_day), _day(s.stop_day), s.gain)
        for name, own in periods.items()
        for s in own
    ]
    return pd.DataFrame(rows, columns=["turbine", "from", "to", "gain"])


def anemometer_findings(
    periods: dict[str, list[GainPeriod]], correct: bool, unchecked: list[str]
) -> Iterator[Finding]:
    remedy = (
        "Damage errs the same way, by about four times as much. Set scada.anemometer_correction "
        "to power_curve."
    )
    for name, own in periods.items():
        faults = [
            f"{abs(s.gain - 1):.0%} {'low' if s.gain < 1 else 'high'}"
            + (f" from {_day(s.first_day)} to {_day(s.stop_day)}" if len(own) > 1 else "")
            for s in own
            if s.gain != 1
        ]
        if faults:
            yield finding(
                "anemometer-corrected" if correct else "anemometer-biased",
                f"{name}: by its power beside the fleet's, its anemometer "
                f"{'steps, and ' if len(own) > 1 else ''}reads {some_of(faults)}. "
                f"{'That was corrected. Have it recalibrated.' if correct else remedy}",
                name,
            )
    if unchecked:
        yield finding(
            "anemometer-unchecked",
            f"No anemometer correction for {some_of(unchecked)}: it takes a week of power and wind "
            f"from {LEAST_TURBINES} turbines of one group. A bias would pass into damage either "
            "way; add SCADA.",
            unchecked,
        )


def _with_shares(shares: pd.Series) -> str:
    return some_of(f"{name} ({share:.0%})" for name, share in shares.items())


def record_findings(
    tables: Tables, summaries: dict[str, ScadaSummary], recorded: set[str], rows: int
) -> Iterator[Finding]:
    scada = tables["scada"].set_index("turbine")
    if len(tables["dropped"]):
        totals = tables["dropped"].groupby("reason", sort=False)["rows"].sum()
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in totals.items())
        filled = scada["filled"].sum()
        filling = f" {filled:,} windows were filled from other turbines." if filled else ""
        yield finding(
            "scada-rows-dropped",
            f"SCADA, {rows:,} rows, dropped by reason: {reasons}.{filling} Damage is low if "
            "storms went unrecorded. See dropped.csv.",
        )
    own_share = (scada["usable"] - scada["filled"]) / scada["windows"]
    if len(thin := own_share[own_share < 1 - _MUCH_MISSING]):
        yield finding(
            "scada-sparse",
            f"Little of their own SCADA is usable at {_with_shares(thin)}, so damage may be off "
            "either way. See scada.csv, and export the missing periods.",
            thin.index,
        )
    brief = scada["usable"].between(1, min(_LEAST_WINDOWS, scada["usable"].max() / 2))
    if len(short := scada.index[brief]):
        yield finding(
            "scada-short",
            f"The SCADA record of {some_of(short)} is under 30 days, too short to stand for a "
            "year: a calm month makes damage far too low. Export more.",
            short,
        )
    if stuck := {name: own.frozen for name, own in summaries.items() if own.frozen}:
        yield finding(
            "scada-frozen",
            "SCADA wind speed repeats one value for three hours or more, or its deviation for a "
            f"day, at {some_of(f'{name} ({n:,} windows)' for name, n in stuck.items())}. It was "
            "used as it is, which hides any storm; blank it if it was frozen.",
            stuck,
        )
    if watts := [name for name, own in summaries.items() if own.top_power > WATTS_ABOVE]:
        yield finding(
            "power-in-watts",
            f"SCADA power of {some_of(watts)} is too high for kW, and was taken to be in W. If it "
            "is not, energy is wrong: put the unit in the column's name.",
            watts,
        )
    if small := [name for name, own in summaries.items() if own.top_power < _MEGAWATTS_BELOW]:
        yield finding(
            "power-too-low",
            f"SCADA power of {some_of(small)} stays under {_MEGAWATTS_BELOW} kW. If it is in MW, "
            "energy is 1,000 times too low: put (MW) in the column's name.",
            small,
        )
    if "power" not in recorded:
        yield finding(
            "no-power",
            "SCADA has no power, so parked time cannot be told from production, and a turbine that "
            "runs more than the leaders comes out too low. Name the column as scada.columns.power.",
        )
    if "turbulence" not in recorded:
        yield finding(
            "no-turbulence",
            "SCADA has no standard deviation of wind speed, so turbines in wakes are not told "
            "from those in free wind, and their damage may be too low. Name the column as "
            "scada.columns.wind_speed_std.",
        )


def operation_findings(scada: pd.DataFrame) -> Iterator[Finding]:
    """From the rows of scada.csv."""
    shares = scada.set_index("turbine")["parked_share"]
    if len(parked := shares[shares > _MUCH_PARKED]):
        yield finding(
            "long-standstill",
            f"{_with_shares(parked)} stood still in a working wind for much of the record, and "
            "life takes all other years to be the same, which makes it too long. If that was an "
            "outage, or power that was not logged, blank those rows.",
            parked.index,
        )
    if len(late := scada["turbine"][scada["producing_in_logged_stops"] > WINDOWS_PER_DAY]):
        yield finding(
            "power-in-logged-stops",
            f"{some_of(late)} had power for over a day within logged stops, and the power was "
            "believed, so stops may be misplaced. Check the event log's end times and time zone.",
            late,
        )


def yaw_findings(scada: pd.DataFrame, summaries: dict[str, ScadaSummary]) -> Iterator[Finding]:
    unsteady = scada["yaw_agreement"] < _LEAST_YAW_AGREEMENT
    offset = scada["yaw_offset_deg"].abs() > _MOST_YAW_OFFSET_DEG
    if len(odd := scada["turbine"][unsteady | offset]):
        yield finding(
            "yaw-disagrees",
            f"The yaw of {some_of(odd)} is offset from the others' or does not follow it, so the "
            "hot spot may be misplaced or too high. See scada.csv.",
            odd,
        )
    blind = [name for name, own in summaries.items() if "yaw" not in own.quantities]
    if 0 < len(blind) < len(summaries):
        yield finding(
            "follower-without-yaw",
            f"SCADA has no yaw for {some_of(blind)}, so fore-aft governs there, on the safe side. "
            "Export the yaw to have the hot spot.",
            blind,
        )
