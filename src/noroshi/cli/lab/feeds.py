"""`noroshi lab feeds`: P2PQuake and Wolfx on loopback, playing an earthquake to a node."""

import asyncio
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import AsyncExitStack
from datetime import datetime
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import orjson
import typer

from noroshi.cli.common.output import JsonFlag, local, new_app, out, print_json
from noroshi.cli.contact_box import until_stopped
from noroshi.cli.send import LoadedTelegram, load_telegrams
from noroshi.config.model import DEFAULT_CONFIG, Config, load_config
from noroshi.errors import InputError
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.wolfx.settings import WolfxSettings
from noroshi.lab.feeds.story import invented_quake
from noroshi.lab.feeds.unofficial import P2pquakeServer, WolfxServer
from noroshi.lab.telegrams.retell import p2pquake_message, wolfx_message
from noroshi.lab.telegrams.retime import retime, schedule
from noroshi.plain_data import JsonObject
from noroshi.reports.model import JST, Heading, Report
from noroshi.reports.read import read_report, telegram_text
from noroshi.settings import HostPort, is_loopback
from noroshi.sites.site import Site
from noroshi.sites.table import load_sites
from noroshi.wording.site_setup import LabFeedsText
from noroshi.wording.text import CodedText

app = new_app()

_Servers = Mapping[str, P2pquakeServer | WolfxServer]
# A telegram's heading, and its message for each kind of feed that carries it.
_Played = tuple[Heading, Mapping[str, JsonObject | None]]


def _servers(config: Config) -> _Servers:
    servers: dict[str, P2pquakeServer | WolfxServer] = {}
    for feed in config.feeds:
        if isinstance(feed, P2pquakeSettings | WolfxSettings):
            url = urlsplit(feed.url)
            if url.hostname and url.port and is_loopback(url.hostname):
                kind = WolfxServer if isinstance(feed, WolfxSettings) else P2pquakeServer
                servers.setdefault(feed.kind, kind(HostPort(url.hostname, url.port)))
    return servers


def _retold(report: Report) -> _Played:
    return report.heading, {"wolfx": wolfx_message(report), "p2pquake": p2pquake_message(report)}


def _from_files(files: list[LoadedTelegram], start: int) -> Iterator[_Played]:
    offsets = schedule([file.heading.issued for file in files])
    for file, offset_s in zip(files, offsets, strict=True):
        body = retime(file.body, datetime.fromtimestamp(start + offset_s, JST))
        report = read_report(body)
        if report.heading.unofficial:
            feed = report.heading.kind.partition("-")[0]
            yield report.heading, {feed: orjson.loads(telegram_text(body))}
        else:
            yield _retold(report)


def _tell(text: CodedText, json: bool, **line: object) -> None:
    if json:
        print_json(line)
    else:
        out.print(local(text), soft_wrap=True)
        out.file.flush()


async def _play(servers: _Servers, what: Site | list[LoadedTelegram], json: bool) -> None:
    _tell(LabFeedsText.WAITING(), json, feeds={kind: each.url for kind, each in servers.items()})
    while not all(server.sockets for server in servers.values()):
        await asyncio.sleep(0.1)
    start = math.ceil(time.time()) + 1
    if isinstance(what, Site):
        played = list(map(_retold, invented_quake(what, datetime.fromtimestamp(start, JST))))
    else:
        played = list(_from_files(what, start))
    for heading, messages in played:
        await asyncio.sleep(heading.issued.timestamp() - time.time())
        facts = {"time": f"{heading.issued:%H:%M:%S}", "title": heading.title}
        carried = {kind: each for kind, each in messages.items() if each and kind in servers}
        for kind, message in carried.items():
            servers[kind].publish(message)
            _tell(LabFeedsText.PLAYED(feed=kind, **facts), json, feed=kind, message=message)
        if not carried:
            _tell(LabFeedsText.NOT_CARRIED(**facts), json, feed=None, kind=heading.kind)
    _tell(LabFeedsText.FINISHED(), json, finished=True)


async def _run(servers: _Servers, what: Site | list[LoadedTelegram], json: bool) -> None:
    async with AsyncExitStack() as stack:
        for server in servers.values():
            await server.start()
            stack.push_async_callback(server.close)
        async with asyncio.TaskGroup() as tasks:
            playing = tasks.create_task(_play(servers, what, json))
            await until_stopped()
            playing.cancel()


def _what_to_play(paths: list[Path], config: Config, source: Path) -> Site | list[LoadedTelegram]:
    if not paths:
        if sites := (load_sites(config.sites.table) if config.sites.table else []):
            return sites[0]
        raise InputError(LabFeedsText.NO_SITE(), source=source)
    files = []
    for each in load_telegrams(paths):
        if isinstance(each, InputError):
            raise each
        files.append(each)
    return files


@app.command("feeds")
def run_feeds(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE...]",
            help="JMA's telegrams or the feeds' own messages. Default: an invented earthquake.",
        ),
    ] = None,
    config: Annotated[
        Path, typer.Option(metavar="TOML", help="It listens where this file's free feeds point.")
    ] = DEFAULT_CONFIG,
    json: JsonFlag = False,
) -> None:
    """Run Wolfx and P2PQuake on loopback, and play an earthquake once a node has connected.

    The node takes it for real, and drives every output, not only those that join drills.
    """
    loaded = load_config(config)
    if not (servers := _servers(loaded)):
        raise InputError(LabFeedsText.NO_LAB_FEED(), source=config)
    asyncio.run(_run(servers, _what_to_play(paths or [], loaded, config), json))
