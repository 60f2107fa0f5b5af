"""Signal towers and relay boards."""
