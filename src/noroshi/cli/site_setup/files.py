"""Writes one site's set-up: all of it, or nothing."""

import csv
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from noroshi.cli.common.output import local
from noroshi.cli.common.toml import toml_table
from noroshi.cli.site_setup.answers import SITE_ID, SiteChoices
from noroshi.config.model import Config, NodeSettings, load_config
from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Profile, Role, Scope
from noroshi.console.accounts.links import link_to, opened_store
from noroshi.errors import InputError
from noroshi.settings import HostPort
from noroshi.store.records import DAY_S, Actor, Change
from noroshi.wording.cli import CliText
from noroshi.wording.site_setup import SiteSetupText
from noroshi.wording.text import Wording

SITES, CHAT_URL, DRILL_TOKEN, DISPLAY_LINK = "sites.csv", "chat.url", "drill.token", "display.url"
LAB_URLS = {"wolfx": "ws://127.0.0.1:4102/jma_eew", "p2pquake": "ws://127.0.0.1:4103/v2/ws"}

_ACCOUNT, _ACTOR = "manager", Actor("(noroshi init)")
_DATA = NodeSettings.model_fields["data"].default
# No phone is served, so the generated network may be as small as is allowed.
_GENERATED_CELLS = 2000


class WrittenSetup(NamedTuple):
    files: list[Path]
    console: str  # its address
    console_link: str
    display_link: str


def refuse_to_overwrite(config: Path, *others: Path) -> None:
    beside = (
        config.with_name(str(name)) for name in (SITES, CHAT_URL, DRILL_TOKEN, DISPLAY_LINK, _DATA)
    )
    for path in (config, *beside, *others):
        if os.path.lexists(path):
            raise InputError(SiteSetupText.ALREADY_SET_UP(), source=path)


def create(path: Path, text: str, *, secret: bool = False) -> None:
    def opener(name: str, flags: int) -> int:
        return os.open(name, flags, 0o600 if secret else 0o666)

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "x", encoding="utf-8", opener=opener) as file:
            file.write(text)
    except FileExistsError:
        raise InputError(CliText.EXISTS_ALREADY(), source=path) from None
    except OSError as error:
        raise InputError(CliText.CANNOT_WRITE(cause=error.strerror), source=path) from None


def _note(wording: Wording) -> str:
    return "".join(f"## {line}\n" for line in local(wording()).splitlines())


def _disabled(tables: str) -> str:
    return "".join(f"# {line}\n" if line else "\n" for line in tables.splitlines())


def _feeds(choices: SiteChoices) -> Iterator[str]:
    if choices.lab:
        yield _note(SiteSetupText.NOTE_LAB_FEEDS)
        yield from (toml_table("[[feeds]]", kind=k, name=k, url=at) for k, at in LAB_URLS.items())
        return
    free = "".join(toml_table("[[feeds]]", kind=kind, name=kind) for kind in (*LAB_URLS, "atom"))
    yield _note(SiteSetupText.NOTE_FREE_FEEDS) + (free if choices.free_feeds else _disabled(free))
    key = {"env": "DMDATA_API_KEY"}
    yield _note(SiteSetupText.NOTE_PAID_FEED)
    yield _disabled(toml_table("[[feeds]]", kind="dmdata", name="dmdata", api_key=key))


def _outputs(choices: SiteChoices) -> dict[str, dict[str, object]]:
    outputs: dict[str, dict[str, object]] = {}
    if choices.speech:
        outputs["voice"] = {"kind": "speech"}
    if choices.chat:
        outputs["chat"] = {"kind": "chat", "service": choices.chat[0], "url": {"file": CHAT_URL}}
    return outputs | {"record": {"kind": "file", "folder": "alarms", "reports": False}}


def _configuration(choices: SiteChoices, console: HostPort) -> Iterator[str]:
    outputs = _outputs(choices)
    yield _note(SiteSetupText.NOTE_FILE) + "version = 1\n\n"
    yield toml_table("[sites]", table=SITES)
    yield toml_table("[web]", listen=console)
    yield _note(SiteSetupText.NOTE_CELLS) + toml_table("[cells]", generated_cells=_GENERATED_CELLS)
    yield from _feeds(choices)
    yield _note(SiteSetupText.NOTE_OUTPUTS)
    for name, keys in outputs.items():
        yield toml_table("[[outputs]]", name=name, **keys, drills=True)

    def rule(name: Wording, **trigger: str) -> str:
        return toml_table("[[rules]]", name=str(local(name())), **trigger, outputs=list(outputs))

    yield _note(SiteSetupText.NOTE_EARTHQUAKE) + rule(SiteSetupText.RULE_EARTHQUAKE, intensity="4")
    yield _note(SiteSetupText.NOTE_OBSERVED) + rule(SiteSetupText.RULE_OBSERVED, observed="5-")
    tsunami = rule(SiteSetupText.RULE_TSUNAMI, tsunami="advisory")
    if choices.regions.tsunami:
        yield _note(SiteSetupText.NOTE_TSUNAMI) + tsunami
    else:
        yield _note(SiteSetupText.NOTE_INLAND) + _disabled(tsunami)


def _table(choices: SiteChoices) -> str:
    """With a byte-order mark, without which Excel takes the text for Shift_JIS."""
    site, text = choices.site, io.StringIO()
    rows = [("id", "name", "lat", "lon"), (site.id, site.name, site.lat, site.lon)]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return "\ufeff" + text.getvalue()


def _secrets(config: Config) -> tuple[str, str, str]:
    """Of the manager's account: a one-time link's, the display's and the drills'."""

    def add(change: Change) -> str:
        account = accounts.add_account(change, _ACCOUNT, Profile(role=Role.ADMINISTRATOR), None)
        return accounts.make_link(change, account, DAY_S)

    def tokens(change: Change) -> tuple[str, str]:
        _, display = accounts.make_token(
            change, _ACCOUNT, "display", [Scope.DISPLAY], None, SITE_ID
        )
        _, drills = accounts.make_token(
            change, _ACCOUNT, "drills", [Scope.DRILLS, Scope.VIEW], None
        )
        return display, drills

    with opened_store(config.store, config.node.data, config.node.name) as store:
        return store.change(_ACTOR, add), *store.change(_ACTOR, tokens)


def write_setup(path: Path, choices: SiteChoices, console: HostPort) -> WrittenSetup:
    written: list[Path] = []
    with ExitStack() as undo:

        def put(name: str, text: str, *, secret: bool = False) -> None:
            create(target := path.with_name(name), text, secret=secret)
            undo.callback(target.unlink)
            written.append(target)

        put(path.name, "".join(_configuration(choices, console)).rstrip() + "\n")
        put(SITES, _table(choices))
        if choices.chat:
            put(CHAT_URL, choices.chat[1] + "\n", secret=True)
        config = load_config(path)
        try:
            config.node.data.mkdir(mode=0o700)
        except OSError as error:
            cause = CliText.UNUSABLE_DATA_FOLDER(cause=error.strerror)
            raise InputError(cause, source=config.node.data) from None
        undo.callback(shutil.rmtree, config.node.data)
        link, display, drills = _secrets(config)
        display_link = f"{config.web.url}/display.html#token={display}"
        put(DRILL_TOKEN, drills + "\n", secret=True)
        put(DISPLAY_LINK, display_link + "\n", secret=True)
        undo.pop_all()
    return WrittenSetup(written, config.web.url, link_to(config.web.url, link), display_link)
