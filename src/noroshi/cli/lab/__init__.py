"""`noroshi lab`: emulated providers and an emulated network, for a node to be pointed at."""

import asyncio
import importlib
import signal
import sys
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.cli.common.toml import toml_table
from noroshi.config.model import Config
from noroshi.engine.tables import load_inventory
from noroshi.errors import InputError
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.feeds.open import open_feed
from noroshi.feeds.telegram import Telegram
from noroshi.lab.feeds.atom import AtomServer
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.lab.mobile.behaviour import LIVE
from noroshi.lab.mobile.ring_log import RingLog
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from noroshi.places.gazetteer import Places
from noroshi.settings import HostPort
from noroshi.wording.cli import CliText

__all__ = ["app", "peer_tables", "toml_table"]

app = new_app()
for _name in ("seismometer", "devices", "feeds", "pair", "campaign"):
    app.registered_commands += importlib.import_module(
        f"noroshi.cli.lab.{_name}"
    ).app.registered_commands

_KEY = "lab"


def peer_tables(core: LabCore) -> str:
    keys = {"name", "kind", "address", "transport", "pool"}
    return "".join(toml_table("[[peers]]", **p.model_dump(include=keys)) for p in core.peers())


def _write(path: Path, text: str) -> None:
    marker = "# Written by `noroshi lab`, anew each time it starts.\n"
    try:
        if path.exists() and not path.read_bytes().startswith(marker.encode()):
            raise InputError(CliText.NOT_THE_LABS_FILE(), source=path)
        path.write_text(f"{marker}\n{text}", encoding="utf-8")
        path.with_suffix(".key").write_text(_KEY)
    except OSError as error:
        raise InputError(CliText.CANNOT_WRITE(cause=error.strerror), source=path) from None


async def _run(cells: Path | None, listen: HostPort, config_path: Path, json: bool) -> None:
    config, places = Config().having("cells", table=cells), Places.built_in()
    network = LabNetwork(load_inventory(config, places)[0], LIVE)
    RingLog(network, print_json if json else lambda ring: out.print(RingLog.line(ring)))
    providers = (jma := JmaProvider(), dmdata := DmdataServer(api_key=_KEY), atom := AtomServer())

    def publish(telegram: Telegram) -> asyncio.Future[bool]:
        jma.publish(telegram.body, test=telegram.test)
        dmdata.publish(telegram.body)
        atom.publish(telegram.body)
        (done := asyncio.get_running_loop().create_future()).set_result(True)
        return done

    inlet = open_feed(JmaSocketSettings(name="lab", listen=listen), publish)
    async with AsyncExitStack() as stack:
        core = await stack.enter_async_context(LabCore(network))
        for server in (*providers, inlet):
            await server.start()
            stack.push_async_callback(server.close)
        key = {"file": config_path.with_suffix(".key").name}
        _write(
            config_path,
            toml_table("[node]", data=f"{config_path.stem}-data")
            + (toml_table("[cells]", table=cells.absolute()) if cells else "")
            + toml_table("[[feeds]]", kind="jma-socket", name="line", connect=jma.address)
            + toml_table("[[feeds]]", kind="dmdata", name="dmdata", url=dmdata.url, api_key=key)
            + toml_table("[[feeds]]", kind="atom", name="atom", url=atom.url, interval_s=5)
            + peer_tables(core),
        )
        if json:
            print_json({"config": str(config_path), "listen": str(inlet.address)})
        else:
            out.print(
                f"The lab is up: three providers, {len(core.servers)} peers and a phone in each"
                f" municipality. Ctrl-C ends it.\n  noroshi serve --config {config_path}\n"
                f"  noroshi send --now --to {inlet.address} TELEGRAM",
                soft_wrap=True,
            )
            sys.stdout.flush()
        stopped = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stopped.set)
        await stopped.wait()


@app.callback(invoke_without_command=True)
def lab(
    context: typer.Context,
    cells: Annotated[
        Path | None, typer.Option(metavar="CSV", help="The cell table. Default: a generated Japan.")
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where `noroshi send` gives it telegrams.")
    ] = "127.0.0.1:4101",
    write_config: Annotated[
        Path, typer.Option(metavar="TOML", help="The configuration that points a node at it.")
    ] = Path("lab.toml"),
    json: JsonFlag = False,
) -> None:
    """Run a JMA line, DMDATA and Atom, with MMEs, RNCs and phones, all on loopback.

    A telegram sent to the lab is published by all three providers.
    """
    if context.invoked_subcommand is None:
        asyncio.run(_run(cells, HostPort.parse(listen), write_config, json))
