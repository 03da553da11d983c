"""The blade study of a job."""

from functools import partial

from fleetlife.arrays import Floats
from fleetlife.readers.small_tables import read_small_table
from fleetlife.settings.studies import Blade, SharedSettings
from fleetlife.signals.units import UNITS
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.tasks import cached_results, scan_channel
from fleetlife.store.spans import span_windows
from fleetlife.studies.blade import assessment
from fleetlife.studies.blade.damage_grid import WINDS_M_S, cells_at_wind
from fleetlife.studies.blade.root import MomentCurve, count_flapwise, steady_curve
from fleetlife.studies.results import StudyResult


def requirements(shared: SharedSettings, settings: Blade) -> dict[str, object]:
    _given_curve(shared, settings)  # A bad table stops the run before it starts.
    return {"SCADA": shared.has_scada}


def study(farm: Farm, settings: Blade) -> StudyResult:
    gauged = {}
    for name, leader in farm.shared.leaders.items():
        if (gauge := leader.flapwise) and (conditions := farm.conditions(name)):
            counting = settings, 1000 * UNITS[gauge.unit][1]
            counted = scan_channel(farm, "flapwise", name, gauge.column, count_flapwise, counting)
            windows = span_windows(farm.spans(name))
            gauged[name] = assessment.gauged_windows(conditions, windows, counted)
    curve, cells_of = _given_curve(farm.shared, settings), partial(_cells, farm, settings)
    model, findings = assessment.blade_model(settings, curve, gauged, cells_of)
    farm.cluster.journal.report(findings)
    histories = farm.map_conditions(partial(assessment.blade_history, model), "blades")
    return assessment.assess(model, histories, bool(farm.shared.groups))


def _given_curve(shared: SharedSettings, settings: Blade) -> MomentCurve | None:
    if not (name := settings.moment_curve):
        return None
    points = read_small_table(shared.folder, name, ("wind_speed", "moment_knm"))
    return steady_curve(points["wind_speed"], points["moment_knm"], str(name))


def _cells(farm: Farm, settings: Blade, curve: MomentCurve) -> Floats:
    inputs, rows = (settings, curve, farm.shared.seed), range(len(WINDS_M_S))
    task, keys = partial(cells_at_wind, *inputs), [(inputs, row) for row in rows]
    folder = f"{farm.store.url}/study-blade/cells"
    return cached_results(folder, task, rows, keys, farm.cluster)["cells"]
