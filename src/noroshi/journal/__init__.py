"""A node's own record: telegrams, messages, events and saved state."""
