"""The protocol between the warning process and its child processes."""
