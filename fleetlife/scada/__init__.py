"""From SCADA as exported to the conditions that damage is binned by."""
