"""The link over which the nodes of a pair give each other telegrams. Each still decides alone."""
