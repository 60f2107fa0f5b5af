"""`noroshi accounts`: the first account, and the way back in. It works with the node up or down."""

import getpass
import sys
from datetime import datetime
from typing import Annotated

import typer
from pydantic import TypeAdapter, ValidationError
from rich.table import Table

from noroshi.cli.common.loading import ConfigOption, DataOption
from noroshi.cli.common.output import JsonFlag, err, new_app, out, print_json
from noroshi.cli.common.store import command_actor, configured, shared_store, tell
from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Account, AccountName, Profile, Role, Scope
from noroshi.console.accounts.links import link_to
from noroshi.errors import InputError
from noroshi.places.gazetteer import load_places
from noroshi.reports.model import JST
from noroshi.sites.validation import first_mistake
from noroshi.store.records import DAY_S, Change
from noroshi.tables.text import decode_text
from noroshi.wording.cli import CliText

app = new_app(
    "Manage the console's accounts. A password is asked for, or read from standard input."
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's name.")]
UrlOption = Annotated[
    str | None, typer.Option("--url", help="The console's address. Default: as configured.")
]


def _new_password() -> str:
    if sys.stdin.isatty():
        password = getpass.getpass("New password: ")
        if password != getpass.getpass("Again: "):
            raise InputError(CliText.PASSWORDS_DIFFER())
    else:
        lines = decode_text(sys.stdin.buffer.read(4096), "standard input").splitlines()
        if not lines:
            raise InputError(CliText.NO_PASSWORD())
        password = lines[0]
    return accounts.hash_password(password)


def _day(moment: float | None) -> str:
    return "never" if moment is None else f"{datetime.fromtimestamp(moment, JST):%Y-%m-%d}"


@app.command()
def add(
    name: Name,
    role: Annotated[
        Role | None, typer.Option(help="Default: administrator, for the first account only.")
    ] = None,
    municipality: Annotated[
        list[str] | None,
        typer.Option(help="An officer's municipality, by code or name. Repeatable."),
    ] = None,
    organisation: Annotated[
        str | None, typer.Option(help="A site manager's or a viewer's organisation.")
    ] = None,
    full_name: Annotated[str, typer.Option(help="The person's name.")] = "",
    link: Annotated[
        bool,
        typer.Option("--link", help="Print a one-time link in place of asking for a password."),
    ] = False,
    url: UrlOption = None,
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Make an account."""
    loaded = configured(config, data)
    places = load_places(loaded.places.overrides)
    words = [word for text in municipality or () for word in text.replace(",", " ").split()]
    codes = tuple(sorted({code for word in words for code in places.resolve(word)}))
    try:
        name = TypeAdapter(AccountName).validate_python(name)
    except ValidationError:
        raise InputError(CliText.BAD_ACCOUNT_NAME()) from None
    try:
        profile = Profile(
            role=role or Role.ADMINISTRATOR,
            full_name=full_name,
            municipalities=codes,
            organisation=organisation,
        )
    except ValidationError as error:
        key, cause = first_mistake(error, Profile)
        raise InputError(cause, place=key) from None

    with shared_store(loaded, create=True) as store:
        if role is None and store.refresh().all(Account):
            raise InputError(CliText.NO_ROLE(roles=list(Role)))
        hashed = None if link else _new_password()

        def make(change: Change) -> str | None:
            account = accounts.add_account(change, name, profile, hashed)
            secret = link and accounts.make_link(change, account, DAY_S)
            return link_to(url or loaded.web.url, secret) if secret else None

        made = store.change(command_actor(), make)
    opening = f" This link opens it once, within a day:\n{made}" if made else ""
    tell(json, f"Made the {profile.role} {name}.{opening}", name=name, role=profile.role, link=made)


@app.command("list")
def list_accounts(
    config: ConfigOption = None, data: DataOption = None, json: JsonFlag = False
) -> None:
    """List the accounts."""
    with shared_store(configured(config, data)) as store:
        every = sorted(store.refresh().all(Account).items())
    table = Table("name", "role", "for", "state", box=None)
    for name, account in every:
        profile = account.profile
        if json:
            print_json(
                {"name": name, **profile.model_dump(mode="json"), "created": account.created}
            )
        state = "disabled" if profile.disabled else "" if account.password_hash else "no password"
        table.add_row(
            name,
            profile.role,
            " ".join([profile.organisation or "", *profile.municipalities]).strip(),
            state,
        )
    if not json:
        out.print(table)


@app.command()
def reset(
    name: Name, config: ConfigOption = None, data: DataOption = None, json: JsonFlag = False
) -> None:
    """Set a new password, and end the account's sessions."""
    with shared_store(configured(config, data)) as store:
        name = accounts.find_account(store.refresh(), name).name
        hashed = _new_password()
        store.change(command_actor(), lambda change: accounts.set_password(change, name, hashed))
    tell(json, f"{name} has a new password.", name=name)


@app.command()
def disable(
    name: Name,
    undo: Annotated[bool, typer.Option("--undo", help="Let it in again.")] = False,
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Shut an account out, with its tokens, on every node."""

    def switch(change: Change) -> Account:
        profile = accounts.find_account(change.before, name).profile
        return accounts.set_profile(change, name, profile.model_copy(update={"disabled": not undo}))

    with shared_store(configured(config, data)) as store:
        name = store.change(command_actor(), switch).name
    tell(json, f"{name} is {'enabled' if undo else 'disabled'}.", name=name, disabled=not undo)


@app.command()
def link(
    name: Name,
    url: UrlOption = None,
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Print a link that logs in once, within an hour."""
    loaded = configured(config, data)
    with shared_store(loaded) as store:
        secret = store.change(
            command_actor(), lambda c: accounts.make_link(c, accounts.find_account(c.before, name))
        )
    made = link_to(url or loaded.web.url, secret)
    tell(json, made, name=name, link=made)


@app.command()
def token(
    name: Name,
    scope: Annotated[list[Scope], typer.Option(help="What it may do. Repeatable.")],
    label: Annotated[str, typer.Option(help="What it is for.")] = "command line",
    days: Annotated[
        float | None, typer.Option(min=0.001, max=3650, help="Default: until it is revoked.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="Keep a display's token to this site.")] = None,
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Make an API token. It is printed this once."""
    with shared_store(configured(config, data)) as store:
        made, secret = store.change(
            command_actor(),
            lambda c: accounts.make_token(c, name, label, scope, days and days * DAY_S, site),
        )
    if not json:
        err.print(f"Token {made.id}, which expires {_day(made.expires)}:")
    tell(json, secret, id=made.id, account=made.account, scopes=made.scopes, token=secret)


@app.command()
def tokens(config: ConfigOption = None, data: DataOption = None, json: JsonFlag = False) -> None:
    """List the API tokens."""
    with shared_store(configured(config, data)) as store:
        found = accounts.tokens_of(store.refresh(), None, store.clock())
    table = Table("id", "account", "scopes", "label", "expires", box=None)
    for each in found:
        if json:
            print_json(
                each.model_dump(include={"id", "account", "scopes", "label", "site", "expires"})
            )
        table.add_row(each.id, each.account, " ".join(each.scopes), each.label, _day(each.expires))
    if not json:
        out.print(table)


@app.command()
def revoke(
    number: Annotated[str, typer.Argument(metavar="ID", help="As `tokens` lists it.")],
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Revoke an API token, on every node."""
    with shared_store(configured(config, data)) as store:
        store.change(command_actor(), lambda change: accounts.revoke_token(change, number, None))
    tell(json, f"Token {number} is revoked.", id=number)
