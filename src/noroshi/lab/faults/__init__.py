"""The fault campaign: a pair of real nodes is hurt at random, and the lab judges."""
