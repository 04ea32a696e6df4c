"""Screen many files, in one process or on a Dask cluster, and resume where an earlier run stopped."""
