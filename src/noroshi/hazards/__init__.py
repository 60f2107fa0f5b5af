"""What is in force: the one place that knows of repeats, corrections, misdating and cancels."""
