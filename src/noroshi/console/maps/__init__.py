"""What the pages' maps are drawn from, besides the outlines: coasts and tiles."""
