"""What becomes of a file's earlier readings when the file changes."""

import re
from collections.abc import Callable

import pandas as pd

from fleetlife.hashing import digest
from fleetlife.store.index import Interval, file_table, has_name
from fleetlife.windows import stamp

# The version of a row that stands for what a file held before its name was used again.
SUPERSEDED = "superseded"


def earlier_name(name: str, stop_ns: int) -> str:
    """What the store calls the readings that a file held before it moved on in time."""
    return f"{name} (as it was until {stamp(stop_ns)})"


def earlier_version(name: str, size: int, version: str) -> str:
    """What the store calls the readings that a file held before it lost some of them."""
    return f"{name} (earlier version {digest(int(size), version)[:8]})"


def is_earlier_version(name: str) -> bool:
    return bool(re.search(r" \(earlier version \w{8}\)$", name))


def present_name(name: str) -> str:
    """The file's own name, for one from `earlier_name` or `earlier_version`."""
    return re.sub(r" \((as it was until [^()]+ UTC|earlier version \w{8})\)$", "", name)


def shrunk_note(name: str, start_ns: int, stop_ns: int, lost: str) -> str:
    return f"{name}: used to run from {stamp(start_ns)} to {stamp(stop_ns)}, and has lost {lost}."


def amend_changed_files(
    known: pd.DataFrame, new: pd.DataFrame, same_readings: Callable[[Interval, Interval], bool]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of known and of newly read files, amended for files that have changed.

    A file that has become unreadable keeps its times. One that now begins after it used to end is
    a logger's next file under the same name, and its earlier readings get a row of their own;
    unless its old and new times have the `same_readings`, as when its clock has been corrected.
    """
    before = known[has_name(known, new["name"].tolist()) & (known["stop_ns"] > 0)].set_index("name")
    new, superseded = new.copy(), []
    for i, row in new[has_name(new, before.index)].iterrows():
        name, old = row["name"], before.loc[row["name"]]
        if not row["stop_ns"]:
            new.loc[i, ["start_ns", "stop_ns"]] = old["start_ns"], old["stop_ns"]
        elif row["start_ns"] >= old["stop_ns"] and not same_readings(
            (old["start_ns"], old["stop_ns"]), (row["start_ns"], row["stop_ns"])
        ):
            facts = old["size"], SUPERSEDED, old["start_ns"], old["stop_ns"]
            superseded.append((earlier_name(name, old["stop_ns"]), *facts, "", ""))
    return pd.concat([known, file_table(superseded)], ignore_index=True), new
