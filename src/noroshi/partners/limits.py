"""Limits on the link between the nodes of a pair."""

from noroshi.feeds.limits import MAX_FRAME_BYTES

# Partners that one node calls.
MAX_PARTNERS = 16
# Characters in the pair's secret, at the least.
MIN_SECRET_CHARS = 32
# Seconds for which tsunami telegrams, their cancels and VTSE51 are kept for a partner.
KEEP_TSUNAMI_S = 72 * 3600
# Seconds for which an earthquake's cancel is kept for a partner.
KEEP_CANCEL_S = 24 * 3600
# Seconds for which any other telegram is kept for a partner.
KEEP_OTHER_S = 600
# Telegrams kept for a partner, and their bytes. Past either, the next to expire is dropped.
MAX_KEPT_TELEGRAMS = 4000
MAX_KEPT_BYTES = 48 * 1024 * 1024
# The journal's latest telegrams that are looked through at start-up.
MAX_JOURNAL_ROWS = 50_000
# Bytes in one message on the link: the largest socket frame, with its envelope.
MAX_MESSAGE_BYTES = MAX_FRAME_BYTES + 1024
# Bytes in a message from an end that has yet to prove that it has the secret.
MAX_INTRODUCTION_BYTES = 1024
# Telegrams that wait for one partner, and their bytes. Past either, it is cut off and catches up.
MAX_QUEUED_TELEGRAMS = 2 * MAX_KEPT_TELEGRAMS
MAX_QUEUED_BYTES = MAX_KEPT_BYTES + 16 * 1024 * 1024
# Nodes that take telegrams from one node.
MAX_SUBSCRIBERS = 64
# Callers that have yet to prove that they have the secret. One more displaces the oldest.
MAX_UNPROVEN_CALLERS = 64
# Seconds between heartbeats.
HEARTBEAT_S = 1.0
# Seconds between attempts to call a partner, at the most.
MAX_REDIAL_S = 1.0
