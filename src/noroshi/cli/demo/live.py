"""The demo's second half: a live node in the lab, on which the earthquake happens once more."""

import asyncio
import os
import sys
import webbrowser
from datetime import datetime, timedelta
from threading import Thread

import uvloop

from noroshi.cli.common.output import local, out
from noroshi.cli.serve import node_for
from noroshi.config.model import Config
from noroshi.console.accounts.links import demo_links
from noroshi.lab import scenario
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.node.service import until_stopped
from noroshi.reports.model import JST
from noroshi.wording.cli import DemoText

_KOCHI_PREFECTURE = "39"


def _open_in_browser(link: str) -> bool:
    """Only on a desktop, or if BROWSER names one: a text browser would take over the terminal."""
    desktop = any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))
    if not desktop and sys.platform != "darwin":
        return False
    # Some browsers' commands return only when their window is closed.
    Thread(target=webbrowser.open, args=[link], daemon=True).start()
    return True


async def _serve(config: Config, browser: bool) -> None:
    async with node_for(config, lab=True, demo=True) as node:
        towns = [
            code for code in node.tables.places.municipalities if code[:2] == _KOCHI_PREFECTURE
        ]
        links = await asyncio.to_thread(demo_links, config.node.data, node.console_url, towns)
        feed = node.intake.feeds[0].address
        loop, now = asyncio.get_running_loop(), datetime.now(JST)
        origin = (now + timedelta(seconds=12)).replace(microsecond=0)
        provider = JmaProvider(connect=feed)
        await provider.start()
        for step in scenario.scenario(origin, pace=0.2):
            loop.call_later((step.issued - now).total_seconds(), provider.publish, step.telegram)
        out.print(f"\n{local(DemoText.CONSOLE_LINKS())}")
        for account, link in links.items():
            out.print(f"  {account:<14} {link}", soft_wrap=True)
        if browser and _open_in_browser(links["demo"]):
            out.print(local(DemoText.OPENING_BROWSER()))
        out.print(local(DemoText.HAPPENS_AGAIN(address=feed)))
        await until_stopped(node, lambda: config)
        await provider.close()


def run_live_node(config: Config, browser: bool) -> None:
    """Returns after Ctrl-C."""
    uvloop.run(_serve(config, browser))
