"""From archives to spectra: readers, metadata, picking, quality, recipes, windows and Dask."""
