"""Screen many files, in one process or on a Dask cluster, and take up where an earlier run stopped."""
