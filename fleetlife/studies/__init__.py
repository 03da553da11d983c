"""Optional studies, each with `lacks(job, settings)` and `study(farm, settings)` in `run`."""
