"""People, radio and the relay protocol, played out in time."""
