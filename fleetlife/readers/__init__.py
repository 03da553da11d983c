"""One module for each file format, behind `formats.open_tables`."""
