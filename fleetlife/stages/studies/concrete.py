"""The concrete study of a job."""

from fleetlife.errors import InputError, require_rows
from fleetlife.readers.small_tables import open_small_table, whole_table
from fleetlife.settings.studies import Concrete, SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.inputs import BendingScan, Farm, check_record, gauge_requirements
from fleetlife.stages.studies.tasks import scan_bending
from fleetlife.studies.concrete.assessment import Material, assess, count_compression
from fleetlife.studies.concrete.models import SNLine, fit_sn_line
from fleetlife.studies.results import StudyResult

_RUNOUT = dict.fromkeys(["1", "yes", "true"], True) | dict.fromkeys(["0", "no", "false", ""], False)


def requirements(shared: SharedSettings, settings: Concrete) -> dict[str, object]:
    _fitted_line(shared, settings)  # A bad table of tests stops the run before it starts.
    return gauge_requirements(shared)


def bending_scan(shared: SharedSettings, settings: Concrete, leader: Counted) -> BendingScan:
    return count_compression, Material(settings, _fitted_line(shared, settings))


def study(farm: Farm, settings: Concrete) -> StudyResult:
    material, counted = Material(settings, _fitted_line(farm.shared, settings)), {}
    for own in farm.gauged:
        check_record(farm, own, by_time="the concrete's damage")
        counted[own.name] = scan_bending("concrete", own, farm)()
    return assess(material, counted)


def _fitted_line(shared: SharedSettings, settings: Concrete) -> SNLine | None:
    if not settings.tests:
        return None
    name = str(settings.tests)
    with open_small_table(shared.folder, settings.tests) as table:
        numbers = {key: table.require(key) for key in ("s_max", "cycles")}
        tests = whole_table(table, numbers, {"runout": table.require("runout")})
    runout = tests["runout"].str.casefold().str.replace(r"[.,]0+(e\+00)?$", "", regex=True)
    require_rows(name, runout.isin(_RUNOUT), "write runout as 1 or 0, or as yes or no.")
    sound = tests["s_max"].between(0, 1.2) & (tests["cycles"] >= 1)
    require_rows(name, sound, "needs s_max as a share of the strength, and a number of cycles.")
    try:
        return fit_sn_line(tests["s_max"], tests["cycles"], runout.map(_RUNOUT))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
