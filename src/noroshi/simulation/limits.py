"""Bounds on scenarios and the files that they name."""

# Phones in one run. A million take under 1 GB.
MAX_PEOPLE = 10_000_000
# Steps in one run: a day at one a second.
MAX_STEPS = 86_400
# Points on the roads, once long stretches have been divided.
MAX_ROAD_POINTS = 20_000_000
# A GeoJSON or Overpass file, after unpacking. Larger maps come as PBF.
MAX_JSON_BYTES = 512 << 20
# The side of a town. Its map is flat, so distances at the edge of this are out by about 1%.
MAX_SIDE_M = 200_000
# Stations in a generated lattice.
MAX_STATIONS = 500_000
# Generated shelters.
MAX_SHELTERS = 100_000
# Combinations of settings in one sweep.
MAX_CASES = 1_000
# Seeds for each combination.
MAX_SEEDS = 100_000
# A trace's coordinates, in metres: more than any projection of the Earth needs.
MAX_TRACE_M = 1e9
# A grid or a Shapefile of the water, after unpacking.
MAX_WATER_BYTES = 1 << 30
# Cells in one grid of the water.
MAX_GRID_CELLS = 100_000_000
# Sites at which a budget may be spent.
MAX_BUDGET_SITES = 200
# Combinations of purchases that an exhaustive search may try.
MAX_COMBINATIONS = 20_000
