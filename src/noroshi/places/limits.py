"""Limits on the boundaries and areas that operators and officers supply."""

# Boundaries as GeoJSON, after unpacking. N03 for the whole country takes about 700 MB.
MAX_BOUNDARY_BYTES = 1 << 30
# A file of districts or of an area's polygons, after unpacking.
MAX_POLYGON_FILE_BYTES = 1 << 30
# Points that are read from one such file, after what lies in other municipalities is passed over.
MAX_POLYGON_FILE_POINTS = 20_000_000
# Districts in one municipality.
MAX_DISTRICTS_A_MUNICIPALITY = 10_000
# Saved areas in one municipality.
MAX_AREAS_A_MUNICIPALITY = 200
# Characters in a saved area's name.
MAX_AREA_NAME_CHARACTERS = 40
