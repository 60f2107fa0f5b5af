"""The network over real loopback sockets. The SeedLink client is EarthScope's, not ours."""

import asyncio
import os
import socket
import sys
import time
from contextlib import asynccontextmanager

import orjson
import pytest

from noroshi.errors import InputError
from noroshi.lab.seismometers.motion import paced, packets, send_as_shake
from noroshi.lab.seismometers.seedlink import SeedLinkServer
from noroshi.seismometers.archive import Archive
from noroshi.seismometers.events import Origin, event_of
from noroshi.seismometers.model import ShakingRecord
from noroshi.seismometers.network import SeismicNetwork
from noroshi.seismometers.settings import RetentionSettings, check_stations
from noroshi.settings import HostPort
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.measurement import measure
from noroshi.shaking.waveform import Waveform
from tests.seismometers.stations import seedlink, shake
from tests.shaking.records import START, circling
from tests.support import free_port

QUAKE = Waveform(circling(seconds=9), 100.0)
ANY_PORT = HostPort("127.0.0.1", 0)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


@asynccontextmanager
async def running(stations, folder, on_readings=lambda readings: None):
    records = []
    network = SeismicNetwork(stations, folder, on_readings, records.append)
    await network.start()
    try:
        yield network, records
    finally:
        await network.close()


def udp_socket():
    holder = socket.socket(type=socket.SOCK_DGRAM)
    holder.bind(ANY_PORT)
    return holder


async def test_a_shake_is_heard_and_its_open_record_survives_closing(tmp_path):
    port, told = free_port(), []
    stations = [
        shake("ours", port, "127.0.0.1", silent_after_s=120),
        shake("other", port, "127.0.0.2"),
    ]
    async with running(stations, tmp_path, told.append) as (network, records):
        start = round(time.time()) - 9
        await send_as_shake(paced(packets(QUAKE, start), 100), HostPort("127.0.0.1", port))
        await until(lambda: network.readings()[0].at == start + 9)
        assert told[-1][0].intensity == pytest.approx(4.63, abs=0.02)
        assert [part.level for part in network.health()] == ["ok", "ok", "down", "ok"]
    (record,) = records
    assert (record.station, record.start, record.end) == ("ours", start, start + 9)
    assert measure(read_waveform([record.path])).intensity == record.intensity == 4.6
    assert (record.pga_gal, record.pgv_cm_s) == pytest.approx((100, 7.96), rel=0.01)


async def test_seedlink_resumes_after_a_broken_link_and_loses_nothing(tmp_path):
    server = SeedLinkServer("XX", ["LAB", "CALM"])
    address = await server.start(ANY_PORT)
    stations = [seedlink(code, address, code) for code in ("LAB", "CALM", "NONE")]
    async with running(stations, tmp_path) as (network, records):
        await until(server.subscribed.is_set)
        stream = list(packets(QUAKE, START, 35))
        for packet in stream[:40]:
            server.publish("LAB", packet)
        await until(lambda: network.readings()[0].recording)
        server.hang_up()
        for packet in stream[40:]:
            server.publish("LAB", packet)
        await until(lambda: records)
        first, calm, unknown = network.readings()
        assert (first.lost, first.repeated, calm.state, unknown.state) == (0, 0, *["waiting"] * 2)
    await server.close()
    assert [(r.station, r.intensity, r.problems) for r in records] == [("LAB", 4.6, ())]


@pytest.mark.parametrize("turns", range(4))
async def test_closing_ends_a_seedlink_link_in_full_flow(tmp_path, turns):
    server = SeedLinkServer()
    stations = [seedlink("a", await server.start(ANY_PORT))]
    async with asyncio.timeout(60), running(stations, tmp_path) as (network, _):
        await until(server.subscribed.is_set)
        for packet in packets(QUAKE, START, 60):
            server.publish("LAB", packet)
        for _ in range(20 + turns):
            await asyncio.sleep(0)
    await server.close()
    assert network.health()[0].level == "ok"


async def test_the_lab_command_plays_to_the_network(tmp_path):
    program = "from noroshi.cli.lab.seismometer import app; app()"
    options = "--seedlink 127.0.0.1:0 --intensity 3.25 --speed 100 --repeat 0.1 --json".split()  # noqa: SIM905
    lab = await asyncio.create_subprocess_exec(
        sys.executable, "-c", program, *options, stdout=asyncio.subprocess.PIPE
    )
    try:
        source = orjson.loads(await lab.stdout.readline())["source"]
        async with running([seedlink("lab", source["server"])], tmp_path) as (network, records):
            await until(lambda: records)
            assert (records[0].intensity, await lab.wait()) == (3.2, 0)
            await until(lambda: network.health()[0].level == "down")
            assert network.readings()[0].repeated > 0
    finally:
        if lab.returncode is None:
            lab.kill()
            await lab.wait()


async def test_a_taken_port_an_unwritable_folder_and_a_bad_listener_stop_nothing(tmp_path):
    (tmp_path / "file").touch()
    with udp_socket() as holder:
        port = free_port()
        stations = [shake("blocked", holder.getsockname()[1]), shake("fine", port)]
        async with running(stations, tmp_path / "file", lambda _: 1 / 0) as (network, records):
            await send_as_shake(paced(packets(QUAKE, START), 100), HostPort("127.0.0.1", port))
            await until(lambda: network.readings()[1].at == START + 9)
    assert [(record.intensity, record.path) for record in records] == [(4.6, None)]
    assert "cannot listen" in network.health()[0].detail
    assert "cannot keep a waveform" in network.health()[-1].detail


def test_retention_deletes_the_old_and_the_excess_and_nothing_else(tmp_path):
    (notes := tmp_path / "mine.mseed").touch()
    os.utime(notes, (0, 0))
    archive = Archive(tmp_path, RetentionSettings(days=10, megabytes=0.025))
    kept = [archive.keep(Waveform(QUAKE.gal, 100.0, START, "a")) for _ in range(3)]
    for day, path in enumerate(kept):
        os.utime(path, (START, START + day * 86400))
    archive.prune(START + 3 * 86400)
    assert set(tmp_path.iterdir()) == {notes, *kept[1:]}
    archive.prune(START + 11.5 * 86400)
    assert set(tmp_path.iterdir()) == {notes, kept[2]}


@pytest.mark.parametrize(
    "stations",
    [
        [shake("a", 1), shake("A", 2)],
        [shake("a", 1), shake("b", 1, "127.0.0.2")],
        [seedlink("a", "127.0.0.1:1"), seedlink("b", "127.0.0.1:1")],
    ],
)
def test_one_sensor_cannot_count_as_two(stations):
    with pytest.raises(InputError, match=r"the id|same source"):
        check_stations(stations)


def tied(peak_s, intensity, *origins):
    peak_at = START + peak_s
    record = ShakingRecord("a", peak_at - 30, peak_at + 60, peak_at, intensity, 50, 5, (), None)
    return event_of(record, 35.1, 137.1, origins)


SURUGA = Origin("suruga", START, 34.79, 138.50, 23, 6.5)  # 132 km away: the S wave takes 37 s


def test_a_record_is_tied_only_while_the_waves_are_passing():
    assert [tied(s, 3.0, SURUGA) for s in (2, 39, 400)] == [None, "suruga", None]


def test_two_quakes_seconds_apart_are_told_apart_2018_01_05():
    near = Origin("near", START + 3, 35.2, 137.2, 10, 4.0)
    assert [tied(s, 2.5, SURUGA, near) for s in (9, 39)] == ["near", "suruga"]


def test_a_knock_is_not_blamed_on_a_small_far_quake():
    assert tied(39, 5.0, Origin("small", START, 34.79, 138.50, 23, 3.0)) is None


async def test_a_rise_is_reported_without_waiting_for_the_next_round(tmp_path, monkeypatch):
    monkeypatch.setattr("noroshi.seismometers.network.READING_INTERVAL_S", 3600)
    port, rises, records = free_port(), [], []
    stations = [shake("ours", port, silent_after_s=120), shake("idle", free_port())]
    network = SeismicNetwork(stations, tmp_path, list, records.append, on_rises=rises.extend)
    await network.start()
    try:
        stream = paced(packets(QUAKE, round(time.time()) - 9), 100)
        await send_as_shake(stream, HostPort("127.0.0.1", port))
        await until(lambda: rises and rises[-1].intensity > 4.5)
    finally:
        await network.close()
    assert {rise.station for rise in rises} == {"ours"}
    # A tall building hardly follows shaking as quick as this.
    assert (records[0].long_period_class, 0.1 < records[0].sva_cm_s < 5) == (0, True)
