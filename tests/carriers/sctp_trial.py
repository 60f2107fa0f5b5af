"""Runs in the guest: a real Link on the kernel's SCTP. It prints what it saw."""

import asyncio
import hashlib
import json
import os
import socket
import struct
import subprocess
from ipaddress import ip_address

import uvloop

from noroshi.carriers import sbcap
from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport.link import sctp_available
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from tests.carriers.probe import Probe, until
from tests.carriers.wire import cells, tais, warning
from tests.lab.cells import inventory

SCTP, SCTP_RECVRCVINFO, NOBODY = 132, 32, 65534
LARGE = sbcap.encode(warning(cells(range(65535))))
SMALL = sbcap.encode(warning(cells([0x101]), want_indication=True))


def digest(data):
    return [len(data), hashlib.sha256(data).hexdigest()]


def read_message(connection):
    """With the bare socket module, so that none of the product's code is on this end."""
    data, flags = b"", 0
    while not flags & socket.MSG_EOR:
        part, ancillary, flags, _ = connection.recvmsg(1 << 20, 256)
        assert part, "the association ended"
        data += part
    return {"ppid": struct.unpack_from("!I", ancillary[0][2], 8)[0], "digest": digest(data)}


async def accept(listener):
    connection, _ = await asyncio.to_thread(listener.accept)
    connection.setsockopt(SCTP, SCTP_RECVRCVINFO, 1)
    connection.settimeout(60)
    return connection


async def against_a_bare_socket(listener, peer, seen):
    async with Probe(peer) as probe:
        connection = await accept(listener)
        # Enough to overflow the send buffer, so that some wait in the backlog.
        seen["taken"] = [probe.link.send(data) for data in [SMALL, *[LARGE] * 22, SMALL]]
        seen["backlogged"] = probe.link.backlog_bytes > 0
        seen["read"] = [await asyncio.to_thread(read_message, connection) for _ in seen["taken"]]

        for data in (LARGE[:150_000], SMALL):
            await asyncio.to_thread(connection.send, data)
        await until(lambda: len(probe.data) == 2)
        seen["received"] = [digest(data) for data in probe.data]

        connection.close()
        connection = await accept(listener)
        await until(lambda: len(probe.states) == 3)
        probe.link.send(SMALL)
        seen["states"] = probe.states
        seen["after_reconnection"] = await asyncio.to_thread(read_message, connection)


async def against_the_lab(seen):
    core = LabCore(LabNetwork(inventory(), MmeBehaviour(None, empty_area_lists=False)))
    handset = core.network.add_handset(0)
    await core.start(transport="sctp")
    own = {"local_addresses": (ip_address("127.0.0.2"), ip_address("127.0.0.3"))}
    async with Probe(core.servers["east"].settings().model_copy(update=own)) as probe:
        probe.link.send(sbcap.encode(warning(cells(range(65535)), want_indication=True)))
        await until(lambda: len(probe.data) == 2)
        seen["lab"] = [len(sbcap.decode(probe.data[1]).cells), handset.alerts[0].text]
    await core.close()


def set_loopback(state):
    # Only the guest has a /busybox, so this cannot touch a host's network.
    subprocess.run(["/busybox", "ip", "link", "set", "lo", state], check=True)


async def against_a_silent_peer(listener, peer, seen):
    async with Probe(peer) as probe:
        with await accept(listener):
            set_loopback("down")
            await until(lambda: not probe.link.up)
            seen["silence"] = probe.link.health().level
    set_loopback("up")


async def without_privilege(listener, peer, seen):
    count = peer.max_cells_per_request
    longest = sbcap.encode(warning(cells(range(count)), "あ" * 615, tais=tais(range(count))))
    os.setuid(NOBODY)
    async with Probe(peer) as probe:
        connection = await accept(listener)
        seen["default_health"] = probe.link.health().level
        probe.link.send(longest)
        read = await asyncio.to_thread(read_message, connection)
        seen["default_arrives"] = read["digest"] == digest(longest)
    async with Probe(
        peer.model_copy(update={"max_cells_per_request": 65535, "max_request_octets": 10**6})
    ) as probe:
        health = probe.link.health()
        seen["too_large"] = [probe.link.send(LARGE), probe.link.up, health.level, health.detail]


async def main():
    seen = {"available": sctp_available()}
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, SCTP) as listener:
        listener.bind(("127.0.0.1", sbcap.PORT))
        listener.listen()
        listener.settimeout(60)
        peer = PeerSettings(name="mme", address=f"127.0.0.1:{sbcap.PORT}")
        await against_a_bare_socket(listener, peer, seen)
        await against_the_lab(seen)
        await against_a_silent_peer(listener, peer, seen)
        await without_privilege(listener, peer, seen)
    print("SEEN", json.dumps(seen), flush=True)


if __name__ == "__main__":
    uvloop.run(main())
