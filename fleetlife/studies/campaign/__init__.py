"""What a cheaper measuring campaign would have cost in accuracy."""

from fleetlife.studies.campaign.trials import power_band_hz

__all__ = ["power_band_hz"]
