"""Time in files: columns, stamps, zones, and starts in file names."""
