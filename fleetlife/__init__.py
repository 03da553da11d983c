"""Remaining fatigue life of every turbine in a wind farm, from strain on a few and SCADA on all."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fleetlife import figures
    from fleetlife.api.array_damage import window_damage
    from fleetlife.api.frames import extrapolate
    from fleetlife.api.jobs import run, what_if
    from fleetlife.api.portfolio import compare
    from fleetlife.errors import InputError
    from fleetlife.fatigue.catalogue import sn_curve
    from fleetlife.fatigue.curves import SNCurve
    from fleetlife.fatigue.cycles import Cycles, count_cycles
    from fleetlife.life.reliability import reliability_index
    from fleetlife.report.results import Results
    from fleetlife.store.archive import open_archive

__all__ = [
    "Cycles",
    "InputError",
    "Results",
    "SNCurve",
    "compare",
    "count_cycles",
    "extrapolate",
    "figures",
    "open_archive",
    "reliability_index",
    "run",
    "sn_curve",
    "what_if",
    "window_damage",
]

# Imported on first use, so that the command line starts without numba, Dask and xarray.
_HOMES = {
    "Cycles": "fatigue.cycles",
    "InputError": "errors",
    "Results": "report.results",
    "SNCurve": "fatigue.curves",
    "compare": "api.portfolio",
    "count_cycles": "fatigue.cycles",
    "extrapolate": "api.frames",
    "open_archive": "store.archive",
    "reliability_index": "life.reliability",
    "run": "api.jobs",
    "sn_curve": "fatigue.catalogue",
    "what_if": "api.jobs",
    "window_damage": "api.array_damage",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fleetlife")
    if name == "figures":
        return import_module("fleetlife.figures")
    if name not in _HOMES:
        raise AttributeError(f"module 'fleetlife' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"fleetlife.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
