"""Site rules: their settings, their files and their checks."""
