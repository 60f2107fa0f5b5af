"""Emulated providers of telegrams."""
