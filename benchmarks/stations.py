"""How many 100 Hz stations one core holds.

A real `SeismicNetwork` receives 500 stations over loopback, in real time, from another process.
All of them shake at once, the worst case, and every packet is a quarter of a second of one
component. The ratio is the network's CPU time over the time that passed: below 1, it keeps up.
Closing, which measures and writes every station's record, is timed apart.
"""

import asyncio
import multiprocessing
import socket
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import uvloop

from noroshi.lab.seismometers.motion import GAIN, generated_waveform, paced, packets, shake_datagram
from noroshi.lab.seismometers.seedlink import SeedLinkServer
from noroshi.seismometers.network import SeismicNetwork
from noroshi.seismometers.settings import StationSettings
from noroshi.settings import LOOPBACK, HostPort

CODES = [f"S{number}" for number in range(500)]


def motion(seconds):
    return paced(packets(generated_waveform(5.5, seconds=seconds), time.time()))


async def send_shake(pipe, seconds):
    with ExitStack() as stack:
        holders = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in CODES]
        for holder in holders:
            holder.bind((LOOPBACK, 0))
        addresses = [HostPort(*holder.getsockname()) for holder in holders]
    pipe.send([{"kind": "raspberry-shake", "listen": str(address)} for address in addresses])
    pipe.recv()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        async for packet in motion(seconds):
            datagram = shake_datagram(packet)
            for address in addresses:
                sender.sendto(datagram, address)
    pipe.send("done")


async def send_seedlink(pipe, seconds):
    server = SeedLinkServer("XX", CODES)
    source = {"kind": "seedlink", "server": str(await server.start(HostPort(LOOPBACK, 0)))}
    pipe.send([{**source, "network": "XX", "station": code} for code in CODES])
    await server.subscribed.wait()
    async for packet in motion(seconds):
        for code in CODES:
            server.publish(code, packet)
    pipe.send("done")
    await asyncio.Event().wait()  # the receiver ends this process when it has closed


def send(sender, pipe, seconds):
    uvloop.run(sender(pipe, seconds))


async def receive(pipe, seconds, folder):
    stations = [
        StationSettings(id=code, lat=35, lon=137, gain=GAIN, source=source)
        for code, source in zip(CODES, pipe.recv(), strict=True)
    ]
    rounds, records = [], []
    network = SeismicNetwork(stations, folder, lambda _: rounds.append(1), records.append)
    await network.start()
    pipe.send("go")
    await asyncio.sleep(1)
    rounds.clear()
    began, began_cpu = time.perf_counter(), time.process_time()
    if not await asyncio.to_thread(pipe.poll, 10 * seconds):
        raise TimeoutError("the sender never finished")
    passed, cpu = time.perf_counter() - began, time.process_time() - began_cpu
    readings_per_s = len(rounds) / passed
    await asyncio.sleep(0.6)
    lost = sum(reading.lost for reading in network.readings())
    began = time.perf_counter()
    await network.close()
    closing_s = time.perf_counter() - began
    assert [record.intensity >= 5.4 for record in records] == [True] * len(CODES)
    # A sender that falls behind must not flatter us, so time is counted in samples sent.
    load = cpu / min(passed, seconds - 1)
    return {
        "ratio": round(load, 3),
        "target": 1,
        "stations": len(CODES),
        "stations_per_core": int(len(CODES) / load),
        "readings_per_s": round(readings_per_s, 2),
        "packets_lost": lost,
        "closing_s": round(closing_s, 2),
    }


def run(quick):
    seconds, context = 7 if quick else 40, multiprocessing.get_context("spawn")
    for name, sender in (("shake", send_shake), ("seedlink", send_seedlink)):
        ours, theirs = context.Pipe()
        process = context.Process(target=send, args=(sender, theirs, seconds), daemon=True)
        process.start()
        theirs.close()
        try:
            with tempfile.TemporaryDirectory() as folder:
                figures = uvloop.run(receive(ours, seconds, Path(folder)))
        finally:
            process.kill()
            process.join()
        yield {"name": f"stations_{name}_vs_real_time", **figures}
