"""Optional studies. Each has `lacks(job)` and `study(farm, settings)` in its module `run`."""
