"""`noroshi drill`: preview a virtual earthquake from files, or run one on a node."""

import os
import ssl
import urllib.error
import urllib.request
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote, urlsplit

import orjson
import typer
from pydantic import ValidationError
from rich.table import Table

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, warn
from noroshi.errors import InputError, NoroshiError
from noroshi.settings import Secret, is_loopback
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.drills import VirtualQuake
from noroshi.sites.validation import first_mistake
from noroshi.tables.spelling import parse_degrees
from noroshi.wording.cli import CliText
from noroshi.wording.text import quoted

app = new_app("Preview or run a virtual earthquake. It never reaches cell broadcast.")

TOKEN_VARIABLE = "NOROSHI_TOKEN"
_LOCAL_NODE = "http://127.0.0.1:8080"
_PATIENCE_S = 60

Lat = Annotated[str, typer.Option(metavar="DEG", help="The epicentre's latitude.")]
Lon = Annotated[str, typer.Option(metavar="DEG", help="Its longitude.")]
Magnitude = Annotated[float, typer.Option(help="JMA's magnitude.")]
Depth = Annotated[float, typer.Option(help="The source's depth.")]
FirstReport = Annotated[float, typer.Option(help="Seconds from the origin to the first report.")]
Only = Annotated[list[str] | None, typer.Option("--site", help="Only this site. Repeatable.")]
Url = Annotated[str, typer.Option(help="The node's console.")]
TokenFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help=f"Holds a token with the scope drills. Default: ${TOKEN_VARIABLE}."
    ),
]
CaFile = Annotated[Path | None, typer.Option(metavar="PEM", help="Trust this CA.")]


def _quake(lat: str, lon: str, **figures: object) -> VirtualQuake:
    try:
        position = {"lat": parse_degrees(lat, "NS"), "lon": parse_degrees(lon, "EW")}
        return VirtualQuake.model_validate(position | figures)
    except ValidationError as error:
        key, cause = first_mistake(error, VirtualQuake)
        raise InputError(cause, place=f"--{key.replace('_', '-')}") from None
    except ValueError as error:
        raise InputError(quoted(error), place=CliText.LAT_OR_LON()) from None


def _plan(config: Path | None, sites: Path | None, rules: Path | None) -> SitePlan:
    from noroshi.config.model import load_config
    from noroshi.places.gazetteer import load_places
    from noroshi.shaking.models import load_model
    from noroshi.sites.alarms.plan import AvailableOutputs
    from noroshi.sites.regions import regions_of
    from noroshi.sites.rules.file import check_rules, load_rules
    from noroshi.sites.table import load_sites

    loaded = load_config(config).having("sites", table=sites)
    if loaded.sites.table is None:
        raise InputError(CliText.NO_SITES())
    listed, places = load_sites(loaded.sites.table), load_places(loaded.places.overrides)
    chosen = load_rules(rules) if rules else loaded.rules
    # With no configuration the outputs are unknown, so every one that a rule names is shown.
    outputs = [(each.site, each.name) for each in loaded.outputs] if config else None
    for finding in check_rules(chosen, listed, outputs):
        warn(finding.coded)
    wiring = AvailableOutputs(
        outputs, [(each.site, each.name) for each in loaded.outputs if each.drills]
    )
    model = load_model(loaded.sites.model, loaded.sites.calibration)
    return SitePlan(listed, chosen, model, wiring, lambda some: regions_of(some, places))


def _show(rows: Sequence[dict[str, Any]]) -> None:
    table = Table("site", "class", "intensity", "seconds left", "would fire", box=None)
    for row in rows:
        fires = (
            f"{f['output']} at {f['after_s']:g} s, by {f['rule']}"
            + ("" if f["in_drill"] else " (not in a drill)")
            for f in row["fires"]
        )
        figures = (
            "-" if row[key] is None else str(row[key])
            for key in ("class", "intensity", "seconds_left")
        )
        table.add_row(f"{row['site']} {row['name']}", *figures, "\n".join(fires))
    out.print(table)


@app.command()
def preview(
    lat: Lat,
    lon: Lon,
    magnitude: Magnitude,
    depth_km: Depth = 10,
    first_report_s: FirstReport = 5,
    site: Only = None,
    sites: Annotated[Path | None, typer.Option(metavar="CSV", help="The table of sites.")] = None,
    rules: Annotated[Path | None, typer.Option(metavar="TOML", help="[[rules]] to try.")] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Take sites, rules and outputs from here.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Show each site's intensity, seconds left and what would fire. Nothing is driven."""
    from noroshi.console.quakes.figures import rehearse

    quake = _quake(
        lat, lon, magnitude=magnitude, depth_km=depth_km, first_report_s=first_report_s, sites=site
    )
    rows = rehearse(_plan(config, sites, rules), quake)
    if not json:
        _show(rows)
    for row in rows if json else ():
        print_json(row)


def _ask(
    url: str,
    token_file: Path | None,
    ca_file: Path | None,
    method: str,
    path: str,
    body: object = None,
) -> Any:
    address = urlsplit(url)
    if address.scheme not in ("http", "https") or not address.hostname:
        raise InputError(CliText.BAD_URL(url=url, example=_LOCAL_NODE), place="--url")
    if not (token_file or os.environ.get(TOKEN_VARIABLE)):
        raise InputError(CliText.NO_TOKEN(variable=TOKEN_VARIABLE))
    token = (Secret(file=token_file) if token_file else Secret(env=TOKEN_VARIABLE)).reveal()
    if not (token.isascii() and token.isprintable()):
        raise InputError(CliText.BAD_TOKEN())
    if address.scheme == "http" and not is_loopback(address.hostname):
        warn(CliText.TOKEN_IN_CLEAR())
    request = urllib.request.Request(
        f"{url.rstrip('/')}/api/{path}",
        None if body is None else orjson.dumps(body),
        {"Content-Type": "application/json"},
        method=method,
    )
    request.add_unredirected_header("Authorization", f"Bearer {token}")
    try:
        secure = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=ca_file))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), secure)
        try:
            with opener.open(request, timeout=_PATIENCE_S) as answer:
                return orjson.loads(answer.read())
        except urllib.error.HTTPError as refusal:
            cause = orjson.loads(refusal.read())["detail"]
            raise NoroshiError(CliText.NODE_REFUSED(cause=cause)) from None
    except OSError as error:
        raise NoroshiError(
            CliText.CANNOT_REACH(url=url, cause=getattr(error, "reason", error))
        ) from None
    except (ValueError, LookupError, TypeError):
        raise NoroshiError(CliText.NOT_A_CONSOLE(url=url)) from None


@app.command()
def run(
    lat: Lat,
    lon: Lon,
    magnitude: Magnitude,
    depth_km: Depth = 10,
    first_report_s: FirstReport = 5,
    name: Annotated[str, typer.Option(help="What displays call the epicentre.")] = "",
    site: Only = None,
    url: Url = _LOCAL_NODE,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    json: JsonFlag = False,
) -> None:
    """Start a drill on a running node. It drives the outputs that have opted in to drills."""
    quake = _quake(
        lat,
        lon,
        magnitude=magnitude,
        depth_km=depth_km,
        first_report_s=first_report_s,
        name=name,
        sites=site,
    )
    started = _ask(url, token_file, ca_file, "POST", "drills", quake.model_dump(mode="json"))
    if json:
        print_json(started)
    else:
        out.print(f"{started['event']} is running. `noroshi drill stop` ends it early.")


@app.command()
def stop(
    event: Annotated[str | None, typer.Argument(help="Default: all of your drills.")] = None,
    url: Url = _LOCAL_NODE,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    json: JsonFlag = False,
) -> None:
    """End a drill, and release what it holds."""
    path = f"drills/{quote(event, safe='')}" if event else "drills"
    stopped = _ask(url, token_file, ca_file, "DELETE", path)["stopped"]
    for name in stopped if json else ():
        print_json({"event": name, "stopped": True})
    if not json:
        out.print(f"Stopped {', '.join(stopped)}." if stopped else "No drill of yours is running.")
