"""Keeps SQLite files private, finds damage in them, and salvages what is left."""
