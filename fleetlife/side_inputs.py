"""The small files that a job names beside strain and SCADA, read before any heavy work."""

from dataclasses import dataclass

import pandas as pd

from fleetlife.errors import require_rows
from fleetlife.hashing import digest
from fleetlife.job.schema import Job
from fleetlife.leader.model.design_table import DEFAULTS, design_table
from fleetlife.life.reference import WindSeries
from fleetlife.locations import read_bytes, resolve
from fleetlife.readers.small_tables import read_small_table
from fleetlife.runtime.journal import Journal
from fleetlife.settings.life import Period
from fleetlife.settings.site import Site
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.ingest.events import load_events
from fleetlife.stages.ingest.layout import load_layout
from fleetlife.stages.ingest.metocean import load_metocean
from fleetlife.stages.ingest.reference_wind import load_reference_wind
from fleetlife.stages.studies.run import require_inputs


@dataclass(frozen=True)
class SideInputs:
    """`study_files` is a hash, since each study reads its own."""

    design: pd.DataFrame | None
    events: pd.DataFrame
    site: Site
    study_files: str
    reference_wind: WindSeries | None


def load_side_inputs(job: Job, journal: Journal) -> SideInputs:
    require_inputs(job.studies, job.shared_with_studies)
    design = None
    if name := job.extrapolation.design_table:
        rows = read_small_table(job.folder, name, ("wind_speed", "damage"), tuple(DEFAULTS))
        setups = leader_setups(job.leaders, job.towers, job.fatigue).values()
        design = design_table(rows, str(name), [signal for own in setups for signal in own.signals])
    studies = digest(*(read_bytes(resolve(job.folder, name)) for name in job.studies.tables))
    events, layout = load_events(job.sources, journal), load_layout(job.folder, job.layout)
    events, layout = _by_own_names(job, events, layout)
    return SideInputs(
        design,
        events,
        Site(
            job.groups,
            job.turbines,
            job.rotor,
            layout,
            load_metocean(job.sources, job.metocean, journal),
            job.life.period if job.life else Period(),
        ),
        studies,
        load_reference_wind(job.sources, job.life, layout, journal),
    )


def _by_own_names(
    job: Job, events: pd.DataFrame, layout: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The events and the layout with each alias replaced by its turbine's name."""
    sources = job.sources
    if not sources.aliases:
        return events, layout
    names = {name: sources.turbine(name) for name in events["turbine"].unique()}
    if layout is not None:
        layout = layout.assign(turbine=layout["turbine"].map(sources.turbine))
        sound = layout.duplicated() | ~layout["turbine"].duplicated()
        require_rows(str(job.layout), sound, "the turbine has another position under an alias.")
        layout = layout.drop_duplicates(ignore_index=True)
    return events.assign(turbine=events["turbine"].map(names)), layout
