"""Where work runs, and how a run tells of itself."""
