"""What a run gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.report.findings_table import findings_table, unused_acknowledgements
from fleetlife.report.page import render
from fleetlife.report.summary import finding_lines, summary_tables
from fleetlife.report.verdict import verdict
from fleetlife.runtime.journal import Journal
from fleetlife.settings.acknowledgement import Acknowledgement
from fleetlife.tables import Tables, checked_table, stack_tables

if TYPE_CHECKING:
    import xarray as xr

_PACKAGES = ("fleetlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "zarr", "xarray", "dask")


@dataclass(frozen=True)
class Results:
    """A run's outputs. docs/tables.md gives each column's unit and meaning.

    Attributes
    ----------
    output
        The folder that they were written to; blank for `extrapolate`, which writes nothing.
    tables
        Every CSV file as a DataFrame, by its name without the ending.
    run
        run.json: the job with every default, versions, and hashes of the inputs.

    Examples
    --------
    >>> results = fleetlife.run("job.yaml")
    >>> results.findings.columns[:4].tolist()
    ['code', 'severity', 'turbine', 'message']
    """

    output: str
    tables: dict[str, pd.DataFrame] = field(repr=False)
    run: dict[str, Any] = field(repr=False)

    @property
    def windows(self) -> "xr.Dataset":
        """The leaders' 10-minute results, opened lazily."""
        import xarray as xr

        from fleetlife.locations import exists
        from fleetlife.store.groups import zarr_store

        url = f"{self.output}/windows.zarr"
        if not (self.output and exists(f"{url}/zarr.json")):
            raise InputError(
                f"{url}: not there. A job has windows only if a leader measures stress."
            )
        windows: xr.Dataset = xr.open_zarr(zarr_store(url), consolidated=False)
        return windows

    @property
    def measured(self) -> pd.DataFrame:
        """Each leader's measured damage."""
        return self.tables["measured"]

    @property
    def turbines(self) -> pd.DataFrame | None:
        """Annual damage and life by turbine and signal; None for a job without SCADA."""
        return self.tables.get("turbines")

    @property
    def validation(self) -> pd.DataFrame | None:
        """Predicted against measured damage; None for a job without SCADA."""
        return self.tables.get("validation")

    @property
    def findings(self) -> pd.DataFrame:
        """Alarms, warnings and notes, with a row for each turbine that one is about."""
        return self.tables["findings"]

    @property
    def warnings(self) -> list[str]:
        """The message of every finding."""
        return list(self.run["warnings"])

    def _repr_html_(self) -> str:
        studies = self.run["job"].get("studies", ())
        headline, support = verdict(self.tables, self.run["job"])
        table, findings = summary_tables(self.tables, studies)[-1], finding_lines(self.findings)
        return render(
            "notebook.html", headline=headline, support=support, table=table, findings=findings
        )


def make_results(
    output: str,
    tables: Tables,
    record: dict[str, Any],
    acknowledged: Sequence[Acknowledgement],
    journal: Journal,
) -> Results:
    """`record` is the part of run.json that depends on the kind of run."""
    journal.report(list(unused_acknowledgements(journal.findings, acknowledged)))
    tables = stack_tables(tables, {"findings": findings_table(journal.findings, acknowledged)})
    labels = {"basis": "binned"} if record.get("binned") else {}
    tables = {name: checked_table(name, own).assign(**labels) for name, own in tables.items()}
    run = record | {
        "versions": {package: version(package) for package in _PACKAGES},
        "tables": list(tables),
        "warnings": list(dict.fromkeys(found.message for found in journal.findings)),
        "stage_seconds": journal.stage_seconds,
    }
    return Results(output, tables, run)
