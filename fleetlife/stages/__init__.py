"""Each stage loads from the store, calls the core in Dask tasks, and stores what it makes."""
