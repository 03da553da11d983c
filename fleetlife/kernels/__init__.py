"""numba kernels over plain arrays: no I/O, xarray or Dask."""
