"""The turbines and columns that `init` and `check` find in SCADA files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from fleetlife.errors import InputError, require_known, some_of
from fleetlife.locations import relative
from fleetlife.readers.listing import list_files
from fleetlife.report.summary import TextTable
from fleetlife.settings.scada import Scada
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.scada_names import UNNAMED, WINDLESS, label_names
from fleetlife.stages.ingest.scada_probe import Contents, file_contents
from fleetlife.stages.ingest.trial import samples_of_each_kind

_MOST_NAMED = 200


def columns_found(found: Sequence[Contents]) -> dict[str, list[str]]:
    """The columns of each quantity, without those of tables that join no turbine with wind."""
    labels = {label for own in found for label in own.columns}
    columns: dict[str, dict[str, None]] = defaultdict(dict)
    for own in found:
        for label, of_turbine in own.columns.items():
            if own.long or label.removeprefix(WINDLESS) in labels:
                for quantity, column in of_turbine.items():
                    columns[quantity][column] = None
    return {quantity: list(own) for quantity, own in columns.items()}


def turbines_named(found: Sequence[Contents]) -> list[str]:
    """The turbines with a wind speed that the files themselves name."""
    labels = {label for own in found for label in own.columns}
    return sorted(label for label in labels if not label.startswith((UNNAMED, WINDLESS)))


def starter_comments(found: Sequence[Contents]) -> Iterator[str]:
    turbines = some_of(turbines_named(found), _MOST_NAMED) or "named by their files' paths"
    yield f"Turbines: {turbines}"
    yield from (f"{quantity}: {some_of(own, 3)}" for quantity, own in columns_found(found).items())


def scada_table(sources: Sources, scada: Scada) -> tuple[str, TextTable]:
    """A line on the turbines, and a table of the columns, from the start of some files."""
    files = list_files(sources, scada.files, "scada.files", required=False)
    found = []
    for file in (samples := samples_of_each_kind(files)):
        with suppress(InputError):  # The trial of these files reports what is wrong with them.
            found.append(file_contents(file.url, relative(sources.folder, file.url), scada))
    names = label_names({label for own in found for label in own.columns}, sources)
    turbines = sorted({sources.turbine(name) for name in names.values() if name})
    # Only the names of columns show every turbine from the first row on.
    if len(found) == len(files) and all(not (own.long or own.tags) for own in found) and found:
        known = {name.casefold() for name in turbines}
        absent = [name for name in sources.leaders if name.casefold() not in known]
        require_known(absent, turbines, f"{sources.job_url}: leaders: SCADA has no turbine")
    line = (
        f"SCADA turbines, from the first rows of {len(samples):,} of {len(files):,} files: "
        f"{some_of(turbines, _MOST_NAMED) or 'none'}"
    )
    rows = [[quantity, some_of(own, 3)] for quantity, own in columns_found(found).items()]
    return line, TextTable("SCADA columns", ["Quantity", "Column or tag"], rows, 2)
