"""Records → response spectra, peaks, intensities and durations."""
