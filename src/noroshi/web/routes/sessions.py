"""Logging in and out, one's own password, and API tokens."""

import time
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, BeforeValidator, Field

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts import sessions
from noroshi.console.accounts.account import (
    Credential,
    Profile,
    Scope,
)
from noroshi.console.caller import Caller, find_caller, wait_for_accounts
from noroshi.console.console import Console
from noroshi.console.forms import Form
from noroshi.console.limits import MAX_PASSWORD_CHARS
from noroshi.settings import is_loopback
from noroshi.store.records import DAY_S, Change
from noroshi.store.refusals import Forbidden, Unidentified
from noroshi.web.callers import (
    DISPLAY_COOKIE_S,
    SESSION_COOKIE,
    Anyone,
    InPerson,
    Node,
    address_of,
    csrf_of,
    display_cookie,
    set_cookie,
)
from noroshi.wording.console import AccountText
from noroshi.wording.web import WebText

router = APIRouter(prefix="/api", tags=["sessions"])

Password = Annotated[str, Field(max_length=MAX_PASSWORD_CHARS)]


class LogIn(Form):
    name: Annotated[str, Field(min_length=1, max_length=64), BeforeValidator(accounts.fold_name)]
    password: Password


class SecretForm(Form):
    secret: str = Field(max_length=200)


class NewPassword(Form):
    password: Password
    current: Password = Field("", description="Not needed in a session that began with a link.")


class Session(BaseModel):
    name: str
    profile: Profile
    scopes: list[Scope]
    csrf: str
    expires: float | None
    by_link: bool
    has_password: bool
    node: str
    lab: bool
    demo: bool


class NewToken(Form):
    label: str = Field(min_length=1, max_length=200)
    scopes: list[Scope] = Field(min_length=1, max_length=20)
    days: float | None = Field(None, gt=0, le=3650, description="Default: until it is revoked.")
    site: str | None = Field(None, max_length=200, description="Keep a display's token to this.")


class Token(BaseModel):
    id: str
    account: str
    label: str
    scopes: list[Scope]
    site: str | None
    created: float
    expires: float | None


class IssuedToken(Token):
    secret: str = Field(description="Shown this once.")


def _session(caller: Caller) -> Session:
    return Session(
        name=caller.account.name,
        profile=caller.account.profile,
        scopes=sorted(caller.scopes),
        csrf=csrf_of(caller),
        expires=caller.credential.expires,
        by_link=caller.credential.by_link,
        has_password=caller.account.password_hash is not None,
        node=caller.console.config.node.name,
        lab=caller.console.lab,
        demo=caller.console.demo,
    )


async def _admit(request: Request, console: Console) -> str:
    address = address_of(request)
    private = request.url.scheme == "https" or is_loopback(address.removeprefix("::ffff:"))
    if not private and not console.config.web.allow_plain:
        raise Forbidden(
            "needs_tls",
            WebText.NEEDS_TLS(),
        )
    await wait_for_accounts(console)
    return address


async def _entered(request: Request, response: Response, console: Console, secret: str) -> Session:
    caller = await find_caller(console, address_of(request), secret)
    if caller is None:
        raise Unidentified("unidentified", AccountText.ACCOUNT_CHANGED())
    set_cookie(request, response, SESSION_COOKIE, secret, sessions.session_life_s(console))
    console.tables.warm()
    return _session(caller)


@router.post("/session")
async def log_in(form: LogIn, request: Request, response: Response, console: Node) -> Session:
    address = await _admit(request, console)
    secret = await sessions.log_in(console, form.name, form.password, address)
    return await _entered(request, response, console, secret)


@router.post("/session/link")
async def use_link(
    form: SecretForm, request: Request, response: Response, console: Node
) -> Session:
    """Log in with the secret that follows `#link=` in a one-time link."""
    address = await _admit(request, console)
    secret = await sessions.use_link(console, form.secret, address)
    return await _entered(request, response, console, secret)


@router.post("/session/display")
async def keep_display_token(
    form: SecretForm, request: Request, response: Response, console: Node
) -> Token:
    """Keep a site's display token in a lasting cookie, which opens that display and no more."""
    await _admit(request, console)
    caller = await find_caller(console, address_of(request), form.secret)
    if caller is None or caller.credential.site is None:
        raise Forbidden("bad_link", AccountText.BAD_DISPLAY_TOKEN())
    cookie = display_cookie(caller.credential.site)
    set_cookie(request, response, cookie, form.secret, DISPLAY_COOKIE_S)
    await caller.audit("display.open", caller.credential.site)
    return Token(**caller.credential.model_dump())


@router.get("/session")
async def who_am_i(caller: Anyone) -> Session:
    caller.console.tables.warm()
    return _session(caller)


@router.delete("/session", status_code=204)
async def log_out(caller: InPerson, request: Request, response: Response) -> None:
    await sessions.log_out(caller)
    set_cookie(request, response, SESSION_COOKIE, "", 0)


@router.put("/session/password")
async def change_password(
    form: NewPassword, caller: InPerson, request: Request, response: Response
) -> Session:
    """Ends every other session. The answer has a new cookie and a new `csrf`."""
    secret = await sessions.change_password(caller, form.current, form.password)
    return await _entered(request, response, caller.console, secret)


@router.get("/tokens")
async def list_tokens(caller: InPerson) -> list[Token]:
    """One's own; for an administrator, everyone's."""
    tokens = accounts.tokens_of(
        caller.console.store.snapshot, accounts.token_owner(caller.account), time.time()
    )
    return [Token(**token.model_dump()) for token in tokens]


@router.post("/tokens", status_code=201)
async def make_token(form: NewToken, caller: InPerson) -> IssuedToken:
    if form.site is not None:
        (await caller.visibility()).site(form.site)
    life_s = form.days and form.days * DAY_S

    def make(change: Change) -> tuple[Credential, str]:
        name = caller.account.name
        return accounts.make_token(change, name, form.label, form.scopes, life_s, form.site)

    token, secret = await caller.change(make)
    return IssuedToken(**token.model_dump(), secret=secret)


@router.delete("/tokens/{token}", status_code=204)
async def revoke_token(token: str, caller: InPerson) -> None:
    await caller.change(
        lambda change: accounts.revoke_token(change, token, accounts.token_owner(caller.account))
    )
