"""Telling the user what was dropped from SCADA, and what is doubtful in the rest."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.scada.anemometers import LEAST_TURBINES, Stretch
from fleetlife.scada.cleaning import WATTS_ABOVE
from fleetlife.scada.turbine import (
    Surveyed,
)
from fleetlife.windows import WINDOWS_PER_DAY

_MUCH_MISSING = 0.1
_MUCH_PARKED = 0.1
_LEAST_YAW_AGREEMENT, _MOST_YAW_OFFSET_DEG = 0.7, 25
_MEGAWATTS_BELOW = 25
_LEAST_WINDOWS = 30 * WINDOWS_PER_DAY


def dropped_table(
    entries: dict[str, dict[str, dict[str, int]]], surveyed: dict[str, Surveyed]
) -> pd.DataFrame:
    rows = [
        (name, reason, count)
        for name, entry in entries.items()
        for reason, count in (entry["dropped"] | surveyed[name].dropped).items()
        if count
    ]
    return pd.DataFrame(rows, columns=["turbine", "reason", "rows"])


def _day(number: int) -> str:
    return str(np.datetime64(number, "D"))


def anemometer_table(stretches: dict[str, list[Stretch]]) -> pd.DataFrame:
    rows = [
        (name, _day(s.first_day), _day(s.stop_day), s.gain)
        for name, own in stretches.items()
        for s in own
    ]
    return pd.DataFrame(rows, columns=["turbine", "from", "to", "gain"])


def anemometer_warnings(
    stretches: dict[str, list[Stretch]], correct: bool, unchecked: list[str]
) -> Iterator[str]:
    for name, own in stretches.items():
        faults = [
            f"{abs(s.gain - 1):.0%} {'low' if s.gain < 1 else 'high'}"
            + (f" from {_day(s.first_day)} to {_day(s.stop_day)}" if len(own) > 1 else "")
            for s in own
            if s.gain != 1
        ]
        if faults:
            remedy = (
                "That was corrected."
                if correct
                else (
                    "Damage errs by about four times as much. Set scada.anemometer_correction to "
                    "power_curve."
                )
            )
            steps = "steps, and " if len(own) > 1 else ""
            yield (
                f"{name}: by its power beside the fleet's, its anemometer {steps}reads "
                f"{some_of(faults)}. {remedy}"
            )
    if unchecked:
        yield (
            f"No anemometer correction for {some_of(unchecked)}: it takes a week of power and wind "
            f"from {LEAST_TURBINES} turbines of one group."
        )


def record_warnings(
    tables: dict[str, pd.DataFrame], surveyed: dict[str, Surveyed], recorded: set[str], rows: int
) -> Iterator[str]:
    if len(tables["dropped"]):
        totals = tables["dropped"].groupby("reason", sort=False)["rows"].sum()
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in totals.items())
        filled = tables["scada"]["filled"].sum()
        filling = f" {filled:,} windows were filled from other turbines." if filled else ""
        yield f"SCADA, {rows:,} rows, dropped by reason: {reasons}.{filling} See dropped.csv."
    scada = tables["scada"]
    own_share = (scada["usable"] - scada["filled"]) / scada["windows"]
    if thin := [
        f"{n} ({s:.0%})"
        for n, s in zip(scada["turbine"], own_share, strict=True)
        if s < 1 - _MUCH_MISSING
    ]:
        yield f"Little of their own SCADA is usable at {some_of(thin)}. See scada.csv."
    short = scada["turbine"][
        scada["usable"].between(1, min(_LEAST_WINDOWS, scada["usable"].max() / 2))
    ]
    if len(short):
        yield (
            f"The SCADA record of {some_of(short)} is under 30 days, too short to stand for a year."
        )
    if stuck := [f"{name} ({s.frozen:,} windows)" for name, s in surveyed.items() if s.frozen]:
        yield (
            "SCADA wind speed repeats one value for three hours or more, or its deviation for a "
            f"day, at {some_of(stuck)}. It was used as it is; blank it if it was frozen."
        )
    if watts := [name for name, own in surveyed.items() if own.top_power > WATTS_ABOVE]:
        yield f"SCADA power of {some_of(watts)} is too high for kW, and was taken to be in W."
    if small := [name for name, own in surveyed.items() if own.top_power < _MEGAWATTS_BELOW]:
        yield (
            f"SCADA power of {some_of(small)} stays under {_MEGAWATTS_BELOW} kW. If it is in MW, "
            "energy is 1,000 times too low: put (MW) in the column's name."
        )
    if "power" not in recorded:
        yield (
            "SCADA has no power, so parked time cannot be told from production. Name the column "
            "as scada.columns.power."
        )
    if "turbulence" not in recorded:
        yield (
            "SCADA has no standard deviation of wind speed, so turbines in wakes are not told "
            "from those in free wind, and their damage may be too low."
        )


def operation_warnings(scada: pd.DataFrame) -> Iterator[str]:
    """From the rows of scada.csv."""
    parked = scada[scada["parked_share"] > _MUCH_PARKED]
    if names := [f"{row.turbine} ({row.parked_share:.0%})" for row in parked.itertuples()]:
        yield (
            f"{some_of(names)} stood still in a working wind for much of the record, and life "
            "takes all other years to be the same. If that was an outage, or power that was not "
            "logged, blank those rows."
        )
    if len(late := scada["turbine"][scada["producing_in_logged_stops"] > WINDOWS_PER_DAY]):
        yield (
            f"{some_of(late)} had power for over a day within logged stops, and the power was "
            "believed. Check the event log's end times and time zone."
        )


def yaw_warnings(scada: pd.DataFrame, surveyed: dict[str, Surveyed]) -> Iterator[str]:
    """For a farm whose damage is carried round the section."""
    unsteady = scada["yaw_agreement"] < _LEAST_YAW_AGREEMENT
    if len(
        odd := scada["turbine"][unsteady | (scada["yaw_offset_deg"].abs() > _MOST_YAW_OFFSET_DEG)]
    ):
        yield (
            f"The yaw of {some_of(odd)} is offset from the others' or does not follow it, so the "
            "hot spot may be misplaced or too high. See scada.csv."
        )
    blind = [name for name, own in surveyed.items() if "yaw" not in own.quantities]
    if 0 < len(blind) < len(surveyed):
        yield f"SCADA has no yaw for {some_of(blind)}, so fore-aft governs there, on the safe side."
