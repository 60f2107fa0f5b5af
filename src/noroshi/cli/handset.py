"""`noroshi handset`: one phone's relay, with UDP for its radio."""

import asyncio
import signal
import time
import unicodedata
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.errors import InputError
from noroshi.relay import frames
from noroshi.relay.handset import Action, Alert, Drop, End, Handset, Transmit
from noroshi.relay.keys import read_ring
from noroshi.relay.limits import MAX_ENVELOPE_OCTETS
from noroshi.relay.udp import UdpHandset
from noroshi.reports.model import JST
from noroshi.settings import HostPort
from noroshi.tables.text import read_bytes
from noroshi.wording.cli import CliText

app = new_app()

_STYLES = {"alert": "bold red", "drop": "yellow", "send": "dim"}


def _describe(action: Action) -> dict[str, Any] | None:
    if isinstance(action, Transmit):
        is_hello = isinstance(frames.decode(action.frame), frames.Hello)
        return None if is_hello else {"event": "send", "octets": len(action.frame)}
    if isinstance(action, Drop):
        return {"event": "drop", "reason": action.reason}
    notice = action.notice
    named = {"identifier": notice.identifier, "serial": notice.serial}
    if isinstance(action, Alert):
        return {"event": "alert" if action.sound else "text", **named, "text": notice.text}
    if isinstance(action, End):
        return {"event": "end", **named, "reason": action.reason}
    return {"event": "carry", **named, "kind": notice.kind.name.lower()}


def _print(line: dict[str, Any] | None, as_json: bool) -> None:
    if line is None:
        return
    if as_json:
        print_json({"time": time.time(), **line})
        return
    details = "  ".join(f"{name} {value}" for name, value in line.items() if name != "event")
    clock = datetime.now(JST).strftime("%H:%M:%S")
    out.print(f"{clock}  {line['event']:<5}  {details}", style=_STYLES.get(line["event"]))


def _position(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        lat, lon = map(float, unicodedata.normalize("NFKC", text).replace(",", " ").split())
        if abs(lat) <= 90 and abs(lon) <= 180:
            return lat, lon
    raise InputError(CliText.BAD_POSITION(text=text))


@app.command()
def handset(
    trust: Annotated[Path, typer.Option(help="The public file from `noroshi keys new`.")],
    listen: Annotated[str, typer.Option(help="HOST:PORT of this phone's radio.")] = ":0",
    peer: Annotated[
        list[str] | None, typer.Option(help="HOST:PORT of a phone in range. Repeat for more.")
    ] = None,
    cell: Annotated[
        str | None, typer.Option(help="HOST:PORT at which a datagram is an envelope from a cell.")
    ] = None,
    envelope: Annotated[
        list[Path] | None, typer.Option(help="Start with this envelope, as if a cell had sent it.")
    ] = None,
    at: Annotated[str | None, typer.Option(help="This phone's LAT,LON.")] = None,
    listen_for: Annotated[
        float, typer.Option(min=0, help="Seconds of listening, as after an earthquake warning.")
    ] = 3600,
    stop_after: Annotated[
        float | None, typer.Option(min=0, help="Exit after these seconds.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run one phone's relay protocol, with UDP for its radio."""
    core = Handset(read_ring(trust).trust())
    peers = [HostPort.parse(address) for address in peer or ()]
    envelopes = [read_bytes(path, MAX_ENVELOPE_OCTETS) for path in envelope or ()]
    if at:
        core.move(*_position(at), time.time())

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        with closing(UdpHandset(core, lambda action: _print(_describe(action), as_json))) as phone:
            ready = {"listen": str(phone.open_sidelink(HostPort.parse(listen), peers))}
            if cell:
                ready["cell"] = str(phone.open_cell(HostPort.parse(cell)))
            _print({"event": "ready", **ready}, as_json)
            phone.act(core.listen(time.time() + listen_for, time.time()))
            for octets in envelopes:
                phone.act(core.from_network(octets, time.time()))
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), stop_after)

    asyncio.run(run())
