"""`noroshi watch`: a site's countdown in this window, and the tokens that terminals need."""

import asyncio
import math
import ssl
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Group
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, warn
from noroshi.cli.contact_box import TOKEN_VARIABLE, CaFile, Plain, TokenFile, printer, until_stopped
from noroshi.devices.contact_box.box import Line, link_line, message_line
from noroshi.devices.output import client_tls
from noroshi.devices.terminals.client import TerminalClient
from noroshi.devices.terminals.countdowns import Countdown, Countdowns, Verdict
from noroshi.devices.terminals.protocol import (
    AlertMessage,
    CancelMessage,
    ClearMessage,
    HelloMessage,
)
from noroshi.devices.terminals.settings import CENTRE_PORT
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.settings import LOOPBACK, HostPort, Secret
from noroshi.sites.signals import Hazard
from noroshi.wording.cli import CliText

if TYPE_CHECKING:
    from noroshi.config.model import Config

app = new_app("Show a site's countdown in this window.")

_SHOWN_AFTER_S = 30.0
_FRAME_S = 0.1
_TITLES = {
    Hazard.QUAKE: "緊急地震速報 Earthquake",
    Hazard.TSUNAMI: "津波 Tsunami",
    Hazard.SHAKING: "揺れを観測 Shaking measured",
    Hazard.TEST: "試験 Device test",
}
_TSUNAMI_LEVELS = {
    TsunamiLevel.ADVISORY: "津波注意報 Advisory: leave the sea and the shore",
    TsunamiLevel.WARNING: "津波警報 Warning: go to high ground now",
    TsunamiLevel.MAJOR_WARNING: "大津波警報 Major warning: go to high ground now",
}
# Five rows of three dots for each digit.
_DIGITS = ("75557", "26227", "71747", "71717", "55711", "74717", "74757", "71111", "75757", "75717")


def _large(number: int) -> str:
    def dots(digit: str, row: int) -> str:
        return f"{int(_DIGITS[int(digit)][row]):03b}".replace("0", "  ").replace("1", "██")

    return "\n".join("  ".join(dots(digit, row) for digit in str(number)) for row in range(5))


def _panel(countdown: Countdown, now: float) -> Panel:
    alert, level = countdown.alert, countdown.alert.intensity_class
    strong = alert.acts_as is None or alert.acts_as >= IntensityClass.FIVE_LOWER
    colour = "cyan" if alert.drill else "red" if strong else "yellow"
    rows = [] if level is None else [Text(f"震度 Intensity {level.label}", f"bold {colour}")]
    if alert.tsunami in _TSUNAMI_LEVELS:
        rows.append(Text(_TSUNAMI_LEVELS[alert.tsunami], f"bold {colour}"))
    if alert.long_period:
        rows.append(Text(f"長周期地震動階級 Long-period class {alert.long_period}", "bold"))
    if alert.probability is not None and alert.rule_class is not None:
        rows.append(
            Text(f"確率 Chance of {alert.rule_class.label} or more: {alert.probability:.0%}")
        )
    if countdown.arrival is None and alert.hazard is Hazard.QUAKE:
        rows.append(Text("到達時刻は不明 Arrival unknown: it may shake now", "bold"))
    elif countdown.arrival is not None and countdown.arrival <= now:
        rows.append(Text("到達 The S wave has arrived", "bold"))
    elif countdown.arrival is not None:
        left = math.floor(countdown.arrival - now)
        rows += [
            Text(f"\n{_large(left)}\n", colour),
            Text(f"あと {left} 秒  {left} s left", "bold"),
        ]
    facts = [
        "".join(filter(str.isprintable, alert.epicentre)),
        "" if alert.magnitude is None else f"M{alert.magnitude:.1f}",
        "非公式 unofficial" * alert.unofficial,
        "" if alert.report is None else f"report {alert.report}",
    ]
    rows.append(Text("  ".join(filter(None, facts)), "dim"))
    title = Text("訓練 DRILL  " * alert.drill + _TITLES[alert.hazard])
    return Panel(Group(*rows), title=title, border_style=colour, padding=(0, 2))


class CountdownDisplay:
    """What `watch` shows: the live countdowns, and the state of each link."""

    def __init__(self, drills: bool, tell: Callable[[Line], None] | None) -> None:
        self._countdowns = Countdowns(drills=drills, linger_s=_SHOWN_AFTER_S)
        self._tell = tell
        self.prints_lines = tell is not None
        self._links: dict[str, tuple[bool, str]] = {}
        self._cancelled = (-math.inf, False)

    def take(self, message: AlertMessage | CancelMessage | ClearMessage) -> None:
        verdict = self._countdowns.take(message, time.monotonic())
        if verdict is Verdict.CANCELLED:
            self._cancelled = time.monotonic(), message.drill
        if self._tell and verdict is not Verdict.COPY:
            self._tell(message_line(message, verdict))
        elif verdict in (Verdict.NEW, Verdict.RISE):
            out.bell()

    def link(self, centre: str, up: bool, detail: str) -> None:
        self._links[centre] = up, detail
        if len(self._links) > 8:  # a centre that calls us has a new port each time
            self._links = {name: link for name, link in self._links.items() if link[0]}
        if self._tell:
            self._tell(link_line(centre, up, detail))

    def draw(self, now: float) -> Group:
        parts: list[Panel | Text] = [_panel(each, now) for each in self._countdowns.live(now)]
        cancelled_at, drill = self._cancelled
        if now < cancelled_at + _SHOWN_AFTER_S:
            words = "訓練終了 The drill is over" if drill else "取消 A warning was cancelled"
            parts.append(Panel(Text(words), border_style="green"))
        if not any(up for up, _ in self._links.values()):
            parts.append(Panel(Text("未接続 No centre: no warning can arrive", "bold yellow")))
        elif not parts:
            parts.append(Panel(Text("待機中 No warning"), border_style="green"))
        for centre, (up, detail) in self._links.items():
            parts.append(Text(f" {centre}: {'connected' if up else detail}", "dim"))
        return Group(*parts)


async def _run(
    window: CountdownDisplay,
    listen: str | None,
    centres: list[HostPort],
    hello: HelloMessage,
    tls: ssl.SSLContext | None,
) -> None:
    stopped = asyncio.create_task(until_stopped())
    client = TerminalClient(window.take, window.link)
    try:
        await asyncio.sleep(0)
        if listen:
            await client.listen(HostPort.parse(listen))
        for centre in centres:
            client.connect(centre, hello, tls)
        if window.prints_lines:
            await stopped
            return
        with Live(console=out, auto_refresh=False) as live:
            while not stopped.done():
                live.update(window.draw(time.monotonic()), refresh=True)
                await asyncio.wait([stopped], timeout=_FRAME_S)
    finally:
        await client.close()


@app.callback(invoke_without_command=True)
def watch(
    context: typer.Context,
    connect: Annotated[
        list[str] | None,
        typer.Option(help="A centre's HOST:PORT; repeat for each node. Default: 127.0.0.1:7311."),
    ] = None,
    listen: Annotated[
        str | None, typer.Option(help="Wait on HOST:PORT for centres to connect instead.")
    ] = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    plain: Plain = False,
    drills: Annotated[bool, typer.Option(help="Show drills, marked as such.")] = True,
    as_json: JsonFlag = False,
) -> None:
    if context.invoked_subcommand:
        return
    centres = [HostPort.parse(centre) for centre in connect or []]
    centres = centres or ([] if listen else [HostPort(LOOPBACK, CENTRE_PORT)])
    source = Secret(file=token_file) if token_file else Secret(env=TOKEN_VARIABLE)
    try:
        hello = HelloMessage(source.reveal() if centres else "", drills)
    except InputError as error:
        raise InputError(CliText.NO_SITE_TOKEN(cause=error)) from None
    tls = None if plain or not centres else client_tls(ca_file)
    with printer(as_json) as tell:
        window = CountdownDisplay(drills, tell if as_json or not out.is_terminal else None)
        asyncio.run(_run(window, listen, centres, hello, tls))


def _salts(config: "Config", sites: list[str]) -> dict[str, str]:
    """The token salts of those sites that were entered in the console. Others have none."""
    from noroshi.console.accounts.links import opened_store
    from noroshi.console.organisations.inventory import SiteRecord
    from noroshi.sites.table import load_sites
    from noroshi.store.settings import STORE_NAME

    table = load_sites(config.sites.table) if config.sites.table else ()
    others, salts = set(sites) - {site.id for site in table}, {}
    if others and (config.store.url or (config.node.data / STORE_NAME).exists()):
        with opened_store(config.store, config.node.data, config.node.name) as store:
            records = store.refresh().all(SiteRecord)
        salts = {site: records[site].token_salt for site in others & records.keys()}
    for site in sorted(others - salts.keys()):
        warn(CliText.SITE_NOT_YET(site=site))
    return salts


@app.command()
def token(
    sites: Annotated[list[str], typer.Argument(help="The ids of the sites.")],
    config: Annotated[Path, typer.Option(help="The centre's configuration.")] = Path(
        "noroshi.toml"
    ),
    data: Annotated[Path | None, typer.Option(help="The node's data folder.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the token with which a site's terminals connect to any node."""
    from noroshi.config.model import load_config

    loaded = load_config(config).having("node", data=data)
    if loaded.terminals is None:
        raise InputError(CliText.NO_TERMINALS_SECTION(), source=config)
    tokens = SiteTokens.of(loaded.terminals, _salts(loaded, sites))
    for site in sites:
        if as_json:
            print_json({"site": site, "token": tokens.issue(site)})
        else:
            print(tokens.issue(site) if len(sites) == 1 else f"{site}\t{tokens.issue(site)}")
