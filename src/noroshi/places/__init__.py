"""Regions, municipalities, their outlines, and the operator's overrides."""
