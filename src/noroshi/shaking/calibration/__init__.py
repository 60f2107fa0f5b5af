"""Fitting the calibrated model to observed intensities, and scoring it."""
