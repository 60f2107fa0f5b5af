"""`noroshi init`: write a commented configuration or one site's set-up, and a systemd unit."""

import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.loading import ConfigOption
from noroshi.cli.common.output import JsonFlag, local, new_app, out, print_json
from noroshi.cli.site_setup.answers import SiteFlags, choose
from noroshi.cli.site_setup.files import create, refuse_to_overwrite, write_setup
from noroshi.cli.site_setup.summary import summarise
from noroshi.config.model import DEFAULT_CONFIG
from noroshi.errors import InputError
from noroshi.settings import HostPort
from noroshi.wording.site_setup import SiteSetupText

app = new_app()

_UNIT = "noroshi.service"


def _unit_word(path: object) -> str:
    """One argument of ExecStart, whatever it holds (systemd.service(5), "Command lines")."""
    escapes = {"\\": "\\\\", '"': '\\"', "%": "%%", "$": "$$", "\n": "\\n"}
    return f'"{str(path).translate(str.maketrans(escapes))}"'


def _shipped(name: str) -> str:
    return (files("noroshi") / name).read_text(encoding="utf-8")


def _write_unit(config: Path, json: bool) -> None:
    words = {"python": _unit_word(sys.executable), "config": _unit_word(config.absolute())}
    create(unit := config.with_name(_UNIT), _shipped("node/noroshi.service").format_map(words))
    _wrote(unit, json)


def _wrote(path: Path, json: bool) -> None:
    if json:
        print_json({"wrote": str(path)})
    else:
        out.print(local(SiteSetupText.WROTE(path=path)), soft_wrap=True)


def _init_site(path: Path, flags: SiteFlags, console: HostPort, systemd: bool, json: bool) -> None:
    refuse_to_overwrite(path, *[path.with_name(_UNIT)] * systemd)
    choices = choose(flags)
    setup = write_setup(path, choices, console)
    for each in setup.files:
        _wrote(each, json)
    if systemd:
        _write_unit(path, json)
    summarise(path, choices, setup, json=json)


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="[TOML]")] = DEFAULT_CONFIG,
    config: ConfigOption = None,
    systemd: Annotated[
        bool, typer.Option("--systemd", help="Also write noroshi.service beside it.")
    ] = False,
    site: Annotated[
        bool,
        typer.Option("--site", help="Set up one site's alarms, asking for what no flag gives."),
    ] = False,
    name: Annotated[str | None, typer.Option(help="The site's name.")] = None,
    position: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="As copied from a map, or the map's URL.")
    ] = None,
    lat: Annotated[str | None, typer.Option(metavar="DEG", help="Or its latitude...")] = None,
    lon: Annotated[str | None, typer.Option(metavar="DEG", help="...and longitude.")] = None,
    accept_terms: Annotated[
        bool | None,
        typer.Option(
            "--accept-terms/--no-free-feeds",
            help="Agree to the terms of P2PQuake and Wolfx, and use them with JMA's Atom feed.",
        ),
    ] = None,
    speech: Annotated[
        bool | None, typer.Option("--speech/--no-speech", help="Default: if it can be played.")
    ] = None,
    chat_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A chat's incoming webhook.")
    ] = None,
    chat: Annotated[
        str | None,
        typer.Option(
            metavar="SERVICE",
            help="teams, slack, discord, line-works or ntfy. Default: by the URL's host.",
        ),
    ] = None,
    lab: Annotated[
        bool, typer.Option("--lab", help="Use the feeds of `noroshi lab feeds`, and no real one.")
    ] = False,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where the site's display and console listen.")
    ] = "127.0.0.1:8080",
    json: JsonFlag = False,
) -> None:
    """Write a commented configuration that works as it is, on loopback. Nothing is overwritten.

    With --site, it writes a working set-up for one site, with its table, rules and display.
    """
    path = config or file
    new_folder = site and not path.suffix and not path.exists()  # a set-up is several files
    path = path / DEFAULT_CONFIG if path.is_dir() or new_folder else path
    if (lat is None) != (lon is None) or (lat is not None and position is not None):
        raise InputError(SiteSetupText.POSITION_ONCE())
    position = position if lat is None else f"{lat}, {lon}"
    flags = SiteFlags(name, position, accept_terms, speech, chat_url, chat, lab)
    if site:
        _init_site(path, flags, HostPort.parse(http), systemd, json)
        return
    if flags != SiteFlags():
        raise InputError(SiteSetupText.NEEDS_SITE_FLAG())
    if not (systemd and path.exists()):
        create(path, _shipped("config/example.toml"))
        _wrote(path, json)
    if systemd:
        _write_unit(path, json)
    if not json:
        out.print(f"Next: noroshi check {path}", soft_wrap=True)
