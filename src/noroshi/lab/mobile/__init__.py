"""An emulated mobile network's parts, and its phones."""
