"""Accounts, organisations, waivers of the second person, and the audit log."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Account, AccountName, Profile
from noroshi.console.accounts.links import link_to
from noroshi.console.audit_log import search_audit_log
from noroshi.console.caller import Caller
from noroshi.console.forms import Form
from noroshi.console.messages.area_parts import resolve_codes
from noroshi.console.messages.town_message import Waiver
from noroshi.console.messages.waivers import grant_waivers, withdraw_waiver
from noroshi.console.organisations.organisation import (
    Grants,
    Organisation,
    OrganisationId,
    set_grants,
)
from noroshi.store.records import DAY_S, AuditView, Change
from noroshi.web.callers import Administering, Auditing, Viewing
from noroshi.web.exports import AUDIT_COLUMNS, csv_file
from noroshi.web.routes.forms import Before, Limit, Searching, Word, file_of
from noroshi.web.spreadsheet import CSV_TYPE
from noroshi.wording.text import Language

router = APIRouter(prefix="/api", tags=["administration"])

Subject = Annotated[str | None, Query(max_length=400)]
NamedActions = Annotated[
    list[Word], Query(max_length=100, description="Actions that count as having the `text`.")
]


class NewAccount(Form):
    name: AccountName
    profile: Profile


class AccountView(BaseModel):
    name: str
    profile: Profile
    has_password: bool
    created: float

    @classmethod
    def of(cls, account: Account) -> "AccountView":
        return cls(**dict(account), has_password=account.password_hash is not None)


class Link(BaseModel):
    account: AccountView
    link: str = Field(description="Opens the account once, within a day, to set a password.")
    secret: str


class Reason(Form):
    reason: str = Field(min_length=1, max_length=1000, pattern=r"\S")


async def _with_codes(caller: Caller, profile: Profile) -> Profile:
    codes = resolve_codes(await caller.console.tables.places(), profile.municipalities)
    return profile.model_copy(update={"municipalities": codes})


def _link(caller: Caller, change: Change, account: Account) -> Link:
    secret = accounts.make_link(change, account, DAY_S)
    link = link_to(caller.console.config.web.url, secret)
    return Link(account=AccountView.of(account), link=link, secret=secret)


@router.get("/accounts")
async def list_accounts(caller: Administering) -> list[AccountView]:
    every = caller.console.store.snapshot.all(Account)
    return [AccountView.of(every[name]) for name in sorted(every)]


@router.post("/accounts", status_code=201)
async def add_account(form: NewAccount, caller: Administering) -> Link:
    """The account has no password. Its owner sets one, by the link."""
    profile = await _with_codes(caller, form.profile)
    return await caller.change(
        lambda change: _link(caller, change, accounts.add_account(change, form.name, profile, None))
    )


@router.put("/accounts/{name}")
async def change_account(name: str, profile: Profile, caller: Administering) -> AccountView:
    """An account is disabled, never deleted, so that a name in the audit log means one person."""
    profile = await _with_codes(caller, profile)
    return AccountView.of(await caller.change(lambda c: accounts.set_profile(c, name, profile)))


@router.post("/accounts/{name}/link", status_code=201)
async def make_link(name: str, caller: Administering) -> Link:
    return await caller.change(lambda c: _link(caller, c, accounts.find_account(c.before, name)))


@router.get("/organisations")
async def list_organisations(caller: Viewing) -> list[Organisation]:
    every = caller.console.store.snapshot.all(Organisation)
    return [every[key] for key in sorted(every) if caller.account.profile.sees(key)]


@router.put("/organisations/{organisation}")
async def put_organisation(
    organisation: OrganisationId, grants: Grants, caller: Administering
) -> Organisation:
    """An output whose address is no longer allowed stops being driven, and says so."""
    return await caller.change(lambda change: set_grants(change, organisation, grants))


@router.get("/waivers")
async def list_waivers(caller: Viewing) -> list[Waiver]:
    """The municipalities that send without a second person."""
    return list(caller.console.store.snapshot.all(Waiver).values())


@router.put("/waivers/{municipality}")
async def waive_second_person(
    municipality: str, form: Reason, caller: Administering
) -> list[Waiver]:
    codes = resolve_codes(await caller.console.tables.places(), [municipality])
    return await caller.change(lambda change: grant_waivers(change, codes, form.reason))


@router.delete("/waivers/{municipality}", status_code=204)
async def require_second_person(municipality: str, caller: Administering) -> None:
    await caller.change(lambda change: withdraw_waiver(change, municipality))


@router.get("/audit")
async def read_audit_log(
    caller: Auditing,
    search: Searching,
    limit: Limit = 100,
    before: Before = None,
    subject: Subject = None,
    named_action: NamedActions = [],  # noqa: B006
) -> list[AuditView]:
    """Newest first, from every node."""
    entries = []
    async for entry in search_audit_log(caller, search, before, subject, named_action):
        entries.append(entry)
        if len(entries) == limit:
            break
    return entries


@router.get("/audit.csv", **file_of(CSV_TYPE))
async def export_audit_log(
    caller: Auditing,
    search: Searching,
    subject: Subject = None,
    named_action: NamedActions = [],  # noqa: B006
    language: Language = "en",
) -> Response:
    """Every entry that the same search finds, newest first."""
    await caller.audit("audit.export", caller.console.config.node.name)
    entries = search_audit_log(caller, search, None, subject, named_action)
    return await csv_file("audit.csv", AUDIT_COLUMNS, entries, language)
