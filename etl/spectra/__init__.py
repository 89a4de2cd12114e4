"""Records → spectra: recipes, windows, the transform and smoothing."""
