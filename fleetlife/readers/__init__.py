"""Data files as tables. `opening.open_tables` finds the format."""
