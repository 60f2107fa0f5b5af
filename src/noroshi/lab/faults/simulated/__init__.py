"""The clock, sockets, disk and randomness on which real nodes run in one process."""
