"""The conditions stage: stored SCADA in, each turbine's stored conditions out."""

from functools import partial

import pandas as pd

from fleetlife.leader.survey import SHARED_ARRAYS, surveyed
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.farm import FarmConditions, farm_conditions
from fleetlife.scada.record import ScadaSource
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Site
from fleetlife.stages.overlapping import by_turbine
from fleetlife.stages.scratch import keep_in
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.scada import read_record, scada_folder


def prepare_conditions(
    store: Store,
    cluster: Cluster,
    events: pd.DataFrame,
    rules: ScadaRules,
    settings: Extrapolation,
    site: Site,
    *,
    uses_yaw: bool,
    leaders: list[str],
) -> FarmConditions:
    sources = {
        name: ScadaSource(
            partial(read_record, scada_folder(store.url), entry),
            range(entry["first_window"], entry["first_window"] + entry["windows"]),
            entry["rows"],
            entry["dropped"],
        )
        for name, entry in store.manifest["scada"]["turbines"].items()
    }
    folder = f"{store.url}/conditions"
    farm = farm_conditions(
        *(sources, events, rules, settings, site),
        uses_yaw=uses_yaw,
        leaders=leaders,
        map_tasks=by_turbine(cluster, store),
        keep=partial(keep_in, folder),
    )
    farm = surveyed(farm, settings, site, leaders, cluster.map, partial(keep_in, folder))
    keep_only(folder, {f"{safe_key(name)}.npz" for name in (*sources, SHARED_ARRAYS)})
    cluster.journal.report(farm.findings)
    return farm
