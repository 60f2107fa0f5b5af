"""Limits on a cell table, besides those on every table."""

# A cell's radius. LTE's timing advance reaches 100 km.
MAX_RADIUS_M = 200_000
