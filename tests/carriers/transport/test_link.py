import asyncio
import errno
import socket

import pytest
from pydantic import ValidationError

from noroshi.carriers import sbcap
from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport import sctp
from noroshi.carriers.transport.link import PeerLink
from tests.carriers.probe import Probe, until
from tests.carriers.wire import cells, warning

SMALL = sbcap.encode(warning(cells([1])))
LARGE = sbcap.encode(warning(cells(range(65535))))


@pytest.fixture
def bound():
    """A port of ours, on which nobody listens yet."""
    with socket.socket() as sock:
        sock.bind(("127.0.0.1", 0))
        sock.settimeout(60)
        yield sock


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        sock.settimeout(60)
        yield sock


def address(sock):
    return f"127.0.0.1:{sock.getsockname()[1]}"


def peer(sock, **more):
    return PeerSettings(**{"name": "mme", "transport": "tcp", "address": address(sock)} | more)


def accept(listener):
    connection = listener.accept()[0]
    connection.settimeout(60)
    return connection


def read_to_end(connection):
    with connection.makefile("rb") as stream:
        return stream.read()


async def test_a_request_is_written_before_the_loop_turns_again(listener):
    async with Probe(peer(listener)) as probe:
        with accept(listener) as connection:
            assert probe.link.send(SMALL)
            assert connection.recv(1000) == SMALL
            assert probe.link.health().level == "ok"


async def test_a_backlog_leaves_in_order_even_when_the_link_is_closing(listener):
    async with Probe(peer(listener)) as probe:
        connection, sent = accept(listener), []
        while probe.link.backlog_bytes < len(LARGE):
            sent += [LARGE, SMALL]
            assert probe.link.send(LARGE) and probe.link.send(SMALL)
        reading = asyncio.create_task(asyncio.to_thread(read_to_end, connection))
    with connection:
        assert await reading == b"".join(sent)
    assert probe.states == [True]


async def test_a_peer_that_stops_reading_is_cut_off_and_called_again(listener):
    async with Probe(peer(listener)) as probe:
        assert not all(probe.link.send(LARGE) for _ in range(200))
        assert "stalled" in probe.link.health().detail
        assert (probe.link.up, probe.states) == (False, [True])
        await until(lambda: probe.states == [True, False, True])
        assert probe.link.backlog_bytes == 0


async def test_a_reset_discards_what_was_not_sent(listener):
    async with Probe(peer(listener)) as probe:
        with accept(listener) as connection:
            probe.link.send(LARGE)
            probe.link.reset("no answer")
            assert probe.link.health().detail == "no answer"
            with pytest.raises(ConnectionResetError):
                read_to_end(connection)
        await until(lambda: probe.states == [True, False, True])


async def test_a_peer_that_starts_late_is_found(bound):
    async with Probe(peer(bound), wait=False) as probe:
        await until(lambda: "cannot reach" in probe.link.health().detail)
        assert (probe.link.send(SMALL), probe.link.health().level) == (False, "down")
        bound.listen()
        await until(lambda: probe.states == [True])


async def test_further_addresses_are_tried_in_turn(bound, listener):
    async with Probe(peer(bound, other_addresses=[address(listener)])) as probe:
        assert address(listener) in probe.link.health().detail


async def test_messages_arrive_whole_and_another_protocol_drops_the_link(listener):
    async with Probe(peer(listener)) as probe:
        with accept(listener) as connection:
            await asyncio.to_thread(connection.sendall, SMALL + LARGE + SMALL + b"HTTP/1.1 400")
            await until(lambda: len(probe.states) > 1)
        assert probe.data == [SMALL, LARGE, SMALL]


async def test_a_fault_in_a_callback_does_not_end_the_link(listener):
    calls = []

    def faulty(value):
        calls.append(value)
        raise RuntimeError

    link = PeerLink(peer(listener), faulty, faulty)
    link.start()
    await until(lambda: link.up)
    with accept(listener) as connection:
        connection.sendall(SMALL * 2)
    await until(lambda: len(calls) == 5)
    await link.close()
    assert calls == [True, SMALL, SMALL, False, True]


async def test_a_kernel_without_sctp_is_explained(bound, monkeypatch):
    class WithoutSctp(socket.socket):
        def __init__(self, family=-1, kind=-1, protocol=-1, **more):
            if protocol == sctp.IPPROTO_SCTP:
                raise OSError(errno.EPROTONOSUPPORT, "Protocol not supported")
            super().__init__(family, kind, protocol, **more)

    monkeypatch.setattr(socket, "socket", WithoutSctp)
    assert not sctp.sctp_available()
    async with Probe(peer(bound, transport="sctp"), wait=False) as probe:
        await until(lambda: "modprobe sctp" in probe.link.health().detail)


def test_a_peer_takes_its_pool_from_its_name_and_its_transport_from_its_kind():
    mme = PeerSettings(name="a", address="127.0.0.1:29168")
    rnc = PeerSettings(name="b", address="127.0.0.1:3452", kind="rnc", pool="")
    assert [(p.pool, p.transport) for p in (mme, rnc)] == [("a", "sctp"), ("", "tcp")]


@pytest.mark.parametrize(
    "mistake",
    [{"kind": "rnc", "transport": "sctp"}, {"address": ":0"}, {"max_cells_per_request": 65536}],
)
def test_a_peer_that_could_never_work_is_refused(mistake):
    with pytest.raises(ValidationError):
        PeerSettings(**{"name": "a", "address": "127.0.0.1:29168"} | mistake)


async def test_a_peer_is_called_from_its_local_address(bound):
    bound.listen()
    async with Probe(peer(bound, local_addresses=["::1", "127.0.0.2"])):
        connection, (host, _) = bound.accept()
        connection.close()
    assert host == "127.0.0.2"


async def test_local_addresses_that_cannot_be_used_are_named(bound):
    bound.listen()
    async with Probe(peer(bound, local_addresses=["::1"]), wait=False) as probe:
        await until(lambda: "local_addresses (::1)" in probe.link.health().detail)
