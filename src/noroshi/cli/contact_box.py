"""`noroshi contact-box`: eight contacts, driven by the terminal protocol."""

import asyncio
import contextlib
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.devices.contact_box.box import ContactBox, Line
from noroshi.devices.contact_box.settings import BoxSettings, read_box
from noroshi.devices.limits import MAX_UNREAD
from noroshi.reports.model import JST

app = new_app()

TOKEN_VARIABLE = "NOROSHI_TOKEN"

TokenFile = Annotated[
    Path | None, typer.Option(help=f"A file with the site's token. Default: ${TOKEN_VARIABLE}.")
]
CaFile = Annotated[Path | None, typer.Option(help="Trust this CA, not the system's.")]
Plain = Annotated[bool, typer.Option("--plain", help="Connect without TLS.")]

_COLOURS = ("red", "yellow", "green", "magenta", "magenta", "cyan", "cyan", "cyan")


async def until_stopped() -> None:
    """Wait for Ctrl-C, SIGTERM, or the window closing. Further ones do not cut the exit short."""
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
    await stopped.wait()


def describe(line: dict[str, Any]) -> Text:
    text = Text(f"{datetime.fromtimestamp(line['time'], JST):%H:%M:%S.%f}"[:-3] + "  ", "dim")
    text = Text.assemble(text, Text("DRILL ", "bold reverse cyan") if line.get("drill") else "")
    match line["type"]:
        case "contacts":
            for number, colour in enumerate(_COLOURS, 1):
                closed = number in line["closed"]
                text.append(f"{number}{'●' if closed else '○'} ", colour if closed else "dim")
        case "listening":
            text.append(f"listening on {line['address']}")
        case "link":
            state = "connected" if line["up"] else line["detail"]
            text.append(f"centre {line['centre']}: {state}", "" if line["up"] else "yellow")
        case "board":
            text.append(f"board {line['level']} {line['detail']}", "red" * bool(line["detail"]))
        case kind:
            words = [f"{kind} {line['event'] or 'all'}"]
            if line.get("class"):
                words.append(f"intensity {line['class']}")
            if line.get("tsunami"):
                words.append(f"tsunami {line['tsunami'].replace('_', ' ')}")
            if line.get("long_period"):
                words.append(f"long-period class {line['long_period']}")
            if line.get("probability") is not None:
                words.append(f"{line['probability']:.0%} for {line['rule_class']} or more")
            if line.get("unofficial"):
                words.append("unofficial")
            if line.get("seconds_left") is not None:
                words.append(f"{line['seconds_left']:.0f} s left")
            text.append("".join(filter(str.isprintable, ", ".join(words))), "bold")
            text.append(f" ({line['verdict']})")
    return text


@contextlib.contextmanager
def printer(as_json: bool) -> Iterator[Callable[[Line], None]]:
    """Prints on a thread, so that a paused or closed window never holds up a contact."""
    lines: queue.Queue[Line | None] = queue.Queue(MAX_UNREAD)

    def work() -> None:
        with contextlib.suppress(OSError):
            while line := lines.get():
                print_json(line) if as_json else out.print(describe(line), soft_wrap=True)

    def put(line: Line | None) -> None:
        with contextlib.suppress(queue.Full):
            lines.put_nowait(line and {**line, "time": time.time()})

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield put
    finally:
        put(None)
        thread.join(2)


async def _run(settings: BoxSettings, tell: Callable[[Line], None]) -> None:
    stopped = asyncio.create_task(until_stopped())
    await asyncio.sleep(0)  # the signals are caught before any contact can close
    box = ContactBox(settings, tell)
    try:
        await box.start()
        await stopped
    finally:
        await box.close()


@app.command()
def contact_box(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="A TOML file, a patlite.properties file, or one of each."),
    ] = None,
    config: Annotated[list[Path] | None, typer.Option(help="The same, as an option.")] = None,
    listen: Annotated[
        str | None, typer.Option(help="HOST:PORT to wait on. Default: 127.0.0.1:7310.")
    ] = None,
    connect: Annotated[
        list[str] | None, typer.Option(help="A centre's HOST:PORT. Repeat it for each node.")
    ] = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    plain: Plain = False,
    drills: Annotated[bool, typer.Option("--drills", help="Let drills move the contacts.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Drive eight contacts from the terminal protocol, and open them all on exit.

    With no [board] in the configuration, the contacts are only printed.
    """
    given = {
        "listen": listen,
        "connect": connect,
        "token": token_file and {"file": token_file.absolute()},
        "ca_file": ca_file and ca_file.absolute(),
        "plain": plain,
        "drills": drills,
    }
    defaults = {"token": {"env": TOKEN_VARIABLE}}
    overrides = {key: value for key, value in given.items() if value}
    settings = read_box([*(files or []), *(config or [])], defaults, overrides)
    with printer(as_json) as tell:
        asyncio.run(_run(settings, tell))
