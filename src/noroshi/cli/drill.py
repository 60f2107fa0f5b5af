"""`noroshi drill`: preview a virtual earthquake or tsunami, run one, and read its record."""

import os
import ssl
import urllib.error
import urllib.request
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import quote, urlsplit

import orjson
import typer
from pydantic import BaseModel, ValidationError
from rich.table import Table

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, warn
from noroshi.errors import InputError, NoroshiError
from noroshi.plain_data import to_plain
from noroshi.reports.model import JST
from noroshi.settings import Secret, is_loopback
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.drill_scenarios import DRILL_SCENARIOS
from noroshi.sites.drills import VirtualQuake, VirtualTsunami
from noroshi.sites.validation import first_mistake
from noroshi.tables.spelling import parse_degrees
from noroshi.wording.cli import CliText
from noroshi.wording.drills import DrillText
from noroshi.wording.sites import SitesText
from noroshi.wording.text import quoted

app = new_app("Preview or run a virtual earthquake or tsunami. It never reaches cell broadcast.")

M = TypeVar("M", bound=BaseModel)

TOKEN_VARIABLE = "NOROSHI_TOKEN"
TOKEN_FILE = Path("drill.token")
_LOCAL_NODE = "http://127.0.0.1:8080"
_PATIENCE_S = 60

Lat = Annotated[str | None, typer.Option(metavar="DEG", help="The epicentre's latitude.")]
Lon = Annotated[str | None, typer.Option(metavar="DEG", help="Its longitude.")]
Magnitude = Annotated[float | None, typer.Option(help="JMA's magnitude.")]
Depth = Annotated[float, typer.Option(help="The source's depth.")]
FirstReport = Annotated[float, typer.Option(help="Seconds from the origin to the first report.")]
Only = Annotated[list[str] | None, typer.Option("--site", help="Only this site. Repeatable.")]
Scenario = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"A ready-made earthquake: {', '.join(DRILL_SCENARIOS)}."),
]
Tsunami = Annotated[
    str | None,
    typer.Option(metavar="LEVEL", help="A tsunami drill: advisory, warning or major-warning."),
]
Url = Annotated[str, typer.Option(help="The node's console.")]
TokenFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help=f"Holds a token with the scope drills. Default: ${TOKEN_VARIABLE}, or else the "
        f"{TOKEN_FILE} that `noroshi init` wrote here, with its node's address.",
    ),
]
CaFile = Annotated[Path | None, typer.Option(metavar="PEM", help="Trust this CA.")]


def _checked(model: type[M], **figures: object) -> M:
    try:
        return model.model_validate(figures)
    except ValidationError as error:
        key, cause = first_mistake(error, model)
        flag = "tsunami" if key == "level" else key.replace("_", "-")
        raise InputError(cause, place=f"--{flag}") from None


def _quake(lat: str | None, lon: str | None, **figures: object) -> VirtualQuake:
    try:
        position = {"lat": parse_degrees(lat or "", "NS"), "lon": parse_degrees(lon or "", "EW")}
    except ValueError as error:
        raise InputError(quoted(error), place=CliText.LAT_OR_LON()) from None
    return _checked(VirtualQuake, **position, **figures)


def _require_one_kind(scenario: str | None, tsunami: str | None, *quake: object) -> None:
    given = [each is not None for each in quake]
    if (scenario is not None) + (tsunami is not None) + any(given) != 1 or any(given) != all(given):
        raise typer.BadParameter(DrillText.NEEDS_A_QUAKE())
    if scenario is not None and scenario not in DRILL_SCENARIOS:
        cause = DrillText.NO_SUCH_SCENARIO(name=scenario, names=list(DRILL_SCENARIOS))
        raise InputError(cause, place="--scenario")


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
    lat: Lat = None,
    lon: Lon = None,
    magnitude: Magnitude = None,
    scenario: Scenario = None,
    tsunami: Tsunami = None,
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
    from noroshi.console.quakes.drill_plans import planned_sites
    from noroshi.console.quakes.figures import rehearse

    _require_one_kind(scenario, tsunami, lat, lon, magnitude)
    plan = _plan(config, sites, rules)
    if unknown := [name for name in site or () if name not in plan.row_of]:
        raise InputError(SitesText.NO_SUCH_SITE(site=unknown[0]))
    common = {"first_report_s": first_report_s, "sites": site}
    if tsunami is not None:
        planned = planned_sites(plan, _checked(VirtualTsunami, level=tsunami))
        rows = [to_plain(row) for row in planned if not site or row.site in site]
    elif scenario is not None:
        if not plan.sites:
            raise InputError(CliText.NO_SITES())
        first = plan.sites[plan.row_of[site[0] if site else min(plan.ids)]]
        preset = DRILL_SCENARIOS[scenario].quake(first)
        rows = rehearse(plan, _checked(VirtualQuake, **dict(preset) | common))
    else:
        rows = rehearse(plan, _quake(lat, lon, magnitude=magnitude, depth_km=depth_km, **common))
    if not json:
        _show(rows)
    for row in rows if json else ():
        print_json(row)


def _where(context: typer.Context, url: str, token_file: Path | None) -> tuple[str, Path | None]:
    if token_file or os.environ.get(TOKEN_VARIABLE) or not TOKEN_FILE.is_file():
        return url, token_file
    if (source := context.get_parameter_source("url")) and source.name != "DEFAULT":
        return url, TOKEN_FILE
    from noroshi.config.model import DEFAULT_CONFIG, load_config

    config = DEFAULT_CONFIG if DEFAULT_CONFIG.is_file() else None
    return load_config(config).web.url, TOKEN_FILE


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
    context: typer.Context,
    lat: Lat = None,
    lon: Lon = None,
    magnitude: Magnitude = None,
    scenario: Scenario = None,
    tsunami: Tsunami = None,
    duration_s: Annotated[float, typer.Option(help="Seconds until a tsunami is lifted.")] = 180,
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
    _require_one_kind(scenario, tsunami, lat, lon, magnitude)
    url, token_file = _where(context, url, token_file)
    body: dict[str, object] = {"name": name, "sites": site}
    if scenario is not None:
        route = f"drill-scenarios/{scenario}"
    elif tsunami is not None:
        virtual = _checked(VirtualTsunami, level=tsunami, duration_s=duration_s, **body)
        route, body = "tsunami-drills", virtual.model_dump(mode="json")
    else:
        figures = {"magnitude": magnitude, "depth_km": depth_km, "first_report_s": first_report_s}
        route, body = "drills", _quake(lat, lon, **figures, **body).model_dump(mode="json")
    started = _ask(url, token_file, ca_file, "POST", route, body)
    if json:
        print_json(started)
    else:
        out.print(f"{started['event']} is running. `noroshi drill stop` ends it early.")
        out.print(f"Its record: {url.rstrip('/')}/#/drills/{started['event']}", soft_wrap=True)


def _clock(at: float | None) -> str:
    return "-" if at is None else f"{datetime.fromtimestamp(at, JST):%H:%M:%S.%f}"[:-3]


def _show_record(found: dict[str, Any]) -> None:
    began = datetime.fromtimestamp(found["started"], JST)
    parts = [found["event"], found["name"], f"{began:%Y-%m-%d %H:%M:%S} JST", found["by"]]
    out.print(" · ".join(filter(None, [*parts, "running" if found["running"] else ""])))
    table = Table("site", "class", "output", "fired", "result", "released", box=None)
    for site in found["sites"]:
        at = f"{site['site']} {site['name']}", site["class"] or "-"
        for each in site["firings"]:
            result = f"{each['result'].replace('_', ' ')} {each['detail']}"
            released = "failed" if each["release_failed"] else _clock(each["released"])
            table.add_row(*at, each["output"], _clock(each["fired"]), result, released)
        if not site["firings"]:
            table.add_row(*at, "-", "-", "nothing fired", "-")
    out.print(table)


@app.command()
def record(
    context: typer.Context,
    event: Annotated[str | None, typer.Argument(help="Default: your latest drill.")] = None,
    url: Url = _LOCAL_NODE,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    json: JsonFlag = False,
) -> None:
    """Show what a drill fired, and when. The token needs the scope view."""
    ask = partial(_ask, *_where(context, url, token_file), ca_file, "GET")
    if event is None:
        if not (latest := ask("drills?limit=1")):
            raise NoroshiError(DrillText.NONE_YET())
        event = latest[0]["event"]
    found = ask(f"drills/{quote(str(event), safe='')}/record")
    if json:
        print_json(found)
    else:
        _show_record(found)


@app.command()
def stop(
    context: typer.Context,
    event: Annotated[str | None, typer.Argument(help="Default: all of your drills.")] = None,
    url: Url = _LOCAL_NODE,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    json: JsonFlag = False,
) -> None:
    """End a drill, and release what it holds."""
    path = f"drills/{quote(event, safe='')}" if event else "drills"
    stopped = _ask(*_where(context, url, token_file), ca_file, "DELETE", path)["stopped"]
    for name in stopped if json else ():
        print_json({"event": name, "stopped": True})
    if not json:
        out.print(f"Stopped {', '.join(stopped)}." if stopped else "No drill of yours is running.")
