"""Wolfx: free and unofficial, with earthquake forecasts."""
