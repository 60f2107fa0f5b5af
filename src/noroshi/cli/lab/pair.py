"""`noroshi lab pair`: two nodes with a real PostgreSQL and mosquitto, all on loopback."""

import asyncio
import signal
import sys
import tempfile
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from noroshi.cli.common.output import JsonFlag, err, new_app, out, print_json
from noroshi.settings import HostPort

if TYPE_CHECKING:
    from noroshi.lab.pair.pair import Pair

app = new_app()

T = TypeVar("T")

# The towns of the pair's sites, to which the accounts may send.
_TOWNS = ("01206", "04202", "39201", "47207")


def run_until_interrupted(work: Coroutine[Any, Any, T]) -> T | None:
    """The first signal cancels the work. Further ones do not cut its cleaning up short."""

    async def guarded() -> T | None:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: task.cancelling() or task.cancel()
            )
        with suppress(asyncio.CancelledError):
            return await task
        return None

    return asyncio.run(guarded())


def _facts(pair: "Pair", inlet: HostPort | None) -> dict[str, Any]:
    from noroshi.console.accounts.links import demo_links

    first, second = pair.nodes.values()
    links = demo_links(pair.folder, first.url, _TOWNS, pair.officers.store)
    nodes = [
        {
            "name": node.name,
            "console": node.url,
            "account": account,
            "link": link.replace(first.url, node.url),
            "pid": node.pid,
            "config": str(node.config),
            "log": str(node.log),
        }
        for node, (account, link) in zip((first, second), links.items(), strict=True)
    ]
    servers = {"postgresql": str(pair.postgres.address), "mqtt": str(pair.broker.address)}
    return {"listen": str(inlet), "nodes": nodes, **servers, "folder": str(pair.folder)}


def _greeting(facts: dict[str, Any]) -> str:
    lines = [f"Two linked nodes are up, sharing PostgreSQL at {facts['postgresql']}.", ""]
    for node in facts["nodes"]:
        lines += [
            f"Node {node['name']}: {node['console']}, process {node['pid']}, log {node['log']}",
            f"  Log in as {node['account']}: {node['link']}",
        ]
    first, (host, port) = facts["nodes"][0], HostPort.parse(facts["mqtt"])
    lines += [
        "Each link works once. Open the second in a private window, to be the second person.",
        "",
        f"Send a telegram to both:  noroshi send --now --to {facts['listen']} TELEGRAM",
        f"  There is one to try in {facts['folder']}/tsunami.xml",
        f"Watch the sites' alarms:  mosquitto_sub -h {host} -p {port} -v -t noroshi/signal",
        f"Kill a node:              kill -9 {first['pid']}",
        f"Start it again:           noroshi serve --config {first['config']}",
        "Ctrl-C stops everything and deletes its files.",
    ]
    return "\n".join(lines)


async def _run(folder: Path, listen: HostPort, json: bool) -> None:
    from datetime import UTC, datetime

    from noroshi.feeds.jma_socket.settings import JmaSocketSettings
    from noroshi.feeds.open import open_feed
    from noroshi.feeds.telegram import Telegram
    from noroshi.lab.mobile.ring_log import RingLog
    from noroshi.lab.pair.pair import Pair
    from noroshi.lab.pair.plant import SITES
    from noroshi.lab.telegrams.write import tsunami_telegram

    pair = Pair(folder)
    RingLog(pair.network, print_json if json else lambda ring: out.print(RingLog.line(ring)))
    now = datetime.now(UTC)
    coasts = {site.tsunami_region: ("51", "00") for site in SITES}
    (folder / "tsunami.xml").write_bytes(tsunami_telegram(now, f"{now:%Y%m%d%H%M%S}", coasts))

    def publish(telegram: Telegram) -> asyncio.Future[bool]:
        pair.publish(telegram.body, test=telegram.test)
        published = asyncio.get_running_loop().create_future()
        published.set_result(True)
        return published

    if not json:
        err.print("Starting PostgreSQL, mosquitto and two nodes...", style="dim")
    async with pair:
        for node in pair.nodes.values():
            await node.console_ready()
        inlet = open_feed(JmaSocketSettings(name="lab", listen=listen), publish)
        await inlet.start()
        try:
            facts = await asyncio.to_thread(_facts, pair, inlet.address)
            print_json(facts) if json else out.print(_greeting(facts), soft_wrap=True)
            sys.stdout.flush()
            await asyncio.Event().wait()
        finally:
            await inlet.close()


@app.command()
def pair(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where `noroshi send` gives it telegrams.")
    ] = "127.0.0.1:4101",
    json: JsonFlag = False,
) -> None:
    """Run two linked nodes that share PostgreSQL, mosquitto, and the lab's phones and devices."""
    with tempfile.TemporaryDirectory(prefix="noroshi-pair-") as folder:
        run_until_interrupted(_run(Path(folder), HostPort.parse(listen), json))
