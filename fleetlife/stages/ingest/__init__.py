"""Raw files into the store, as Dask graphs."""
