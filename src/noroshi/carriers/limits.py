"""Bounds on what a link to the core network takes in and holds."""

# One message from a peer. The largest that SBc-AP's lists allow without extensions is under 2 MB.
MAX_MESSAGE_BYTES = 4 * 1024 * 1024
# Information elements in one message; the longest request defined has under thirty.
MAX_ELEMENTS = 256
# Bytes waiting for one peer's socket, beyond which the peer is taken to have stalled.
MAX_BACKLOG_BYTES = 32 * 1024 * 1024
# Cells in one request by default: with a tracking area each, they fit Linux's default SCTP buffer.
DEFAULT_CELLS_PER_REQUEST = 32_000
# Octets in one request by default. One MME is known to drop what passes 9,216 towards its stations.
DEFAULT_REQUEST_OCTETS = 9_000
# Octets of a longer request that is tried once if stations are slow to reach one by one.
TRIAL_REQUEST_OCTETS = 65_000
# Octets of a budget kept for what a request holds besides its text and its lists.
REQUEST_OVERHEAD_OCTETS = 100
# Octets of lists below which a request is not shortened after an error or silence.
MIN_LIST_OCTETS = 256
# Octets of lists that a stop may hold, however short the requests that it undoes were.
SAFE_STOP_OCTETS = 1_400
# Requests of one message that are sent to a peer before its answers are awaited.
MAX_BURST = 64
# Seconds allowed for looking up and connecting to one address.
CONNECT_TIMEOUT_S = 5.0
# Seconds before the first attempt to reconnect; the wait doubles from here.
FIRST_RETRY_S = 0.1
# The longest wait between attempts, in seconds.
LONGEST_RETRY_S = 5.0
# Seconds of quiet between keep-alive probes.
KEEPALIVE_S = 2
# Unanswered probes after which a peer is dead.
KEEPALIVE_PROBES = 5
# Seconds that closing a link waits for its backlog to be written.
DRAIN_TIMEOUT_S = 2.0
# Seconds that a new connection to an AMF waits for its token and subscriptions, before it is used.
SUBSCRIBE_FIRST_S = 0.5
# Seconds between HTTP/2 pings to an AMF. One that is silent for three of them is reconnected.
AMF_PING_S = 3.0
# Requests that await one AMF's answer, beyond which it is taken to have stalled.
MAX_OPEN_STREAMS = 4096
# Connections to one listener for AMFs' callbacks, handshakes too. One more closes the quietest.
MAX_CALLBACK_CONNECTIONS = 256
# Bytes of unfinished requests and unread answers on all of them. Past it the largest is closed.
MAX_CALLBACK_BYTES = 32 * 2**20
