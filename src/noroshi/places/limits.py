"""Limits on the boundaries that an operator supplies."""

# Boundaries as GeoJSON, after unpacking. N03 for the whole country takes about 700 MB.
MAX_BOUNDARY_BYTES = 1 << 30
