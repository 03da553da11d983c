"""Reading a few files of each kind as a run would, for `check`."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing

from fleetlife.errors import InputError
from fleetlife.findings import Finding
from fleetlife.locations import FileInfo, relative
from fleetlife.readers.table import SettingError
from fleetlife.settings.leaders import Leader
from fleetlife.settings.sources import TurbineNames
from fleetlife.stages.ingest.findings import file_findings
from fleetlife.stages.ingest.logger_file import OtherChannelsError, ReadLog, file_pieces
from fleetlife.store.index import file_table

_MOST_FILES = 60
_SMALL_BYTES = 50_000_000  # So much is simply read whole.
_MOST_READINGS = 20_000_000
_VARYING = re.compile(r"(?i)[\da-f]{8}[\da-f-]{24,28}|\d+")


def samples_of_each_kind(files: Sequence[FileInfo]) -> list[FileInfo]:
    """The first, last, smallest and largest of the files whose paths differ only in numbers.

    Others at even steps fill the allowance, since a logger's set-up may change for a while.
    """
    kinds = defaultdict(list)
    for file in files:
        kinds[_VARYING.sub("", file.url)].append(file)
    by_size = [sorted(own, key=lambda file: file.size) for own in kinds.values()]
    ends = [own[end] for group in (kinds.values(), by_size) for end in (0, -1) for own in group]
    chosen = dict.fromkeys(list(dict.fromkeys(ends))[:_MOST_FILES])
    size = 0
    for file in files[:: len(files) // _MOST_FILES + 1]:
        if (size := size + file.size) <= _SMALL_BYTES:
            chosen[file] = None
    return sorted(chosen, key=lambda file: file.url)


def trial_findings(
    folder: str,
    files: Sequence[FileInfo],
    read: Callable[[str, str, ReadLog], object],
    leader: str | None,
) -> list[Finding]:
    """What a run would say of the files. `read` takes a URL and a name; a wrong setting raises."""
    rows = []
    for file in files:
        name, read_log = relative(folder, file.url), ReadLog()
        try:
            read(file.url, name, read_log)
            fault = "".join(read_log.faults[:1])
        except SettingError:
            raise
        except OtherChannelsError:
            continue
        except InputError as error:
            fault = str(error)
        notes = "\n".join(dict.fromkeys([*read_log.faults, *read_log.notes]))
        rows.append((name, file.size, file.version, 0, 0, notes, fault))
    return list(file_findings(file_table(rows), [], leader))


def read_logger_file(
    leader: Leader, turbine: TurbineNames, url: str, name: str, read_log: ReadLog
) -> None:
    """Read a file and keep nothing; of a very large one, only the start."""
    readings = 0
    with closing(file_pieces(url, name, leader, read_log, turbine)) as pieces:
        for piece in pieces:
            if (readings := readings + len(piece) * len(piece.readings)) > _MOST_READINGS:
                break
    read_log.note_absent(name, leader)
