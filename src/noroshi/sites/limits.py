"""Bounds on what the site alarms accept and remember."""

# Sites in one table: ten times the usual benchmark.
MAX_SITES = 1_000_000

# Rules in one file; a hosted centre may keep a few for each customer.
MAX_RULES = 50_000

# Outputs that one rule drives.
MAX_OUTPUTS_A_RULE = 64

# Combinations of site, rule and output, each of which costs about 50 bytes.
MAX_BINDINGS = 5_000_000

# Characters in an id, a name or an address.
MAX_NAME_CHARS = 200

# Quakes under way at once; the busiest ten minutes of a swarm bring about a dozen.
MAX_QUAKES = 64

# Virtual quakes running at once.
MAX_DRILLS = 16

# Device tests running at once.
MAX_DEVICE_TESTS = 1_000

# Stations shaking at once; Japan has about 4,400 intensity meters.
MAX_SHAKING_STATIONS = 10_000

# A snapshot's size once decompressed.
MAX_SNAPSHOT_BYTES = 256 * 2**20

# Quakes in one table for `noroshi predict`.
MAX_TABLE_QUAKES = 1_000_000

# Mistakes in a rule file that are reported together.
MAX_MISTAKES = 10
