"""The uncertainty of a turbine's predicted damage."""
