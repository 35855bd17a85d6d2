"""Many files through one job: finding them, naming their outputs, resuming, and Dask."""
