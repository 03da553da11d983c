"""Simulated farms with one fault in their SCADA."""

from fleetlife.api.frame_inputs import event_rows
from fleetlife.scada.farm import farm_conditions
from fleetlife.scada.record import ScadaRecord, ScadaSource
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Site


def checked(farm, scada, **rules):
    """The farm's conditions and findings, from each turbine's columns."""
    windows = range(farm.windows[0], farm.windows[-1] + 1)
    sources = {
        name: ScadaSource(lambda own=own: ScadaRecord(windows[0], own), windows, len(windows), {})
        for name, own in scada.items()
    }
    settings = ScadaRules(**rules), Extrapolation(), Site()
    return farm_conditions(sources, event_rows(None), *settings, uses_yaw=True)


def named(findings, code):
    return {name for own in findings if own.code == code for name in own.turbines}
