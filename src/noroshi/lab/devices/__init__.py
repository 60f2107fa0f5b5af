"""Emulated towers, relay boards and receivers."""
