"""Recognising SCADA columns by their usual names, in long and in wide tables."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import combinations

from fleetlife.readers.table import SettingError, Table, without_unit

# Names are matched in lower case, without their unit and with letters and digits alone.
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
# Vestas's long and short names, Siemens's, and Enercon's in English, in German and in its files.
_VENDORS = {
    "wind_speed": "ambientwindspeed|wtcacwindsp|windgeschwindigkeit|wind(speed)?|mrwsmpvwi",
    "power": "gridproductionpower|grdprodpwr|wtcactpower|(wirk)?leistung|power|mrwsmpp",
    "yaw": "nacelledirection|wtcnacelpos|nacell?e?position(includingcabletwisting)?|gondelposition"
    "|mrwabgopos",
    "pitch": "(blades|blds)pitchangle|wtcpitcposa|bladeangle(pitchposition)?a?|blattwinkel",
    "rotor_speed": "rotorrpm|rtrrpm|wtcmainsrpm|rotation(speed)?|(rotor)?drehzahl|mrwsmpnrot",
    "temperature": "ambienttemp|wtcambietmp|aussentemperatur",
}
_ANY_MEAN = rf"(wecava)?(%s)({_MEAN}|ø)(1min)?"
_OTHER = {
    **{quantity: _ANY_MEAN % names for quantity, names in _VENDORS.items()},
    **{
        f"{quantity}_std": rf"({_VENDORS[quantity]})({_STD}|stdabw|standardabweichung)(1min)?"
        for quantity in ("wind_speed", "power", "pitch", "rotor_speed")
    },
    "nacelle_acceleration": rf"(nac(elle)?|tower(top)?)acc(el|eleration)?(rms|{_STD})",
    "turbine": r"(anlage|wea|wec)(nr|no|id|name)?|plantno",
}
# Siemens's second choices, for exports that lack the first.
_SPARE = {
    "wind_speed": rf"wtcprwindsp{_MEAN}",
    "wind_speed_std": rf"wtcprwindsp{_STD}",
    "yaw": rf"wtcyawpos{_MEAN}",
    "pitch": rf"wtcpitchrefbladea{_MEAN}",
}
_RANKS = (_USUAL, _OTHER, _SPARE)
# Words that say what was measured, how or where, and so are no part of a turbine's name.
_SIGNAL_WORD = re.compile(
    rf"{_MEAN}|{_STD}|(min|max)(imum)?|dev|var(iance)?|rms|count|median|sum|total|last|raw|gust"
    r"|(wind)?(speed|dir|direction)|velocity|shear|veer|power|pwr|energy|yaw|pitch|temp(erature)?"
    r"|(re)?active|apparent|available|possible|potential|expected|rated|setpoint|ref(erence)?"
    r"|est(imated?)?|corr(ected)?|filt(ered)?|norm(ali[sz]ed)?|forecast|rel(ative)?|abs(olute)?"
    r"|quality|status|flag|error|limit|factor|amb(ient)?|nac(elle)?|rotor|gen(erator)?|grid|hub"
    r"|(sensor|anemometer|anemo|sonic|ultrasonic|blade|(met)?mast|met|buoy|lidar|sodar)\d*|cup"
    r"|primary|secondary|wtc|kw|mw|deg|rpm|mps|\d{2,3}m|\d+(min|s)"
)
_WHOLE_FARM = re.compile(r"(wind)?(farm|park)|site|plant|fleet|all|wind")
# Each quantity's units, as lower-case letters and digits, in m/s, kW and degrees.
_SPEEDS = {
    **dict.fromkeys(["ms", "ms1", "mps", "msec", "meterspersecond", "metrespersecond"], 1.0),
    **dict.fromkeys(["kmh", "kmh1", "kmhr", "kph"], 1 / 3.6),
    **dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], 1852 / 3600),
    **dict.fromkeys(["mph", "mih"], 0.44704),
    **dict.fromkeys(["fts", "fps"], 0.3048),
}
_ANGLES = dict.fromkeys(["deg", "degree", "degrees", "degn", "n"], 1.0) | {"rad": 57.29577951308232}
_ROTATIONS = dict.fromkeys(["rpm", "1min", "min1", "umin", "rmin", "revmin", "trmin"], 1.0)
_ROTATIONS |= dict.fromkeys(["rads", "rads1"], 9.549296585513721) | {"hz": 60.0, "degs": 1 / 6}
_FACTORS = {
    "power": {"w": 1e-3, "kw": 1.0, "mw": 1e3},
    "power_std": {"w": 1e-3, "kw": 1.0, "mw": 1e3},
    "pitch_std": _ANGLES,
    "nacelle_acceleration": {"ms2": 1.0, "mss": 1.0, "mms2": 1e-3, "g": 9.80665, "mg": 9.80665e-3},
    "wind_speed": _SPEEDS,
    "wind_speed_std": _SPEEDS,
    "yaw": _ANGLES,
    "pitch": _ANGLES,
    "rotor_speed": _ROTATIONS,
    "rotor_speed_std": _ROTATIONS,
}
_SEPARATORS = r"[\s_.:/|-]+"
_DECISIVE = ("turbine", "wind_speed", "wind_speed_std", "power", "yaw")
Layout = dict[str, dict[str, str]]  # Each turbine's columns, by quantity.


@lru_cache(maxsize=50_000)
def _name(column: str) -> str:
    """Without its unit, and the number with which Vestas counts the columns."""
    return without_unit(re.sub(r"\s+[(（]\d+[)）]$", "", column))  # noqa: RUF001


@lru_cache(maxsize=50_000)
def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub("[⌀∅]", "ø", name).casefold())


@lru_cache(maxsize=50_000)
def _ranks(bare: str) -> dict[str, int]:
    """The quantities that a name may mean. The lower the rank, the better the name."""
    return {
        quantity: rank
        for rank, patterns in reversed(list(enumerate(_RANKS)))
        for quantity, pattern in patterns.items()
        if re.fullmatch(pattern, bare)
    }


def long_column(table: Table, quantity: str, given: str | None) -> str | None:
    """The one column that holds a quantity."""
    if given:
        numbered = (c for c in table.columns if _name(c) != without_unit(c))
        return table.find(given) or next((c for c in numbered if _name(c) == given), None)
    ranks = {
        c: own[quantity] for c in table.columns if quantity in (own := _ranks(_bare(_name(c))))
    }
    matches = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if len(matches) > 1 and quantity in _DECISIVE:
        raise SettingError(
            f"{table.name}: {quantity} could be any of {', '.join(map(repr, matches))}. Name the "
            f"right one as scada.columns.{quantity}."
        )
    if quantity == "turbine" and not matches and re.search("Ø|mrw", "".join(table.columns)):
        return table.find("Plant")  # Enercon's word for a turbine, and others' for a farm.
    return matches[0] if len(matches) == 1 else None


def wide_columns(table: Table, given: Mapping[str, str | None], heading: str = "") -> Layout:
    """Each turbine's columns, where names such as T01_WindSpeed or WindSpeed_T01_std hold both.

    With a `heading`, that names the quantity, and the columns name the turbines alone.
    """
    numbers = [column for column, kind in table.columns.items() if kind in ("number", "empty")]
    names = {f"{_name(c)}/{heading}" if heading else _name(c): c for c in reversed(numbers)}
    names |= {other: c for other, c in table.aliases.items() if "/" in other and c in numbers}
    wanted = {_bare(_name(own).replace("{turbine}", "")): q for q, own in given.items() if own}
    found = []
    for name, column in reversed(names.items()):
        readings = [
            (len(part), -rank, turbine, quantity)
            for turbine, part in _cuts(name)
            for quantity, rank in ({wanted[part]: 0} if part in wanted else _ranks(part)).items()
            if quantity in given and (part in wanted or not given[quantity])
            # "Wind" and "P" begin too many names for a word beside them to be a turbine.
            if has_number(turbine) or part in wanted or part not in ("wind", "p", "ot", "ti")
        ]
        if readings and _could_be_turbine((best := max(readings))[2]):
            found.append((-best[1], *best[2:], column))
    turbines: Layout = {}
    for _, turbine, quantity, column in sorted(found, key=lambda reading: reading[0]):
        turbines.setdefault(turbine, {}).setdefault(quantity, column)
    return _without_qualified(turbines)


def _cuts(name: str) -> Iterator[tuple[str, str]]:
    """Each run of words that could be the turbine, with the rest of the name."""
    words = [match.span() for match in re.finditer(r"[^\s_.:/|-]+", name)][:16]
    for first, stop in combinations(range(len(words) + 1), 2):
        start, end = words[first][0], words[stop - 1][1]
        before, after = _bare(name[:start]), _bare(name[end:])
        statistic = rf"({_STD}|{_MEAN}|rms)(ms|mps|kw|mw|deg|rpm)?"
        if any(re.fullmatch(statistic, side) for side in (before, after)) and before + after:
            yield name[start:end], before + after
            if before and after and re.fullmatch(statistic, before):
                yield name[start:end], after + before


def has_number(turbine: str) -> bool:
    return any(character.isdigit() for character in turbine)


def _could_be_turbine(name: str) -> bool:
    words = [_bare(word) for word in re.split(_SEPARATORS, name)]
    if re.search(r"\w\(\d+\)", name) or _WHOLE_FARM.fullmatch("".join(words)):
        return False
    return not any(word and _SIGNAL_WORD.fullmatch(word) for word in words)


def _without_qualified(turbines: Layout) -> Layout:
    """Beside T01, "T01_spare" is a kind of signal. So is a lone word beside numbered turbines."""
    words = {name: tuple(re.split(_SEPARATORS, name)) for name in turbines}
    sizes = {words[name]: len(own) for name, own in turbines.items()}
    numbered = any(has_number(name) and "wind_speed" in own for name, own in turbines.items())
    most = max(sizes.values(), default=0)

    def qualified(name: str) -> bool:
        own = words[name]
        if turbines[name].keys() >= {"wind_speed", "power"} and sizes[own] == most:
            return False
        parts = (own[first:stop] for first, stop in combinations(range(len(own) + 1), 2))
        if any(part != own and sizes.get(part, 0) >= sizes[own] for part in parts):
            return True
        of_wind = all(quantity.startswith("wind_speed") for quantity in turbines[name])
        return numbered and not has_number(name) and of_wind and sizes[own] < most

    return {name: own for name, own in turbines.items() if not qualified(name)}


@lru_cache(maxsize=50_000)
def statistic_of(column: str) -> str | None:
    """For a column of values beside a column of tags: what to add to the tag."""
    bare = _bare(_name(column))
    if re.fullmatch(_STD + "(value)?", bare):
        return " std"
    return "" if bare and re.fullmatch(_MEAN + "(value)?|val|reading|(mess)?wert", bare) else None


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
