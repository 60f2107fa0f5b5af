"""Tells the safety manager what was set up, and what to do next."""

import shlex
from pathlib import Path

from noroshi.cli.common.output import local, out, print_json, warn
from noroshi.cli.site_setup.answers import SiteChoices
from noroshi.cli.site_setup.files import WrittenSetup
from noroshi.config.model import DEFAULT_CONFIG
from noroshi.places.gazetteer import Places
from noroshi.wording.site_setup import SiteSetupText


def _commands(path: Path, choices: SiteChoices, console: str) -> dict[str, str]:
    folder = f"cd {shlex.quote(str(path.parent))} && " * (path.parent.resolve() != Path.cwd())
    config = f" --config {shlex.quote(path.name)}" * (path.name != DEFAULT_CONFIG.name)
    url = f" --url {console}" * bool(config)  # `drill` reads it from noroshi.toml alone
    commands = {"serve": f"serve{config}", "drill": f"drill run --scenario countdown{url}"}
    commands |= {"lab": f"lab feeds{config}"} if choices.lab else {}
    return {name: f"{folder}noroshi {command}" for name, command in commands.items()}


def summarise(path: Path, choices: SiteChoices, setup: WrittenSetup, *, json: bool) -> None:
    site, regions = choices.site, choices.regions
    commands = _commands(path, choices, setup.console)
    if not choices.free_feeds:
        warn(SiteSetupText.NO_FEED(path=path))
    if not (choices.speech or choices.chat):
        warn(SiteSetupText.NOBODY_TOLD())
    if json:
        where = {"municipalities": regions.municipalities, "tsunami_regions": regions.tsunami}
        links = {"display": setup.display_link, "console": setup.console_link}
        print_json(
            {"site": site.id, "lat": site.lat, "lon": site.lon, **where, **links, **commands}
        )
        return
    places = Places.built_in()
    towns = [places.municipalities[code] for code in regions.municipalities]
    coasts = [places.tsunami_regions[code].name_ja for code in regions.tsunami]
    names = [town.prefecture_ja + town.name_ja for town in towns] or [
        places.quake_regions[code].name_ja for code in regions.quake
    ]
    lines = [
        SiteSetupText.PLACED(name=site.name, towns=names, lat=site.lat, lon=site.lon),
        SiteSetupText.COASTS(coasts=coasts) if coasts else SiteSetupText.INLAND(),
        SiteSetupText.NEXT_STEPS(
            serve=commands["serve"],
            display=setup.display_link,
            drill=commands["drill"],
            console=setup.console_link,
        ),
        *([SiteSetupText.NEXT_LAB(lab=commands["lab"])] if choices.lab else []),
    ]
    out.print("", *map(local, lines), sep="\n", soft_wrap=True)
