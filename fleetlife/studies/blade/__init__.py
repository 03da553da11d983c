"""Blade-root damage from 10-minute SCADA (after Chretien et al. 2023)."""

from fleetlife.studies.blade.wind import kaimal_wind

__all__ = ["kaimal_wind"]
