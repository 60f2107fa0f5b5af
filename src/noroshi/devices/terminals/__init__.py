"""The terminal protocol, and both of its ends."""
