"""The hazard as the pages show it: what JMA's telegrams in the journal add up to."""
