"""Bounds on what the hazard state remembers."""

# Earthquakes remembered for their cancels; the busiest day of a swarm brings about two hundred.
MAX_QUAKE_EVENTS = 256
# Earthquake reports kept whole, to tell a correction from a copy; JMA issues up to 20 a second.
MAX_RECENT_REPORTS = 32
# Telegrams remembered for one coast, to find the level that a cancel falls back to.
MAX_LISTINGS = 16
# Cancels of tsunami warnings remembered, and tsunami telegrams dated ahead of our clock.
MAX_TSUNAMI_TELEGRAMS = 64
# Earthquakes whose observed intensities are remembered, to tell a repeat from news.
MAX_OBSERVED_EVENTS = 64
# Seconds from its issue after which a live node takes an observation to be no longer news.
MAX_OBSERVATION_AGE_S = 1800
