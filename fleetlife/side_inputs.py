"""The small files that a job names beside strain and SCADA, read before any heavy work."""

from dataclasses import dataclass

import pandas as pd

from fleetlife.hashing import digest
from fleetlife.job.schema import Job
from fleetlife.leader.model.design_table import DEFAULTS, design_table
from fleetlife.locations import read_bytes, resolve
from fleetlife.readers.small_tables import read_small_table
from fleetlife.runtime.journal import Journal
from fleetlife.settings.site import Site
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.ingest.events import load_events
from fleetlife.stages.ingest.layout import load_layout
from fleetlife.stages.ingest.metocean import load_metocean
from fleetlife.stages.studies.run import require_inputs


@dataclass(frozen=True)
class SideInputs:
    """`study_files` is a hash, since each study reads its own."""

    design: pd.DataFrame | None
    events: pd.DataFrame
    site: Site
    study_files: str


def load_side_inputs(job: Job, journal: Journal) -> SideInputs:
    require_inputs(job.studies, job.shared_with_studies)
    design = None
    if name := job.extrapolation.design_table:
        rows = read_small_table(job.folder, name, ("wind_speed", "damage"), tuple(DEFAULTS))
        setups = leader_setups(job.leaders, job.towers, job.fatigue).values()
        design = design_table(rows, name, [signal for own in setups for signal in own.signals])
    studies = digest(*(read_bytes(resolve(job.folder, name)) for name in job.studies.tables))
    events, layout = load_events(job.sources, journal), load_layout(job.folder, job.layout)
    return SideInputs(
        design,
        events,
        Site(
            job.groups,
            job.turbines,
            job.rotor,
            layout,
            load_metocean(job.sources, job.metocean, journal),
        ),
        studies,
    )
