"""The first tower frequency over time."""

from fleetlife.studies.frequency.peaks import first_frequency

__all__ = ["first_frequency"]
