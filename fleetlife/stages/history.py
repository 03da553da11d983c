"""Adding a run to the history, if it is a new assessment, with what changed since the last."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.hashing import digest
from fleetlife.store.history import History
from fleetlife.store.manifest import Store
from fleetlife.tables import Tables, declarations
from fleetlife.windows import window_start

# These are about one run's circumstances, and not about the farm or its data.
_PASSING = {
    *("store-rebuilt", "archive-reread", "results-replaced", "farm-renamed"),
    *("history-restored", "history-damaged"),
}
_PER_ASSESSMENT = ("assessed", "assessment", "changed", "version")
_Record = dict[str, Any]


def data_basis(
    store: Store, leaders: Iterable[str], side_inputs: Mapping[str, Any], *, with_scada: bool
) -> dict[str, _Record]:
    """Each source's readings, by a hash of their content: files may be touched, moved or gone."""
    data: dict[str, _Record] = {}
    for name in leaders:
        spans = store.spans(name)
        extents = [(span.first_window, span.windows) for span in spans]
        data[f"leaders.{name}"] = _readings([span.digests for span in spans], extents)
    if with_scada:
        turbines = [own for _, own in sorted(store.manifest["scada"]["turbines"].items())]
        extents = [(own["first_window"], own["windows"]) for own in turbines]
        data["scada"] = _readings([own.get("key") for own in turbines], extents)
    return data | {
        key: {"digest": digest(own)} for key, own in side_inputs.items() if own is not None
    }


def _readings(content: Any, extents: list[tuple[int, int]]) -> _Record:
    stop = max((first + windows for first, windows in extents if windows), default=None)
    return {
        "digest": digest(content, extents),
        "until": stop and str(window_start(stop).astype("datetime64[m]")).replace("T", " "),
        "windows": int(sum(windows for _, windows in extents)),
    }


def job_basis(settings: Mapping[str, Any], given: Mapping[str, Any]) -> _Record:
    """The job's values by dotted key, and which of the keys are not at their defaults."""
    values = dict(_flat(settings))
    # A section such as life.reliability acts by being there, even with every key at its default.
    prefixes = tuple(f"{key}." for key, _ in _flat(given))
    return {"job": values, "given": [key for key in values if f"{key}.".startswith(prefixes)]}


def _flat(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in keys.items():
        if isinstance(value, Mapping) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_assessment(history: History, number: int, basis: _Record, tables: Tables) -> History:
    """The history with the run as assessment `number`, or itself if the run repeats the last.

    `basis` has the `version`, the `data` from `data_basis`, and the keys from `job_basis`. Beside
    the run's own, `tables` has each turbine's `governing` life.
    """
    rows = tables["findings"][["code", "turbine"]].drop_duplicates().to_numpy().tolist()
    basis = basis | {"findings": [row for row in rows if row[0] not in _PASSING]}
    lives, last = _lives(tables), history.basis
    changes = _changes(last or basis, basis)
    if last and not any(changes[kind] for kind in ("data", "job", "earlier_version")):
        earlier = history.lives[history.lives["assessment"] == max(history.numbers)]
        if _same_figures(earlier, lives):
            return history
        changes["earlier_version"] = last["version"]  # Other code or libraries.
    kinds = {"data": "data", "job": "job", "version": "earlier_version"}
    record = {
        "assessment": number,
        "counts_from": _counts_from(tables, basis["data"]),
        "run_at": f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}",
        "version": basis["version"],
        "changed": [kind for kind, key in kinds.items() if changes[key]],
    }
    parts = [own for own in (history.lives, lives.assign(assessment=number)) if len(own.columns)]
    joined = pd.concat(parts, ignore_index=True)
    return History([*history.assessments, record | changes], joined, basis)


def _lives(tables: Tables) -> pd.DataFrame:
    """A row for each turbine that the run says anything about."""
    parts = [tables["life"].set_index("turbine")] if "life" in tables else []
    if "governing" in tables:
        least = tables["governing"].set_index("turbine")[
            ["remaining_years", "low_end", "component"]
        ]
        parts.append(least.set_axis(["least_years", "least_years_p05", "component"], axis=1))
    if "measured" in tables:
        worst = tables["measured"].groupby("turbine")["damage_continuous"].max()
        parts.append(worst.rename("measured_damage").to_frame())
    declared = declarations()["history"].columns
    types = {
        name: float if own.type == "number" else "string"
        for name, own in declared.items()
        if name not in _PER_ASSESSMENT
    }
    lives = pd.concat(parts or [pd.DataFrame()], axis=1).sort_index()
    return lives.rename_axis("turbine").reset_index().reindex(columns=list(types)).astype(types)


def _same_figures(earlier: pd.DataFrame, lives: pd.DataFrame) -> bool:
    """But for the last digits, which another processor may round otherwise."""
    figures = lives.select_dtypes("number").columns
    return earlier["turbine"].tolist() == lives["turbine"].tolist() and np.allclose(
        earlier.reindex(columns=figures), lives[figures], rtol=1e-6, atol=0, equal_nan=True
    )


def _counts_from(tables: Tables, data: dict[str, _Record]) -> str:
    dates = tables["life"]["assessed"].dropna().tolist() if "life" in tables else []
    ends = [own["until"] for own in data.values() if own.get("until")]
    return str(max(filter(None, dates), default=max(ends, default=datetime.now(UTC))))[:10]


def _changes(last: _Record, basis: _Record) -> _Record:
    data = []
    for source in basis["data"] | last["data"]:
        old, new = (own["data"].get(source, {}) for own in (last, basis))
        if old.get("digest") != new.get("digest"):
            extent = {key: new.get(key) for key in ("until", "windows")}
            data.append({"source": source} | extent | {f"earlier_{k}": old.get(k) for k in extent})
    # A default that only a new version has brought or changed is no change to the job.
    keys = dict.fromkeys([*basis["given"], *last["given"]])
    job = [{"key": key, "old": last["job"].get(key), "new": basis["job"].get(key)} for key in keys]
    return {
        "data": data,
        "job": [own for own in job if own["old"] != own["new"]],
        "earlier_version": last["version"] if last["version"] != basis["version"] else None,
        "new_findings": _only_in(basis["findings"], last["findings"]),
        "ended_findings": _only_in(last["findings"], basis["findings"]),
    }


def _only_in(findings: list[list[str]], others: list[list[str]]) -> dict[str, list[str]]:
    known, by_code = set(map(tuple, others)), defaultdict(list)
    for code, turbine in findings:
        if (code, turbine) not in known:
            by_code[code].append(turbine)
    return dict(by_code)


def history_outputs(history: History) -> tuple[pd.DataFrame, list[_Record]]:
    """history.csv, and the assessments for run.json.

    `assessed` is the day that the years count from, as in life.csv. Each further assessment from
    the same day is one second later, so that no two tie.
    """
    records = history.assessments
    days = pd.Series([own["counts_from"] for own in records])
    times = pd.to_datetime(days) + pd.to_timedelta(days.groupby(days).cumcount(), unit="s")
    assessed = times.dt.strftime("%Y-%m-%d %H:%M:%S").tolist()
    columns = {
        "assessed": assessed,
        "changed": [" ".join(own["changed"]) for own in records],
        "version": [own["version"] for own in records],
    }
    each = pd.DataFrame(columns, index=[own["assessment"] for own in records])
    table = history.lives.join(each, on="assessment")
    return table.reindex(columns=list(declarations()["history"].columns)), [
        {"assessed": time} | {key: value for key, value in own.items() if key != "counts_from"}
        for time, own in zip(assessed, records, strict=True)
    ]
