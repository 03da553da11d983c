"""How large a leader's pending files are in readings, and roughly what they will cost."""

from dataclasses import dataclass

from fleetlife.errors import InputError
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.records import Remarks, file_pieces
from fleetlife.stages.ingest.survey import Survey

_LARGEST_SAMPLE_BYTES = 300_000_000
_ASSUMED_BYTES_PER_READING = 6.0
# Rounded from docs/performance.md, for one core.
_ARCHIVE_BYTES_PER_READING = 2.5
_PARSE_BYTES_PER_S = 150e6
_READINGS_PER_S = 40e6


@dataclass(frozen=True)
class Cost:
    files: int
    raw_bytes: int
    readings: float

    @property
    def archive_bytes(self) -> float:
        return self.readings * _ARCHIVE_BYTES_PER_READING

    @property
    def core_seconds(self) -> float:
        return self.raw_bytes / _PARSE_BYTES_PER_S + self.readings / _READINGS_PER_S


def pending_cost(sources: Sources, name: str, survey: Survey) -> Cost:
    """Scaled up from the file of middle size."""
    files = sorted(survey.pending, key=lambda file: file.size)
    raw_bytes = sum(file.size for file in files)
    per_byte = 1 / _ASSUMED_BYTES_PER_READING
    if files and (sample := files[len(files) // 2]).size <= _LARGEST_SAMPLE_BYTES:
        try:
            pieces = file_pieces(sample.url, sample.url, sources.leaders[name], Remarks())
            per_byte = sum(len(piece) * len(piece.readings) for piece in pieces) / sample.size
        except InputError:
            pass  # The run will set it aside, or say what is wrong with it.
    return Cost(len(files), raw_bytes, raw_bytes * per_byte)
