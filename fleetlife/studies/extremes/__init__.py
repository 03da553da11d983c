"""Extreme loads, the 50-year wind, and ice."""

from fleetlife.studies.extremes.fits import ice_mass_kg, reference_wind_m_s, return_load

__all__ = ["ice_mass_kg", "reference_wind_m_s", "return_load"]
