"""Limits on what seismometers may send, and on what is held for them."""

# Stations in one network.
STATIONS = 5000
# Bytes in one Raspberry Shake datagram; real ones have a few hundred.
DATAGRAM_BYTES = 16_384
# Seconds of samples in one packet; a 4,096-byte record of a quiet 100 Hz channel has up to 66.
PACKET_S = 400.0
# Seconds in one record. Longer shaking goes on in the next.
RECORD_S = 300.0
# Packets buffered until it is known whether a station's clock or rate has changed.
STRAY_PACKETS = 12
# Closed records waiting to be written: two from every station.
WAITING_RECORDS = 2 * STATIONS
# Seconds for a SeedLink server to accept a connection, and again to accept the stations.
HANDSHAKE_S = 30.0
# Seconds without data after which a SeedLink connection is made anew.
IDLE_S = 60.0
# Longest pause between attempts to connect or to bind, in seconds.
RETRY_S = 10.0
# Readings of each station kept to correct a running prediction: five minutes of them.
REMEMBERED_READINGS = 750
