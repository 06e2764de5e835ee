"""Incidence spectra, interlacing and the interval tree. Private."""
