"""A terminal that drives eight contacts."""
