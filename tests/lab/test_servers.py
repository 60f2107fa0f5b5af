from dataclasses import replace

import numpy as np
import pytest

from noroshi.carriers import sbcap
from noroshi.carriers.codecs import sabp
from noroshi.carriers.pdus import Cause, FailureIndication, Indication, Response, RestartIndication
from noroshi.errors import NoroshiError
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from tests.carriers.probe import Probe, until
from tests.carriers.wire import TEXT, cells, service_areas, station, tais, warning
from tests.lab.cells import inventory
from tests.support import free_port

REFERENCE = (0x1101, 0x7000)
REQUEST = sbcap.encode(warning(cells([0x101]), tais=tais([1]), period_s=600, want_indication=True))
DONE = [Response(False, *REFERENCE, 0), Indication(False, *REFERENCE, cells([0x101]))]


@pytest.fixture
async def core():
    core = LabCore(LabNetwork(inventory()))
    await core.start(mmes_per_pool=2, any_port=free_port)
    yield core
    await core.close()


async def answers(probe, count):
    await until(lambda: len(probe.data) >= count)
    found = [sbcap.decode(data) for data in probe.data]
    probe.data.clear()
    return found


async def test_each_pool_is_served(core):
    assert [(peer.name, peer.pool, peer.kind) for peer in core.peers()] == [
        ("east", "east", "mme"),
        ("east-2", "east", "mme"),
        ("umts", "umts", "rnc"),
        ("west", "west", "mme"),
        ("west-2", "west", "mme"),
    ]


async def test_lte_and_umts_cells_that_name_no_pool_get_a_pool_each():
    unnamed = replace(inventory(), pool=np.zeros(8, dtype=np.int32), pools=("",))
    async with LabCore(LabNetwork(unnamed)) as core:
        assert [(peer.name, peer.pool) for peer in core.peers()] == [("mme", ""), ("rnc", "rnc")]


async def test_three_centres_through_two_mmes_ring_a_handset_once(core):
    handset = core.network.add_handset(0)
    first, second = core.peers()[:2]
    async with Probe(first) as a, Probe(first) as b, Probe(second) as c:
        for probe in a, b, c:
            probe.link.send(REQUEST)
        assert [await answers(probe, 2) for probe in (a, b, c)] == [DONE] * 3
    assert [alert.text for alert in handset.alerts] == [TEXT]


async def test_an_rnc_is_reached_by_sabp(core):
    areas = service_areas([0x10001])
    async with Probe(core.servers["umts"].settings()) as probe:
        probe.link.send(sabp.encode(warning(areas)))
        await until(lambda: probe.data)
    assert sabp.decode(probe.data[0])[1] == Indication(False, *REFERENCE, areas)


async def test_an_mme_can_hang_refuse_and_keep_its_indications(core):
    server = core.servers["east"]
    async with Probe(server.settings()) as probe:
        server.hang = True
        probe.link.send(REQUEST)
        await until(lambda: server.received)
        server.hang, server.refuse = False, Cause.CAPACITY_EXCEEDED
        probe.link.send(REQUEST)
        assert await answers(probe, 1) == [Response(False, *REFERENCE, 7)]
        assert core.network.on_air(0) is None
        server.refuse, server.indications = None, False
        probe.link.send(REQUEST)
        probe.link.send(REQUEST)
        assert await answers(probe, 2) == [DONE[0]] * 2


async def test_an_mme_can_restart_and_go_down(core):
    server = core.servers["east"]
    async with Probe(server.settings()) as probe:
        await until(lambda: server.connections)
        server.restart()
        await until(lambda: probe.states == [True, False, True])
        server.stop()
        await until(lambda: "cannot reach" in probe.link.health().detail)
        server.start()
        await until(lambda: probe.link.up)
        probe.link.send(REQUEST)
        assert await answers(probe, 2) == DONE


async def test_every_mme_of_its_pool_reports_a_stations_failure_and_restart(core):
    servers = [core.servers[name] for name in ("east", "east-2", "west")]
    a, b, west = (Probe(server.settings()) for server in servers)
    async with a, b, west:
        await until(lambda: all(server.connections for server in servers))
        core.network.fail_station(station(2))
        core.network.restart_station(station(2))
        core.network.fail_station(station(4))
        for probe in a, b:
            assert list(map(type, await answers(probe, 2))) == [
                FailureIndication,
                RestartIndication,
            ]
        assert await answers(west, 1) == [FailureIndication(cells([0x401]), station(4))]


async def test_a_port_in_use_is_named(core):
    port = core.servers["east"].address.port
    with pytest.raises(NoroshiError, match=f"cannot listen on 127.0.0.1:{port}"):
        await LabCore(core.network).start(first_port=port)
