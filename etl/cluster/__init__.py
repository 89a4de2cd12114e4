"""Running tasks on Dask workers, or on threads."""
