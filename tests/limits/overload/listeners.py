"""Overloads of the listeners in the warning process, and of the seismometers' port."""

import asyncio
import socket
import ssl
import time
from contextlib import ExitStack, suppress

from h2.connection import H2Connection

from noroshi.carriers import limits as carriers
from noroshi.devices import limits as devices
from noroshi.devices.terminals.protocol import HelloMessage, encode
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.feeds import limits as feeds
from noroshi.feeds.jma_socket.frames import HEALTH_ANSWER, HEALTH_CHECK, telegram_frame
from noroshi.partners import limits as partners
from noroshi.partners.messages import Holdings, Introduction
from noroshi.partners.session import LINK_ERRORS, PairSession
from tests.limits.overload.caps import DESCRIPTORS
from tests.limits.overload.crowd import repeating
from tests.limits.overload.node import SECRET, SITES
from tests.support import wait_until

_MB = 2**20


def line_connections(rig):
    with rig.crowd("line") as crowd:
        crowd.call(10 * feeds.MAX_CONNECTIONS)
        rig.note(**crowd.wait_until_at_most(feeds.MAX_CONNECTIONS))
        rig.warn()


def line_unfinished_frames(rig):
    with rig.crowd("line") as crowd:
        crowd.call(60, b"%08dBI" % (8 * _MB) + bytes(8 * _MB - 1))
        rig.warn()
        rig.note(tried=60, kept=crowd.still_open())


def _flood(rig, data):
    with rig.crowd("line") as crowd:
        [client] = crowd.call(1)
        with repeating(lambda: client.sendall(data)):
            rig.warn()


def line_checks_never_read(rig):
    with rig.crowd("line") as crowd:
        [client] = crowd.call(1)
        with suppress(ConnectionError):
            for _ in range(30):  # far more answers than the kernel's buffers hold
                client.sendall(HEALTH_CHECK * (_MB // len(HEALTH_CHECK)))
        rig.note(**crowd.wait_until_at_most(0))
        rig.warn()


def line_flood_of_checks(rig):
    _flood(rig, HEALTH_CHECK * 10_000)


def line_flood_of_frames(rig):
    _flood(rig, b"".join(telegram_frame(b"no telegram %d" % n) for n in range(2_000)))


def downstream_connections(rig):
    with rig.crowd("downstream") as crowd, rig.crowd("downstream") as proper:
        [server] = proper.call(1, HEALTH_CHECK)
        _read_until(server, HEALTH_ANSWER)
        crowd.call(10 * feeds.MAX_CONNECTIONS)
        rig.note(**crowd.wait_until_at_most(feeds.MAX_CONNECTIONS))
        rig.warn()
        _read_until(server, b"</Report>")


def _read_until(client, wanted):
    heard = b""
    while wanted not in heard:
        data = client.recv(65_536)
        assert data, "a proper client was cut off"
        heard += data


def _hello(site):
    return encode(HelloMessage(SiteTokens(SECRET).issue(site), False))


def _terminal_is_served(rig):
    with rig.crowd("terminals") as proper, rig.within_patience("served_s"):
        _read_until(*proper.call(1, _hello(SITES[-1])), b"ACK")


def terminals_silent_at_one_address(rig):
    with rig.crowd("terminals") as crowd:
        crowd.call(10 * devices.MAX_HANDSHAKES_PER_ADDRESS, addresses=1)
        rig.note(**crowd.wait_until_at_most(devices.MAX_HANDSHAKES_PER_ADDRESS))
        _terminal_is_served(rig)
        rig.warn()


def terminals_silent_at_many_addresses(rig):
    with rig.crowd("terminals") as crowd:
        crowd.call(4 * devices.MAX_HANDSHAKES, addresses=32)
        _terminal_is_served(rig)
        rig.note(**crowd.wait_until_at_most(devices.MAX_HANDSHAKES))
        rig.warn()


def terminals_with_one_token(rig):
    with rig.crowd("terminals") as crowd:
        crowd.call(3 * devices.MAX_TERMINALS_PER_SITE, _hello(SITES[0]), addresses=100)
        rig.note(**crowd.wait_until_at_most(devices.MAX_TERMINALS_PER_SITE))
        assert any(told.startswith(b"NAK too many") for told in crowd.answers())
        _terminal_is_served(rig)
        rig.warn()


def terminals_past_the_descriptors(rig):
    hellos = [_hello(site) for site in SITES[:-1]]
    with rig.crowd("terminals") as crowd:
        crowd.call(DESCRIPTORS + 1_000, lambda n: hellos[n % len(hellos)], addresses=100)
        rig.note(**crowd.wait_until_at_most(DESCRIPTORS - devices.SPARE_DESCRIPTORS))
        rig.warn()
        assert "the centre is full" in str(crowd.answers())
    wait_until(lambda: 'kind="terminals",level="ok"} 1' in rig.node.get("/metrics")[1])
    _terminal_is_served(rig)


def terminals_that_flood(rig):
    with rig.crowd("terminals") as crowd:
        clients = crowd.call(200, _hello(SITES[0]), addresses=100)
        crowd.answers()
        for client in clients:
            with suppress(ConnectionError):
                client.sendall(b"\n" * 4 * devices.MAX_ANSWER_BYTES)
        rig.warn()
        rig.note(**crowd.wait_until_at_most(0))
        _terminal_is_served(rig)


async def _partners_served(rig, count, meanwhile=lambda: None):
    served = 0
    with ExitStack() as stack:
        for number in range(count):
            streams = await asyncio.open_connection("127.0.0.1", rig.ports["pair"])
            stack.callback((session := PairSession(*streams, rig.patience_s)).close)
            own = Introduction(f"partner-{number}", number.to_bytes(16), False)
            with suppress(*LINK_ERRORS):
                await session.open(SECRET.encode(), own, calling=True)
                await session.send(Holdings(frozenset()))
                await session.receive()
                served += 1
        meanwhile()
    await asyncio.sleep(0)  # an abort closes its socket on the loop's next turn
    return served


def pair_unproven_callers(rig):
    with rig.crowd("pair") as crowd:
        crowd.call(10 * partners.MAX_UNPROVEN_CALLERS)
        rig.note(**crowd.wait_until_at_most(partners.MAX_UNPROVEN_CALLERS))
        with rig.within_patience("served_s"):
            assert asyncio.run(_partners_served(rig, 1)) == 1
        rig.warn()


def pair_subscribers(rig):
    tried = 4 * partners.MAX_SUBSCRIBERS
    kept = asyncio.run(_partners_served(rig, tried, rig.warn))
    assert 0 < kept <= partners.MAX_SUBSCRIBERS, f"{kept} partners were served"
    rig.note(tried=tried, kept=kept)
    wait_until(lambda: asyncio.run(_partners_served(rig, 1)), "a partner", rig.patience_s)


def _posts(count, body=b"", *, end, more_headers=()):
    """A client's bytes. The node's flow-control window is not waited for."""
    h2 = H2Connection()
    h2.initiate_connection()
    headers = [(":method", "POST"), (":scheme", "http"), (":authority", "node"), (":path", "/")]
    data = b""
    for stream in range(1, 2 * count, 2):
        h2.send_headers(stream, [*headers, *more_headers], end_stream=end)
        data += h2.data_to_send()
        frame = (16_384).to_bytes(3) + b"\0\0" + stream.to_bytes(4) + bytes(16_384)
        data += frame * (len(body) // 16_384)
    return data


def _amf_is_answered(rig, listener):
    with rig.crowd(listener) as proper, rig.within_patience("served_s"), ExitStack() as stack:
        [client] = proper.call(1)
        if listener == "tls_callback":
            tls = ssl.create_default_context(cafile=rig.certificate)
            client = stack.enter_context(tls.wrap_socket(client, server_hostname="127.0.0.1"))
        client.sendall(_posts(1, end=True))
        _read_until(client, b"Not Found")  # only the AMF has been told the secret path


def _callback_connections(rig, listener, count, most, addresses=0):
    with rig.crowd(listener) as crowd:
        crowd.call(count, addresses=addresses)
        rig.note(**crowd.wait_until_at_most(most))
        _amf_is_answered(rig, listener)
        rig.warn()


def callback_connections(rig):
    _callback_connections(rig, "callback", 1_000, carriers.MAX_CALLBACK_CONNECTIONS)


def callback_tls_handshakes(rig):
    _callback_connections(rig, "tls_callback", 2_000, carriers.MAX_CALLBACK_CONNECTIONS)


def callback_tls_strangers(rig):
    _callback_connections(rig, "tls_callback", 2_000, 0, addresses=10)


def _callback_unfinished(rig, count, data):
    with rig.crowd("callback") as crowd:
        crowd.call(count, data)
        rig.warn()
        _amf_is_answered(rig, "callback")
        rig.note(tried=count, kept=crowd.still_open())


def callback_unfinished_bodies(rig):
    _callback_unfinished(rig, 40, _posts(4, bytes(4 * _MB), end=False))


def callback_unfinished_headers(rig):
    """Each header is sent once and then named by its index, so 8 KB unpack to 6 MB."""
    headers = [("cookie", "x" * 3_800)] * 15
    _callback_unfinished(rig, 250, _posts(99, end=False, more_headers=headers))


def callback_flood_of_pings(rig):
    with rig.crowd("callback") as crowd:
        pings = (b"\0\0\x08\x06" + bytes(13)) * 5_000
        crowd.call(200, _posts(1, end=True) + pings)
        rig.warn()
    rig.note(tried=200 * 5_000)
    _amf_is_answered(rig, "callback")


def seismometer_datagrams(rig):
    """Half are rubbish, and half claim more samples than any station has."""
    to, sent = ("127.0.0.1", rig.ports["shake"]), 0

    def datagram(channel, start, samples):
        return b"{'%b', %.3f%b}" % (channel, start, b", 1" * samples)

    def flood():
        nonlocal sent
        for channel in (b"ENZ", b"ENN", b"ENE"):
            sender.sendto(datagram(channel, began + sent, 4_000), to)
            sender.sendto(bytes(60_000), to)
        sent += 1

    def station_is_heard():
        nonlocal began
        while began < time.time():
            for channel in (b"ENZ", b"ENN", b"ENE"):
                sender.sendto(datagram(channel, began, 25), to)
            began += 0.25
        parts = operator.read("/api/status")["parts"]
        return any(part["name"] == "shake" and part["level"] != "down" for part in parts)

    operator, began = rig.people.person("operator"), time.time()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        with repeating(flood):
            rig.warn()
        began = time.time()
        wait_until(station_is_heard, "the station", 30)
    rig.note(tried=6 * sent)


CASES = (
    line_connections,
    line_unfinished_frames,
    line_checks_never_read,
    line_flood_of_checks,
    line_flood_of_frames,
    downstream_connections,
    terminals_silent_at_one_address,
    terminals_silent_at_many_addresses,
    terminals_with_one_token,
    terminals_past_the_descriptors,
    terminals_that_flood,
    pair_unproven_callers,
    pair_subscribers,
    callback_connections,
    callback_tls_handshakes,
    callback_tls_strangers,
    callback_unfinished_bodies,
    callback_unfinished_headers,
    callback_flood_of_pings,
    seismometer_datagrams,
)
