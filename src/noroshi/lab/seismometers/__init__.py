"""Emulated seismometers."""
