"""`noroshi serve`: run a node."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import Annotated

import orjson
import typer
import uvloop

from noroshi.broadcast.generated import LAB_NR_SHARE
from noroshi.cli.common.loading import ConfigOption, DataOption, default_config
from noroshi.cli.common.output import JsonFlag, new_app, progress_bar
from noroshi.config.model import Config, load_config
from noroshi.engine.tables import load_inventory, load_phone_tables
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.lab.send_feed import LabFeedSettings
from noroshi.node.background import exit_if_loading
from noroshi.node.checks import refuse_generated_cells
from noroshi.node.logs import fill_closed_streams, logging_to_stderr
from noroshi.node.node import Node
from noroshi.node.service import running, until_stopped
from noroshi.places.gazetteer import load_places
from noroshi.settings import LOOPBACK, HostPort, is_loopback

log = logging.getLogger(__name__)
app = new_app()

LAB_FEED = HostPort(LOOPBACK, 4100)


def configure(
    path: Path | None, lab: bool, data: Path | None, http: str | None, jma_listen: str | None
) -> Config:
    config = load_config(path or default_config())
    if lab and data is None:
        data = Path(f"{config.node.data}-lab")
    config = config.having("node", data=data and data.absolute())
    config = config.having("web", listen=http and HostPort.parse(http))
    if jma_listen or (lab and not config.feeds):
        address = HostPort.parse(jma_listen or LAB_FEED)
        settings = LabFeedSettings if lab else JmaSocketSettings
        feed = settings(kind="jma-socket", name="jma-listen", listen=address)
        config = config.model_copy(update={"feeds": (*config.feeds, feed)})
    if lab:
        if config.cells.generated_nr_share is None:
            config = config.having("cells", generated_nr_share=LAB_NR_SHARE)
        local = [
            d for d in config.downstreams if is_loopback((d.listen or d.connect or LAB_FEED).host)
        ]
        return config.model_copy(update={"peers": (), "downstreams": tuple(local)})
    refuse_generated_cells(config)
    return config


@asynccontextmanager
async def node_for(
    config: Config, *, lab: bool, demo: bool = False, resume: bool = False
) -> AsyncIterator[Node]:
    async with AsyncExitStack() as stack:
        phones = None
        with progress_bar("Loading cells") as progress:
            if lab:
                from noroshi.lab.mobile.behaviour import LIVE
                from noroshi.lab.mobile.phones import LabPhones
                from noroshi.lab.network import LabNetwork
                from noroshi.lab.servers import LabCore

                inventory, _ = load_inventory(
                    config, load_places(config.places.overrides), progress
                )
                core = await stack.enter_async_context(LabCore(LabNetwork(inventory, LIVE)))
                phones = LabPhones(core.network)
            tables = load_phone_tables(config, progress, (lambda _: core.peers()) if lab else None)
        for note in tables.notes:
            log.warning("%s", note)
        yield await stack.enter_async_context(
            running(config, tables, lab=phones, demo=demo, resume=resume)
        )


def _announce(started: Mapping[str, object]) -> None:
    """On a thread of its own, and unbuffered: standard output may be stalled, full or closed."""
    with suppress(OSError):
        os.write(1, orjson.dumps(started) + b"\n")


async def _serve(
    read_config: Callable[[], Config], config: Config, lab: bool, json: bool, resume: bool
) -> None:
    async with node_for(config, lab=lab, resume=resume) as node:
        inventory = node.tables.routing.exact
        started = {
            "console": node.console_url,
            "listening": [str(feed.address) for feed in node.intake.feeds if feed.address],
            "peers": len(node.links),
            "cells": len(inventory),
            "generated_cells": inventory.generated,
            "lab": lab,
            "data": str(config.node.data),
        }
        log.info("ready", extra={"details": started})
        if not node.config.has_input:
            log.warning("no feed is configured, so no telegram will arrive")
        if not node.links and not node.config.is_for_sites_only:
            log.warning("no peer is configured, so no phone will ring")
        if json:
            announcer = Thread(target=_announce, args=[started], daemon=True)
            asyncio.get_running_loop().call_soon(announcer.start)  # once signals are handled
        await until_stopped(node, read_config)


@app.command()
def serve(
    config: ConfigOption = None,
    lab: Annotated[
        bool, typer.Option("--lab", help="Send to emulated peers and phones, and to no real one.")
    ] = False,
    data: DataOption = None,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where the console and API listen.")
    ] = None,
    jma_listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Take telegrams here, from this machine only."),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Take up what was in force in a restored backup.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Run a node until SIGTERM or Ctrl-C. SIGHUP reloads its tables.

    Without --config it reads ./noroshi.toml, if there is one. Without --data, --lab keeps its own
    folder: the configured one's name with -lab.
    """
    fill_closed_streams()

    def read_config() -> Config:
        return configure(config, lab, data, http, jma_listen)

    loaded = read_config()
    with logging_to_stderr(loaded.node.log_format, loaded.node.log_level):
        uvloop.run(_serve(read_config, loaded, lab, json, resume))
    exit_if_loading()
