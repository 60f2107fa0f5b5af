"""The webhook output."""
