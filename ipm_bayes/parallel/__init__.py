"""Running tasks on local processes or a Dask cluster. Nothing here knows about HIV."""
