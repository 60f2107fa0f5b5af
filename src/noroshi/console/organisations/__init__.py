"""Organisations, with their sites, rules and outputs."""
