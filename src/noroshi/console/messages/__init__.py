"""Towns' own messages, from draft to broadcast."""
