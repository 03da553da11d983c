"""The leaders' stored records summed into tables, one Dask task for each leader."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.totals import leader_totals
from fleetlife.store.measured import Measured
from fleetlife.tables import Tables, stack_tables


def farm_totals(leaders: Sequence[Measured], slopes: Sequence[float], cluster: Cluster) -> Tables:
    if not leaders:
        columns = ["turbine", "signal", "windows", "damage_windows", "damage_continuous"]
        return {"measured": pd.DataFrame(columns=columns)}
    tables = stack_tables(*cluster.map(partial(_sum_leader, slopes), leaders, "sum"))
    # A leader with several sections is as available as the worst of them.
    weeks = tables["availability"].groupby(
        ["turbine", "source", "week"], sort=False, as_index=False
    )
    return tables | {"availability": weeks.min()}


def _sum_leader(slopes: Sequence[float], measured: Measured) -> Tables:
    names = "windows", "damage", "damage_continuous", "coverage", "spectrum", "equivalent_load"
    return leader_totals(measured.leader, measured.signals, measured.load(*names), slopes)
