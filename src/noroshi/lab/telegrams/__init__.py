"""Writes made-up telegrams, and moves real ones in time."""
