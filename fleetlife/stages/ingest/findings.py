"""Findings on source files. The store keeps its notes as text, so every run reports them again."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, finding
from fleetlife.stages.ingest.file_units import is_conversion
from fleetlife.stages.ingest.intervals import touching
from fleetlife.stages.ingest.left_out import left_out_findings, strain_left_out
from fleetlife.stages.ingest.versions import SUPERSEDED
from fleetlife.store.index import Index
from fleetlife.windows import stamp

_MOST_OF_A_KIND = 10
_SLOWEST_HZ = 1
# A file's first fault is stored apart. Its others lie among the notes, and are known by their end.
_FAULT_ENDINGS = ("correct or remove them.", "Correct it.", "Fetch it again.")
_EFFECTS = {
    "unit-converted": "If the file's label is wrong, damage is far off: correct the file.",
    "file-set-aside": "Its records are not counted, so damage may be too low.",
    "damaged-records": "Such records are not counted, so damage may be too low.",
    "file-repaired": "If that is wrong, damage may be off either way: correct the file or the job.",
}


def noted_files(files: pd.DataFrame) -> pd.DataFrame:
    """The rows of files.csv: the files with a fault or a note."""
    rows = files[(files["notes"] != "") | (files["fault"] != "")]
    return rows[["name", "fault", "notes"]].rename(columns={"name": "file"})


def note_finding(code: str, note: str, leader: str | None = None) -> Finding:
    """A reader's note on a file, with its likely effect."""
    return finding(code, f"{note} {_EFFECTS[code]}", leader or ())


def file_findings(files: pd.DataFrame, gone: list[str], leader: str | None) -> Iterator[Finding]:
    """Each fault and note of a leader's or SCADA's files; beyond a few of a kind, their number."""
    kinds = defaultdict(list)
    for name, fault, notes in noted_files(files).itertuples(index=False):
        set_aside = fault and fault not in notes.splitlines()
        for note in [f"Set aside {fault}"] if set_aside else notes.splitlines():
            damaged = note == fault or note.endswith(_FAULT_ENDINGS)
            code = "damaged-records" if damaged else "file-repaired"
            code = "unit-converted" if is_conversion(note) else code
            kind = re.sub(r"[\d,]+", "", note.replace(name, ""))
            kinds["file-set-aside" if set_aside else code, kind].append(note)
    for (code, _), notes in kinds.items():
        yield from (note_finding(code, note, leader) for note in notes[:_MOST_OF_A_KIND])
        if (more := len(notes) - _MOST_OF_A_KIND) > 0:
            text = f"{more:,} more like the last are listed in files.csv."
            yield finding(code, text, leader or ())
    if gone:
        text = (
            f"{leader or 'SCADA'}: {some_of(gone, 3)} no longer exist, but their readings stay in "
            "the archive and count. To leave them out, narrow the job's files."
        )
        yield finding("files-gone", text, leader or ())


def archive_findings(
    name: str, index: Index, gone: list[str], *, has_dels: bool = False
) -> Iterator[Finding]:
    """Findings on a leader's files, on overlaps that disagree, and on its sample rate."""
    superseded = index.files["name"][index.files["version"] == SUPERSEDED]
    yield from file_findings(index.files, sorted({*gone, *superseded}), name)
    yield from left_out_findings(strain_left_out(name, index))
    for start_ns, stop_ns in index.conflicts[:_MOST_OF_A_KIND]:
        names = index.files["name"][touching(index.files, [(start_ns, stop_ns)])]
        text = (
            f"{name}: overlapping readings disagree from {stamp(start_ns)} to {stamp(stop_ns)} in "
            f"{some_of(names)}. The file whose name sorts last was used, so damage there may be "
            "off either way; take the wrong one out of the job's files."
        )
        yield finding("files-disagree", text, name)
    if len(index.conflicts) > _MOST_OF_A_KIND:
        text = f"{name}: overlapping readings disagree in {len(index.conflicts):,} places in all."
        yield finding("files-disagree", text, name)
    slow = [span.rate_hz for span in index.spans if span.rate_hz < _SLOWEST_HZ]
    if slow and not has_dels:  # One row in 10 minutes is what DELs should have.
        text = (
            f"{name}: sampled at {min(slow):.3g} Hz, too slowly to follow a tower's vibration, so "
            "damage is too low. Check that these are raw readings and not averages."
        )
        yield finding("slow-sample-rate", text, name)
