"""Scenarios, and the towns that they describe."""
