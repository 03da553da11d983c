"""From the archive to damage by window and over the unbroken record, as Dask graphs."""
