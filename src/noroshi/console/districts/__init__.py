"""Districts and saved areas: the parts of a town that its officers name."""
