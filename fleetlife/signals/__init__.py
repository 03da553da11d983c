"""Gauge conditioning and the mechanics of a tower section. NumPy in, NumPy out."""
