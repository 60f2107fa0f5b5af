"""Limits of size, rate and connections for outputs and terminals."""

# Outputs on one node.
MAX_OUTPUTS = 20_000
# Messages waiting for one output, which may serve every site. Further ones are reported as failed.
MAX_WAITING = 250_000
# Lines waiting for a paused window. Further ones are dropped.
MAX_UNREAD = 1_000
# Signal ids and events that an output or a terminal remembers, to drop repeats.
MAX_REMEMBERED = 4_096
# The same for an output of one site, of which a hosted centre has thousands.
MAX_REMEMBERED_AT_A_SITE = 512
# Bytes of a device's answer to one request.
MAX_REPLY_BYTES = 1_024
# Bytes of one packet from an MQTT broker.
MAX_MQTT_PACKET_BYTES = 1_000_000
# Seconds of one pulse.
MAX_PULSE_S = 600
# Seconds for which a board that left the configuration is still told to release.
MAX_RETIRING_S = 3_600
# Seconds that shutting down waits for devices to confirm their release.
MAX_CLOSING_S = 3
# Bytes of one line of the terminal protocol.
MAX_LINE_BYTES = 2_048
# Seconds ahead that a terminal accepts for a countdown.
MAX_COUNTDOWN_S = 3_600
# Seconds that a terminal keeps one warning without hearing of it again.
MAX_WARNING_S = 7 * 86_400
# Events that a centre or a terminal follows at once.
MAX_EVENTS = 64
# Terminals connected to one centre, unless configured.
MAX_TERMINALS = 50_000
# Descriptors that terminals leave free for feeds, peers and outputs, or half if that is fewer.
SPARE_DESCRIPTORS = 1_024
# Terminals connected with one site's token, unless configured.
MAX_TERMINALS_PER_SITE = 500
# Connections that have not yet shown a token. Further ones wait in the listen queue.
MAX_HANDSHAKES = 256
# The same from one address. Further ones are closed.
MAX_HANDSHAKES_PER_ADDRESS = 64
# The same while half of all places are taken, so that a few addresses cannot take the rest.
MAX_HANDSHAKES_PER_ADDRESS_WHEN_BUSY = 2
# Seconds for the TLS handshake and the token together.
MAX_HANDSHAKE_S = 5
# A terminal's socket buffer. When it is full, the terminal is cut off as too slow.
MAX_UNSENT_BYTES = 32_768
# Bytes that a terminal may send the centre between two heartbeats.
MAX_ANSWER_BYTES = 65_536
# Lines from rules that a terminal may leave unanswered before it is cut off.
MAX_UNANSWERED = 1_000
# Connections to one listening terminal. One more displaces the quietest.
MAX_CENTRES = 32
# Bytes of a patlite.properties file.
MAX_PROPERTIES_BYTES = 1_000_000
