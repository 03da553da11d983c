"""What a run gives back."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from fleetlife.errors import InputError
from fleetlife.locations import exists
from fleetlife.store.groups import zarr_store


@dataclass(frozen=True)
class Results:
    """A run's outputs; docs/outputs.md describes each column.

    `tables` holds every CSV file by its name without the ending, and `run` is run.json.
    """

    output: str
    tables: dict[str, pd.DataFrame] = field(repr=False)
    run: dict[str, Any] = field(repr=False)

    @property
    def windows(self) -> xr.Dataset:
        """The leaders' 10-minute results, opened lazily."""
        url = f"{self.output}/windows.zarr"
        if not exists(f"{url}/zarr.json"):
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
    def warnings(self) -> list[str]:
        """All that bears on how far to trust the result."""
        return list(self.run["warnings"])

    def _repr_html_(self) -> str:
        from fleetlife.report.page import render
        from fleetlife.report.summary import summary_tables
        from fleetlife.report.verdict import verdict

        headline, support = verdict(self)
        table = summary_tables(self)[-1]
        return render(
            "notebook.html", headline=headline, support=support, table=table, warnings=self.warnings
        )
