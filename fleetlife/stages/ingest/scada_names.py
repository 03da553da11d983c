"""The turbine that each table of SCADA belongs to, where its file does not say so plainly."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.settings.sources import Sources
from fleetlife.windows import WINDOW_NS

# A table's label is its turbine, or UNNAMED and its path; and before either, WINDLESS if it has no
# wind speed. No name begins so, since names are trimmed.
UNNAMED, WINDLESS = "\t", "\n"

_MONTH = re.compile(
    r"(?i)(?<![a-z\d])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)((19|20)?\d\d)?(?![a-z\d])"
)


def origin_of(name: str) -> str:
    """The path without endings and dates, whose varying part names the turbine."""
    path = re.sub(r"(\.[A-Za-z]\w{1,6})+(?=/|$)", "", name)
    date = r"(?<![A-Za-z\d])(19|20)\d\d([-_.]?(0\d|1[0-2])([-_.]?[0-3]\d)?|[-_]?Q\d)?(?![A-Za-z\d])"
    return posixpath.normpath(re.sub(date, "", _MONTH.sub("", path)))


def label_names(labels: Collection[str], sources: Sources) -> dict[str, str]:
    """Each label's turbine, or "" for a table without wind that joins no turbine with wind."""
    in_job = [*sources.leaders, *sources.aliases.values(), *sources.aliases]
    bare = {label: label.removeprefix(WINDLESS) for label in labels}
    names = {own: own for own in bare.values() if not own.startswith(UNNAMED)}
    # Tags such as Farm/T01/WindSpeed begin with more than the turbine.
    last = {name: re.split("[./:|]", name)[-1] for name in names}
    if set(in_job).isdisjoint(names) and not set(in_job).isdisjoint(last.values()):
        names = last if len(set(last.values())) == len(last) else names
    # A spreadsheet may save station 101 as 101.0, but 1.0 beside 1.1 is a name.
    pointed = [name for name in names if re.fullmatch(r"\d+\.\d+", name)]
    if all(name.endswith(".0") and name not in in_job for name in pointed):
        names |= {name: name.removesuffix(".0") for name in pointed}
    for origin in set(bare.values()) - names.keys():
        if leader := _leader_with_file(origin, sources):
            names[origin] = leader
    unnamed = [label for label in labels if label.startswith(UNNAMED)]
    if rest := [origin for origin in unnamed if origin not in names]:
        alone = len(rest) == 1 < len(unnamed)  # It is then no leader's for want of a name.
        names = names_from_paths(unnamed if alone else rest, in_job) | names
    with_wind = {names[label] for label in labels if not label.startswith(WINDLESS)}
    for origin in set(bare.values()) - names.keys():
        named = [name for name in with_wind if _word(re.escape(name), origin)]
        only = len(with_wind) == 1 and not _like_a_leader(origin, list(with_wind))
        names[origin] = next(iter(named or with_wind)) if len(named) == 1 or only else ""
    known = {sources.turbine(name).casefold() for name in with_wind}
    return {
        label: names[own] if sources.turbine(names[own]).casefold() in known else ""
        for label, own in bare.items()
    }


def _leader_with_file(origin: str, sources: Sources) -> str | None:
    """The one leader whose strain files these are too."""
    leaders = [
        name
        for name, leader in sources.leaders.items()
        if any(
            fnmatchcase(origin.lstrip(UNNAMED), origin_of(pattern) + end)
            for pattern in leader.files
            if pattern in (sources.scada.files if sources.scada else ())
            for end in ("", "/*")
        )
    ]
    return leaders[0] if len(leaders) == 1 else None


def names_from_paths(origins: list[str], leaders: list[str]) -> dict[str, str]:
    """The turbine of each file that holds one: the words in which the paths differ."""
    words = {origin: re.findall(r"[^\s_/.\\-]+", origin) for origin in origins}
    spans = {o: [m.span() for m in re.finditer(r"[^\s_/.\\-]+", o)] for o in origins}
    if len(origins) == 1:
        return {
            origins[0]: _like_a_leader(origins[0], leaders) or [*leaders, words[origins[0]][-1]][0]
        }
    before = len(posixpath.commonprefix(list(words.values())))
    after = len(posixpath.commonprefix([own[before:][::-1] for own in words.values()]))

    def cut(origin: str, earlier: int) -> str:
        kept = spans[origin][before - earlier : len(spans[origin]) - after] or spans[origin][-1:]
        return origin[kept[0][0] : kept[-1][1]].split("/")[0] if kept else origin.strip()

    # "WTG_01" differs from "WTG_02" only in its last word; a leader's name shows how much to take.
    options = [{origin: cut(origin, n) for origin in origins} for n in range(min(before, 2) + 1)]
    # In T01_wind and T02_2024-06-12_0800 more differs than the turbine.
    alike = {origin: name for origin in origins if (name := _like_a_leader(origin, leaders))}
    options += [alike] if len(alike) == len(origins) else []
    return next((names for names in options if set(leaders) & set(names.values())), options[0])


def _like_a_leader(origin: str, leaders: list[str]) -> str | None:
    """A name in the path that is like a leader's but for its number."""
    patterns = (re.sub(r"\d+", lambda _: r"\d+", re.escape(leader)) for leader in leaders)
    return next(filter(None, (_word(pattern, origin) for pattern in patterns)), None)


def _word(pattern: str, text: str) -> str | None:
    found = re.search(rf"(?i)(?<![a-z\d]){pattern}(?![a-z\d])", text)
    return found[0] if found else None


def unused_findings(
    files: Mapping[str, Mapping[str, Any]], names: Mapping[str, str]
) -> Iterator[Finding]:
    """Of the store's entries, those without wind for whose turbines and times no other has any."""
    if not any(label.startswith(WINDLESS) for label in names):
        return
    with_wind: dict[str, list[Any]] = defaultdict(list)
    for own in files.values():
        for label in own["tables"] if own["extent"] else ():
            with_wind[names[label]] += [] if label.startswith(WINDLESS) else [own["extent"]]
    extents = {name: np.reshape(own, (-1, 2)).T for name, own in with_wind.items()}

    def joins(label: str, first_ns: int, last_ns: int) -> bool:
        if not label.startswith(WINDLESS):
            return True
        firsts, lasts = extents[names[label]]
        return bool(((firsts <= last_ns + WINDOW_NS) & (lasts >= first_ns - WINDOW_NS)).any())

    dated = {file: own for file, own in files.items() if own["tables"] and own["extent"]}
    unused = [
        f for f, own in dated.items() if not any(joins(t, *own["extent"]) for t in own["tables"])
    ]
    if unused:
        facts = f"No wind speed was found in {some_of(unused)}, or for the same turbines and times."
        yield advised("scada-table-unused", (), facts)
