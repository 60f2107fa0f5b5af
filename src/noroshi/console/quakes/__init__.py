"""Earthquakes as the console shows them, live and afterwards."""
