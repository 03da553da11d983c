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
            f"SCADA wind speed repeats one value for three hours or more at {some_of(stuck)}. It "
            "was used as it is; blank it if the instrument or the link was frozen."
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
