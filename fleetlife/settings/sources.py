"""The part of a job that ingest needs."""

from dataclasses import dataclass

from fleetlife.settings.leaders import Leader
from fleetlife.settings.scada import Scada


@dataclass(frozen=True)
class Sources:
    """Where a job's files are and how to read them. Paths are relative to `folder`.

    `job_url` names the job in messages.
    """

    job_url: str
    folder: str
    store_url: str
    output_url: str
    leaders: dict[str, Leader]
    scada: Scada | None
    span_windows: int | None
