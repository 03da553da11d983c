"""The stage of each optional study. Its method is in `fleetlife.studies`."""
