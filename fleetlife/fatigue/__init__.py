"""Cycles, S-N curves, mean stress and equivalent loads. NumPy in, NumPy out."""
