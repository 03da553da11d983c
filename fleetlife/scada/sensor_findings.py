"""Findings on anemometers, yaws and clocks."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.anemometers import GainPeriod
from fleetlife.scada.turbine import ScadaSummary
from fleetlife.scada.wind_checks import WindCheck
from fleetlife.scada.yaw import YawRepair
from fleetlife.windows import WINDOWS_PER_DAY

_LEAST_YAW_AGREEMENT, _MOST_YAW_OFFSET_DEG = 0.7, 25
_REPLACED = {
    "across north": "was averaged arithmetically across north",
    "frozen": "was frozen",
    "astray": "did not follow its neighbours'",
}


def _day(number: int) -> str:
    return str(np.datetime64(int(number), "D"))


def _date(window: int) -> str:
    return _day(window // WINDOWS_PER_DAY)


def gain_table(periods: Mapping[str, list[GainPeriod]]) -> pd.DataFrame:
    rows = [
        (name, _day(s.first_day), _day(s.stop_day), s.gain)
        for name, own in periods.items()
        for s in own
    ]
    return pd.DataFrame(rows, columns=["turbine", "from", "to", "gain"])


def _reads(periods: list[GainPeriod]) -> str:
    faults = [
        f"{abs(s.gain - 1):.0%} {'low' if s.gain < 1 else 'high'}"
        + (f" from {_day(s.first_day)} to {_day(s.stop_day)}" if len(periods) > 1 else "")
        for s in periods
        if s.gain != 1
    ]
    return f"{'steps, and ' if len(periods) > 1 else ''}reads {some_of(faults)}" if faults else ""


def _effect(periods: list[GainPeriod], leads: bool) -> str:
    ways = {"low" if (own.gain > 1) == leads else "high" for own in periods if own.gain != 1}
    whose = "the followers'" if leads else "its"
    way = f"too {ways.pop()}" if len(ways) == 1 else "off either way"
    return f" As read, that makes {whose} damage {way}."


def wind_findings(
    checks: Mapping[str, WindCheck], leaders: Collection[str], *, correct: bool
) -> Iterator[Finding]:
    for name, own in checks.items():
        turbines = [name, own.beside] if own.beside else [name]
        beside = f"{own.beside}'s (either may be at fault)" if own.beside else "the fleet's"
        if reads := _reads(own.wind):
            facts = f"{name}: by its power beside {beside}, its anemometer {reads}."
            code = "anemometer-corrected" if own.corrected_wind else "anemometer-biased"
            yield advised(code, turbines, facts + _effect(own.wind, name in leaders))
        if reads := _reads(own.deviation):
            facts = f"{name}: in free wind beside {beside}, its wind speed's deviation {reads}."
            done = own.deviation == own.corrected_deviation
            code = "wind-deviation-corrected" if done else "wind-deviation-biased"
            yield advised(code, turbines, facts + _effect(own.deviation, name in leaders))
    if correct and (unchecked := [name for name, own in checks.items() if not own.corrected_wind]):
        facts = f"No anemometer correction for {some_of(unchecked)}."
        yield advised("anemometer-unchecked", unchecked, facts)


def clock_findings(summaries: Mapping[str, ScadaSummary]) -> Iterator[Finding]:
    for name, own in summaries.items():
        if offsets := [
            f"{abs(s.windows) * 10} minutes {'ahead of' if s.windows > 0 else 'behind'} its "
            f"neighbours' from about {_date(s.first_window)} to {_date(s.stop_window)}"
            for s in own.beside.clock
        ]:
            facts = f"{name}: by when gusts arrive, its SCADA clock is {some_of(offsets)}."
            yield advised("scada-clock-offset", name, facts)


def _yaw_faults(yaw: YawRepair) -> Iterator[str]:
    if abs(yaw.scale) != 1:
        yield "is in radians"
    if yaw.scale < 0:
        yield "runs anticlockwise"
    for window, turn_deg in list(yaw.turns_deg.items())[1:]:
        yield f"moved its north by {-turn_deg}° on {_date(window)}"
    for cause, (windows, _) in yaw.replaced.items():
        dates = f"from {_date(windows[0])} to {_date(windows[-1])}"
        yield f"{_REPLACED[cause]} in {len(windows):,} windows {dates}"


def yaw_findings(summaries: Mapping[str, ScadaSummary], *, uses_yaw: bool) -> Iterator[Finding]:
    """Repairs are always told, since the yaw also gives fore-aft and the wind's direction."""
    yaws = {name: own.beside.yaw for name, own in summaries.items()}
    for name, own in yaws.items():
        if faults := list(_yaw_faults(own)):
            yield advised("yaw-repaired", name, f"The yaw of {name} {some_of(faults)}.")
    if not uses_yaw:
        return
    odd = {
        name: f"from {_date(own.disputed)}"
        if own.disputed
        else "throughout"
        if own.agreement < _LEAST_YAW_AGREEMENT
        else f"by {own.offset_deg:.0f}°"
        for name, own in yaws.items()
        if own.disputed
        or own.agreement < _LEAST_YAW_AGREEMENT
        or abs(own.offset_deg) > _MOST_YAW_OFFSET_DEG
    }
    if odd:
        where = some_of(f"{name} ({how})" for name, how in odd.items())
        facts = f"The yaw of {where} is offset from the others' or does not follow it."
        yield advised("yaw-disagrees", odd, facts)
    blind = [name for name, own in summaries.items() if "yaw" not in own.quantities]
    if 0 < len(blind) < len(summaries):
        yield advised("follower-without-yaw", blind, f"SCADA has no yaw for {some_of(blind)}.")
