"""The output that runs a local program."""
