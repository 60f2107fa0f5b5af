"""`noroshi lab devices`: emulated towers, relay boards, a webhook and a chat service."""

import asyncio
import base64
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.lab.devices import boards as devices
from noroshi.reports.model import JST

app = new_app()

Line = dict[str, Any]
Show = Callable[[Line], None]

_TOWER_CHANNELS = ("red", "amber", "green", "blue", "white", "buzzer")


def _moved(show: Show, name: str, change: devices.ContactChange) -> None:
    channel = _TOWER_CHANNELS[change.channel] if name == "tower" else f"relay {change.channel}"
    show({"time": change.at, "device": name, "channel": channel, "on": change.level > 0})


def _posted(show: Show, message: Line) -> None:
    show({"time": time.time(), "device": "hook", "message": message})


def _said(show: Show, text: str) -> None:
    show({"time": time.time(), "device": "chat", "text": text})


def _describe(line: Line) -> None:
    if message := line.get("message"):
        facts = (message.get(key) for key in ("type", "hazard", "site", "class", "tsunami"))
        what = "DRILL " * bool(message.get("drill")) + " ".join(map(str, filter(None, facts)))
    elif "text" in line:
        what = line["text"].replace("\n", " / ")
    else:
        what = f"{line['channel']} {'ON' if line['on'] else 'off'}"
    when = f"{datetime.fromtimestamp(line['time'], JST):%H:%M:%S.%f}"[:-3]
    # As a comment, so that all that is printed stays a valid configuration.
    text = "".join(filter(str.isprintable, f"# {when}  {line['device']:<7} {what}"))
    out.print(text, soft_wrap=True)
    sys.stdout.flush()


async def _start(stack: AsyncExitStack, show: Show) -> dict[str, Line]:
    """The keys of each one's output, by its name."""
    from noroshi.lab.devices.chat import ChatServer
    from noroshi.lab.devices.webhook import WebhookReceiver

    start, moved = stack.enter_async_context, partial(partial, _moved, show)
    tower = await start(devices.Tower(on_change=moved("tower")))
    press = await start(devices.ModbusTcpBoard(on_change=moved("press")))
    key_file = Path(stack.enter_context(TemporaryDirectory(prefix="noroshi-"))) / "hook.secret"
    key_file.write_text(key := f"whsec_{base64.b64encode(secrets.token_bytes(24)).decode()}")
    hook = await start(WebhookReceiver(key, on_message=partial(_posted, show)))
    chat = await start(ChatServer(lambda post: _said(show, post.text)))
    (url_file := key_file.with_name("chat.url")).write_text(chat.url("slack"))
    gate = await start(devices.ModbusRtuOverTcpBoard(on_change=moved("gate")))
    outputs: dict[str, Line] = {
        "tower": {"kind": "patlite-pns", "address": str(tower.address), "buzzer": 1},
        "press": {"kind": "modbus-tcp", "address": str(press.address)},
        "hook": {"kind": "webhook", "url": hook.url, "secret": {"file": str(key_file)}},
        "gate": {"kind": "modbus-rtu-over-tcp", "address": str(gate.address)},
        "chat": {"kind": "chat", "service": "slack", "url": {"file": str(url_file)}},
    }
    if sys.platform != "win32":
        for name, kind, board in (
            ("rtu", "modbus-rtu", devices.ModbusRtuBoard(moved("rtu"))),
            ("lcus", "lcus", devices.LcusBoard(moved("lcus"))),
            ("numato", "numato", devices.NumatoBoard(moved("numato"))),
        ):
            outputs[name] = {"kind": kind, "port": (await start(board)).port}
    return outputs


async def _run(site: str | None, json: bool) -> None:
    # Late: `noroshi lab` imports this module.
    from noroshi.cli.contact_box import until_stopped
    from noroshi.cli.lab import toml_table

    stopped = asyncio.create_task(until_stopped())
    async with AsyncExitStack() as stack:
        started = await _start(stack, print_json if json else _describe)
        common = {"site": site, "drills": True} if site else {"drills": True}
        outputs = [{"name": name, **keys, **common} for name, keys in started.items()]
        config = "".join(toml_table("[[outputs]]", **output) for output in outputs)
        if json:
            print_json({"outputs": outputs, "config": config})
        else:
            print(f"{config}# Put these in your configuration. Ctrl-C ends them.", flush=True)
        await stopped


@app.command("devices")
def run_devices(
    site: Annotated[
        str | None, typer.Option(help="The site that owns them. Default: every site shares them.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Run a signal tower, relay boards, a webhook receiver and a chat service on loopback.

    It prints them as configuration, and then what each is told.
    """
    asyncio.run(_run(site, json))
