"""The economics of life extension (after Rubert 2018)."""

from fleetlife.studies.economics.energy import gross_yield_mwh
from fleetlife.studies.economics.money import lcoe

__all__ = ["gross_yield_mwh", "lcoe"]
