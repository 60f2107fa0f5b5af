"""The output that writes JSON files."""
