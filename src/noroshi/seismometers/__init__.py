"""Seismometers that stream: their links, running intensity and kept records."""
