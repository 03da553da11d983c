"""Crack growth in the tower wall (after Rubert 2018)."""

from fleetlife.studies.crack.paris import critical_crack_m, cycles_to_fracture

__all__ = ["critical_crack_m", "cycles_to_fracture"]
