"""What was dropped from SCADA, and what is doubtful in the rest."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.anemometers import GainPeriod
from fleetlife.scada.cleaning import WATTS_ABOVE
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.turbine import ScadaSummary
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
    for name, own in periods.items():
        faults = [
            f"{abs(s.gain - 1):.0%} {'low' if s.gain < 1 else 'high'}"
            + (f" from {_day(s.first_day)} to {_day(s.stop_day)}" if len(own) > 1 else "")
            for s in own
            if s.gain != 1
        ]
        if faults:
            reads = f"{'steps, and ' if len(own) > 1 else ''}reads {some_of(faults)}"
            facts = f"{name}: by its power beside the fleet's, its anemometer {reads}."
            yield advised("anemometer-corrected" if correct else "anemometer-biased", name, facts)
    if unchecked:
        facts = f"No anemometer correction for {some_of(unchecked)}."
        yield advised("anemometer-unchecked", unchecked, facts)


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
        facts = f"SCADA, {rows:,} rows, dropped by reason: {reasons}.{filling}"
        yield advised("scada-rows-dropped", (), facts)
    own_share = (scada["usable"] - scada["filled"]) / scada["windows"]
    if len(thin := own_share[own_share < 1 - _MUCH_MISSING]):
        facts = f"Little of their own SCADA is usable at {_with_shares(thin)}."
        yield advised("scada-sparse", thin.index, facts)
    brief = scada["usable"].between(1, min(_LEAST_WINDOWS, scada["usable"].max() / 2))
    if len(short := scada.index[brief]):
        facts = f"The SCADA record of {some_of(short)} is under 30 days."
        yield advised("scada-short", short, facts)
    if stuck := {name: own.frozen for name, own in summaries.items() if own.frozen}:
        where = some_of(f"{name} ({count:,} windows)" for name, count in stuck.items())
        facts = "SCADA wind speed repeats one value for three hours or more, or its deviation"
        yield advised("scada-frozen", stuck, f"{facts} for a day, at {where}.")
    if watts := [name for name, own in summaries.items() if own.top_power > WATTS_ABOVE]:
        facts = f"SCADA power of {some_of(watts)} is too high for kW, and was taken to be in W."
        yield advised("power-in-watts", watts, facts)
    if small := [name for name, own in summaries.items() if own.top_power < _MEGAWATTS_BELOW]:
        facts = f"SCADA power of {some_of(small)} stays under {_MEGAWATTS_BELOW} kW."
        yield advised("power-too-low", small, facts)
    if "power" not in recorded:
        facts = "SCADA has no power, so parked time cannot be told from production."
        yield advised("no-power", (), facts)
    if "turbulence" not in recorded:
        yield advised("no-turbulence", (), "SCADA has no standard deviation of wind speed.")


def operation_findings(scada: pd.DataFrame) -> Iterator[Finding]:
    """From the rows of scada.csv."""
    shares = scada.set_index("turbine")["parked_share"]
    if len(parked := shares[shares > _MUCH_PARKED]):
        facts = f"{_with_shares(parked)} stood still in a working wind for much of the record."
        yield advised("long-standstill", parked.index, facts)
    if len(late := scada["turbine"][scada["producing_in_logged_stops"] > WINDOWS_PER_DAY]):
        facts = f"{some_of(late)} had power for over a day within logged stops"
        yield advised("power-in-logged-stops", late, f"{facts}, and the power was believed.")


def rating_findings(scada: pd.DataFrame, larger: list[str]) -> Iterator[Finding]:
    if len(shares := scada.set_index("turbine")["derated_to"].dropna()):
        facts = f"The power of {_with_shares(shares)} levels off under that of the group's best."
        yield advised("rating-lower", shares.index, facts)
    if larger:
        facts = f"The power of {some_of(larger)} is above the group's, in light wind and at rated."
        yield advised("rating-higher", larger, facts)


def yaw_findings(scada: pd.DataFrame, summaries: dict[str, ScadaSummary]) -> Iterator[Finding]:
    unsteady = scada["yaw_agreement"] < _LEAST_YAW_AGREEMENT
    offset = scada["yaw_offset_deg"].abs() > _MOST_YAW_OFFSET_DEG
    if len(odd := scada["turbine"][unsteady | offset]):
        facts = f"The yaw of {some_of(odd)} is offset from the others' or does not follow it."
        yield advised("yaw-disagrees", odd, facts)
    blind = [name for name, own in summaries.items() if "yaw" not in own.quantities]
    if 0 < len(blind) < len(summaries):
        yield advised("follower-without-yaw", blind, f"SCADA has no yaw for {some_of(blind)}.")
