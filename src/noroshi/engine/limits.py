"""Limits of a running node."""

# Unread data for the console or seismometer process; past it, that process is restarted.
MAX_CHANNEL_BACKLOG_BYTES = 256 << 20
# Telegrams remembered in order to recognise a second feed's copy.
MAX_REMEMBERED_TELEGRAMS = 8192
# Log lines held while standard error is stalled; further ones are counted and dropped.
MAX_LOG_BACKLOG_LINES = 10_000
# The bytes of a rejected telegram that the journal keeps.
MAX_REJECTED_BYTES = 1 << 20
# Reports kept for sites that are not yet loaded; past it, the oldest forecast is dropped.
MAX_WAITING_CAUSES = 1000
