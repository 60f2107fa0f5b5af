"""JMA's own telegrams, in XML and in code."""
