"""The fault campaign: seeded faults in a pair of real nodes, checked by the lab."""
