"""The DMDATA feed."""
