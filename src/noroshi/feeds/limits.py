"""Limits on feeds and the splitter. Those of a telegram itself are in `reports.limits`."""

from noroshi.reports.limits import MAX_TELEGRAM_BYTES

# Bytes from the BCH to the body of a frame. A heading is about 20, and at most 255 by the BCH.
MAX_HEADING_BYTES = 1024
# Bytes in one socket frame: the largest telegram, with its BCH and heading.
MAX_FRAME_BYTES = MAX_TELEGRAM_BYTES + MAX_HEADING_BYTES
# Connections to one listening port. One more displaces the quietest, which is likely dead.
MAX_CONNECTIONS = 64
# Calls that wait to be accepted at such a port, or at the pair's. A further one is a second late.
LISTEN_QUEUE = 1_024
# Bytes of unfinished frames on all of one port's connections. Past it the largest is cut off.
MAX_UNFINISHED_BYTES = 32 * 2**20
# Frames taken from one connection before the others, and the rest of the node, have their turn.
MAX_FRAMES_A_TURN = 16
# Frames on one connection that wait for the disk or an answer. Past it the oldest is given up.
MAX_UNANSWERED_FRAMES = 10_000
# Bytes waiting to be written to one connection. Past it the peer has stalled, and is cut off.
MAX_UNSENT_BYTES = 16 * 1024 * 1024
# The same for answers and health checks alone, which take more memory for their size.
MAX_UNSENT_CONTROL_BYTES = 2**19
# Bytes of recent frames kept for resending to one downstream.
MAX_RESEND_BYTES = 12 * 1024 * 1024
# Seconds to make a connection.
CONNECT_TIMEOUT_S = 10.0
# Seconds for a whole HTTP request and its answer.
HTTP_TIMEOUT_S = 30.0
# Seconds between attempts to connect, at the most, unless the server asks for longer.
MAX_BACKOFF_S = 10.0
# Seconds that a server's Retry-After, or failing polls, can keep us away.
MAX_RETRY_AFTER_S = 600.0
# Bytes in one DMDATA message: the largest telegram in base64, with its envelope.
MAX_DMDATA_MESSAGE_BYTES = MAX_TELEGRAM_BYTES * 3 // 2
# Seconds of open socket without DMDATA's hourly test, after which the feed is taken as lapsed.
MAX_DELIVERY_TEST_GAP_S = 7500.0
# Downloads from DMDATA in five minutes, which is its own limit.
MAX_DMDATA_DOWNLOADS = 50
# Pages of DMDATA's list, of 100 telegrams each, read for one kind in one round.
MAX_DMDATA_PAGES = 20
# DMDATA telegrams remembered as received, so that they are not downloaded.
MAX_REMEMBERED_DMDATA_TELEGRAMS = 2_000
# Our own DMDATA sockets remembered as perhaps still open.
MAX_REMEMBERED_SOCKETS = 16
# Age of a missed tsunami warning that is still fetched. One has stood for over two days.
MAX_WARNING_LOOK_BACK_S = 259_200.0
# Age of missed tsunami information or observed intensity that is still fetched.
MAX_INFORMATION_LOOK_BACK_S = 7200.0
# Seconds for which failing downloads of a tsunami warning hold back older telegrams.
MAX_HOLD_BACK_S = 30.0
# Bytes in an Atom feed. JMA's long one holds several days of entries.
MAX_ATOM_FEED_BYTES = 16 * 1024 * 1024
# Documents fetched in one poll of an Atom feed. The rest wait for the next.
MAX_DOCUMENTS_PER_POLL = 100
# Failed downloads of one telegram before we stop waiting for it. It is still tried again.
MAX_DOCUMENT_ATTEMPTS = 5
# Atom documents remembered as fetched.
MAX_REMEMBERED_DOCUMENTS = 50_000
# Seconds between polls of anyone else's Atom feed, at the least. JMA's changes once a minute.
MIN_POLL_INTERVAL_S = 60.0
# Seconds between polls of P2PQuake's history, at the least. It allows 60 requests a minute.
MIN_P2PQUAKE_POLL_S = 5.0
# Bytes in one answer from P2PQuake's history.
MAX_P2PQUAKE_HISTORY_BYTES = 4 * 1024 * 1024
# Age of a missed earthquake warning, or its cancel, that is still taken from that history.
MAX_EARLY_WARNING_LOOK_BACK_S = 1800.0
# Messages of an unofficial feed remembered as received.
MAX_REMEMBERED_MESSAGES = 1_000
