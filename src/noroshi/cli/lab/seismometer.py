"""`noroshi lab seismometer`: play a record as a SeedLink server or as a Raspberry Shake."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, warn
from noroshi.cli.common.waveform_options import GainOption, RateOption, SensorOption, UnitOption
from noroshi.errors import InputError
from noroshi.lab.seismometers import motion as seismometer
from noroshi.lab.seismometers.seedlink import SeedLinkServer
from noroshi.seismometers.model import Packet
from noroshi.settings import HostPort
from noroshi.shaking.formats.channel import Hints
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.limits import FASTEST_RATE_HZ, SLOWEST_RATE_HZ
from noroshi.shaking.measurement import measure
from noroshi.wording.cli import CliText

app = new_app()

_NETWORK = "XX"
Stream = Callable[[], AsyncIterator[Packet]]
Announce = Callable[[dict[str, str]], None]


@app.command("seismometer")
def play(
    files: Annotated[
        list[Path] | None, typer.Argument(help="A record. With none, one is generated.")
    ] = None,
    seedlink: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve SeedLink here; play once a client asks."),
    ] = None,
    shake: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Send Raspberry Shake UDP there.")
    ] = None,
    station: Annotated[str, typer.Option(help="The SeedLink station code.")] = "LAB",
    intensity: Annotated[float, typer.Option(min=-1, max=7.5, help="Of a generated record.")] = 5.2,
    after: Annotated[
        float, typer.Option(min=0, help="Seconds of quiet after the record; inf never ends.")
    ] = 30.0,
    speed: Annotated[
        float, typer.Option(min=0.01, max=1000, help="Above 1, time stamps outrun the clock.")
    ] = 1.0,
    lose: Annotated[float, typer.Option(min=0, max=0.99, help="Share of packets lost.")] = 0.0,
    repeat: Annotated[float, typer.Option(min=0, max=1, help="Share sent twice.")] = 0.0,
    delay: Annotated[float, typer.Option(min=0, max=1, help="Share sent a second late.")] = 0.0,
    unit: UnitOption = None,
    rate: RateOption = None,
    gain: GainOption = None,
    sensor: SensorOption = None,
    json: JsonFlag = False,
) -> None:
    """Play a strong-motion record, or a generated one, as a seismometer would send it."""
    if (seedlink is None) == (shake is None):
        raise InputError(CliText.SEEDLINK_OR_SHAKE())
    if not (station.isascii() and station.isalnum() and len(station) <= 5):
        raise InputError(CliText.BAD_STATION_CODE(station=station))
    if math.isnan(intensity + after + speed):
        raise InputError(CliText.NOT_NUMBERS())
    if files:
        waveform = read_waveform(files, Hints(unit, rate, gain, sensor))
    elif SLOWEST_RATE_HZ <= (rate := rate or 100.0) <= FASTEST_RATE_HZ:
        waveform = seismometer.generated_waveform(intensity, rate_hz=rate)
    else:
        raise InputError(CliText.BAD_RATE(lowest=SLOWEST_RATE_HZ, highest=FASTEST_RATE_HZ))
    measured = measure(waveform)
    for problem in measured.problems:
        warn(problem)

    def stream() -> AsyncIterator[Packet]:
        packets = seismometer.packets(waveform, time.time(), after)
        faults = seismometer.StreamFaults(lose, repeat, delay)
        return seismometer.paced(seismometer.with_faults(packets, faults), speed)

    def announce(source: dict[str, str]) -> None:
        if json:
            print_json(
                {"intensity": measured.intensity, "gain": seismometer.GAIN, "source": source}
            )
            return
        keys = ", ".join(f'{key} = "{value}"' for key, value in source.items())
        out.print(f"Playing {waveform.duration_s:g} s of intensity {measured.intensity:.1f}.")
        out.print("To receive it, give a station:")
        out.print(f"  gain = {seismometer.GAIN:g}\n  source = {{ {keys} }}", soft_wrap=True)

    with suppress(KeyboardInterrupt):
        if seedlink is not None:
            asyncio.run(_serve(HostPort.parse(seedlink), station.upper(), stream, announce))
        else:
            target = HostPort.parse(shake)
            announce({"kind": "raspberry-shake", "listen": str(target)})
            asyncio.run(seismometer.send_as_shake(stream(), target))


async def _serve(address: HostPort, station: str, stream: Stream, announce: Announce) -> None:
    server = SeedLinkServer(_NETWORK, [station])
    bound = await server.start(address)
    try:
        announce(
            {"kind": "seedlink", "server": str(bound), "network": _NETWORK, "station": station}
        )
        await server.subscribed.wait()
        async for packet in stream():
            server.publish(station, packet)
    finally:
        await server.close()
