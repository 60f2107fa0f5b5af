"""Limits of the journal."""

# Writes held in memory while the journal's disk is full or stalled; twice this for decisions.
MAX_JOURNAL_BACKLOG_BYTES = 64 << 20
