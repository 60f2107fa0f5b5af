"""The output that announces alarms aloud, in Japanese."""
