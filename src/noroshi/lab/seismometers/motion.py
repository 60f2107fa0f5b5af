"""An emulated accelerometer: ground motion, played as SeedLink or as a Raspberry Shake."""

import asyncio
import math
import random
import time
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from noroshi.errors import NoroshiError
from noroshi.seismometers.model import Packet
from noroshi.settings import HostPort
from noroshi.shaking.measurement import centred, instrumental_intensity
from noroshi.shaking.waveform import Waveform
from noroshi.wording.lab import LabText

# Counts per m/s2: about that of a 24-bit logger that reaches 2 g.
GAIN = 400_000.0
PACKET_S = 0.25
ORIENTATIONS = "NEZ"
_NOISE_GAL = 0.02


def generated_waveform(
    intensity: float, *, rate_hz: float = 100.0, seconds: float = 60.0, seed: int = 0
) -> Waveform:
    """Noise shaped like a near earthquake: quiet, a P wave, an S wave, and a coda."""
    count = round(seconds * rate_hz)
    hz = fft.rfftfreq(count, 1 / rate_hz)
    noise = fft.rfft(np.random.default_rng(seed).standard_normal((3, count)))
    motion = fft.irfft(noise * hz**2 / (1 + hz**2) / (1 + (hz / 6) ** 4), count)

    def wave(arrival: float, rise: float) -> np.ndarray:
        age = np.maximum(np.arange(count) / count - arrival, 0) / rise
        return np.asarray(age * np.exp(1 - age))

    envelope = np.outer([0.12, 0.12, 0.25], wave(0.08, 0.03))
    envelope += np.outer([1.0, 1.0, 0.4], wave(0.17, 0.04))
    gal = centred(motion * envelope)
    gal *= 10 ** ((intensity - instrumental_intensity(gal, rate_hz)) / 2)
    return Waveform(np.asarray(gal, np.float64), rate_hz, station="LAB")


@dataclass(frozen=True, slots=True)
class StreamFaults:
    """The share of packets to which each thing happens."""

    lose: float = 0.0
    repeat: float = 0.0
    delay: float = 0.0  # by a second
    seed: int = 0


def packets(waveform: Waveform, start: float, after_s: float = 0.0) -> Iterator[Packet]:
    """The waveform's counts from `start`, then a sensor's noise for `after_s` (or for ever)."""
    rate, size = waveform.rate_hz, max(round(PACKET_S * waveform.rate_hz), 1)
    motion, noise = centred(waveform.gal), np.random.default_rng(0)
    first = 0
    while first < motion.shape[1] + after_s * rate:
        gal = noise.normal(0, _NOISE_GAL, (3, size))
        part = motion[:, first : first + size]
        gal[:, : part.shape[1]] += part
        for component, counts in enumerate(np.rint(gal * GAIN / 100).astype(np.int32)):
            yield Packet(component, start + first / rate, rate, counts)
        first += size


def with_faults(stream: Iterator[Packet], faults: StreamFaults) -> Iterator[Packet]:
    chance = random.Random(faults.seed).random
    held: list[Packet] = []
    for packet in stream:
        while held and held[0].start + 1 <= packet.start:
            yield held.pop(0)
        if chance() < faults.lose:
            continue
        if chance() < faults.delay:
            held.append(packet)
            continue
        yield packet
        if chance() < faults.repeat:
            yield packet
    yield from held


async def paced(stream: Iterator[Packet], speed: float = 1.0) -> AsyncIterator[Packet]:
    """Each packet once its last sample has been taken, `speed` times as fast as life."""
    began, origin = time.monotonic(), math.nan
    for packet in stream:
        origin = packet.start if math.isnan(origin) else origin
        due = (packet.start - origin + len(packet.counts) / packet.rate_hz) / speed
        await asyncio.sleep(max(began + due - time.monotonic(), 0))
        yield packet


def shake_datagram(packet: Packet) -> bytes:
    counts = ", ".join(map(str, packet.counts.tolist()))
    return f"{{'EN{ORIENTATIONS[packet.component]}', {packet.start:.3f}, {counts}}}".encode()


async def send_as_shake(stream: AsyncIterator[Packet], target: HostPort) -> None:
    try:
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            asyncio.DatagramProtocol, remote_addr=(target.host, target.port)
        )
    except OSError as error:
        raise NoroshiError(
            LabText.CANNOT_SEND(address=target, cause=error.strerror or error)
        ) from None
    try:
        async for packet in stream:
            transport.sendto(shake_datagram(packet))
    finally:
        transport.close()
