"""`noroshi init --site`: from a name and a position to a working node."""
