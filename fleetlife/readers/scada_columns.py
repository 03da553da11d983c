"""Recognising SCADA columns by their usual names, in long and in wide tables."""

import re
import unicodedata
from collections.abc import Mapping

from fleetlife.readers.table import SettingError, Table, without_unit

_MEAN = r"(avg|ave|average|mean|moy|value)?"
_STD = r"(std|sd|stddev|stdev|stdv|standarddeviation|deviation|sigma)"
_WIND = r"(windspeed|ws|wspd|windspd|wind|nacellewindspeed|ambwindspeed|wmethorwdspd|acwindsp)"
_USUAL = {
    "turbine": r"(wind)?turbine(name|id|no|number)?|wtg(name|id)?|wt|asset(name|id)?"
    r"|unit|stationid",
    "wind_speed": rf"{_MEAN}{_WIND}{_MEAN}(ms|mps)?",
    "wind_speed_std": rf"({_WIND}{_STD}|{_STD}{_WIND})(ms|mps)?",
    "turbulence": r"(ti|turbulence(intensity)?)" + _MEAN,
    "power": rf"{_MEAN}(p|power|activepower|actpower|gridpower|grdprodpwr|wturw){_MEAN}(kw|mw|w)?",
    "yaw": rf"(ya|yaw(angle|pos|position|direction)?|nac(elle)?(pos|position|dir|direction|angle"
    rf"|orientation|heading)){_MEAN}(deg)?",
    "pitch": rf"(ba|(blade)?pitch(angle)?|bladeangle(pitchposition)?a?){_MEAN}(deg)?",
    "rotor_speed": rf"(rs|rotor(speed|rpm)){_MEAN}(rpm)?",
    "power_std": rf"(p|power|activepower|actpower|gridpower|grdprodpwr){_STD}(kw|mw|w)?",
    "pitch_std": rf"(ba|(blade)?pitch(angle)?){_STD}(deg)?",
    "rotor_speed_std": rf"(rs|rotor(speed|rpm)){_STD}(rpm)?",
    "nacelle_acceleration": r"nac(elle)?acc(el|eleration)?(rms)?|acc(el|eleration)?rms",
    "temperature": rf"(ot|(nacelle)?(amb|ambient|outdoor|air|outside)?temp(erature)?)"
    rf"{_MEAN}(c|degc)?",
}
# Each quantity's units, as lower-case letters and digits, in m/s, kW and degrees.
_SPEEDS = {
    **dict.fromkeys(["ms", "ms1", "mps", "msec", "meterspersecond", "metrespersecond"], 1.0),
    **dict.fromkeys(["kmh", "kmh1", "kmhr", "kph"], 1 / 3.6),
    **dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], 1852 / 3600),
    **dict.fromkeys(["mph", "mih"], 0.44704),
    **dict.fromkeys(["fts", "fps"], 0.3048),
}
_ANGLES = dict.fromkeys(["deg", "degree", "degrees", "degn", "n"], 1.0) | {"rad": 57.29577951308232}
_FACTORS = {
    "power": {"w": 1e-3, "kw": 1.0, "mw": 1e3},
    "power_std": {"w": 1e-3, "kw": 1.0, "mw": 1e3},
    "pitch_std": _ANGLES,
    "nacelle_acceleration": {"ms2": 1.0, "mss": 1.0, "mms2": 1e-3, "g": 9.80665, "mg": 9.80665e-3},
    "wind_speed": _SPEEDS,
    "wind_speed_std": _SPEEDS,
    "yaw": _ANGLES,
    "pitch": _ANGLES,
}
_SEPARATORS = r"[\s_.:/|-]+"


def _is_usual(quantity: str, name: str) -> bool:
    bare = re.sub(r"[\W_]", "", without_unit(name).casefold())
    return bool(re.fullmatch(_USUAL.get(quantity, "$^"), bare))


def long_column(table: Table, quantity: str, given: str | None) -> str | None:
    """The one column that holds a quantity."""
    if given:
        return table.find(given)
    matches = [column for column in table.columns if _is_usual(quantity, column)]
    if len(matches) > 1 and quantity in ("turbine", "wind_speed", "wind_speed_std", "power", "yaw"):
        raise SettingError(
            f"{table.name}: {quantity} could be any of {', '.join(map(repr, matches))}. Name the "
            f"right one as scada.columns.{quantity}."
        )
    return matches[0] if len(matches) == 1 else None


def wide_columns(table: Table, given: Mapping[str, str | None]) -> dict[str, dict[str, str]]:
    """Each turbine's columns, where names such as T01_WindSpeed or WindSpeed.T01 hold both."""
    turbines: dict[str, dict[str, str]] = {}
    for column in table.columns:
        name = without_unit(column)
        cuts = [(name[: m.start()], name[m.end() :]) for m in re.finditer(_SEPARATORS, name)]
        readings = [
            (len(part), turbine, quantity)
            for head, tail in cuts
            for turbine, part in ((head, tail), (tail, head))
            for quantity, own in given.items()
            if turbine and _names(quantity, own, part)
        ]
        if readings:
            _, turbine, quantity = max(readings)
            turbines.setdefault(turbine, {}).setdefault(quantity, column)
    # In T01_WindSpeed_max, "T01" is a turbine and "max" is not.
    extremes = re.compile(rf"(^|{_SEPARATORS})(min|max)(imum)?($|{_SEPARATORS})", re.I)
    return {t: own for t, own in turbines.items() if "wind_speed" in own and not extremes.search(t)}


def _names(quantity: str, given: str | None, part: str) -> bool:
    if given:
        return (
            part.casefold() == without_unit(given).replace("{turbine}", "").strip("_. ").casefold()
        )
    return _is_usual(quantity, part)


def unit_factor(table: Table, quantity: str, column: str) -> float:
    """What turns the column into m/s, kW or degrees, by the unit that it declares."""
    declared, factors = table.unit_of(column), _FACTORS.get(quantity, {})
    if quantity == "turbulence":
        return 0.01 if declared == "%" else 1.0
    if not (unit := re.sub(r"[^a-z\d]", "", unicodedata.normalize("NFKC", declared).lower())):
        return factors.get(re.split(_SEPARATORS, column.lower())[-1], 1.0)
    if factors and unit not in factors and not re.fullmatch(f"{_MEAN}|{_STD}", unit):
        table.notes.append(
            f"{table.name}: {column} is in {declared}, a unit that is not known. It was taken as "
            "it is, in m/s, kW or degrees; convert it if that is wrong."
        )
    return factors.get(unit, 1.0)
