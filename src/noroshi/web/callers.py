"""Whose request this is, and whether it has the scope that its route needs."""

import asyncio
import hashlib
import hmac
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request, Response, Security
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from noroshi.console.accounts.account import Account, Credential, Scope, identify, scopes_of
from noroshi.console.accounts.visibility import Visibility
from noroshi.console.console import Console
from noroshi.console.organisations.inventory import SiteInventory
from noroshi.store.records import DAY_S, Actor, Change
from noroshi.store.refusals import Forbidden, Unavailable
from noroshi.web.guard import SAFE_METHODS
from noroshi.web.problems import Unidentified

T = TypeVar("T")

SESSION_COOKIE = "noroshi_session"
# The longest that browsers keep a cookie. Each visit to the display renews it.
DISPLAY_COOKIE_S = 400 * DAY_S
CSRF_HEADER = "X-CSRF-Token"

_bearer = HTTPBearer(
    auto_error=False,
    scheme_name="token",
    description="An API token with the scope named. A browser uses its session's cookie instead,"
    f" and sends the session's `csrf` as {CSRF_HEADER} with every change.",
)


async def _console(request: Request) -> Console:
    console: Console = request.app.state.console
    return console


Node = Annotated[Console, Depends(_console)]


@dataclass(frozen=True)
class Caller:
    console: Console
    account: Account
    credential: Credential
    secret: str
    address: str

    @property
    def scopes(self) -> frozenset[Scope]:
        return scopes_of(self.account, self.credential)

    @property
    def actor(self) -> Actor:
        token = self.credential.id if self.credential.purpose == "token" else ""
        return Actor(self.account.name, self.address, token)

    @property
    def csrf(self) -> str:
        return hmac.new(self.secret.encode(), b"csrf", hashlib.sha256).hexdigest()

    async def sight(self) -> Visibility:
        return Visibility(
            self.console.store.snapshot,
            await self.console.library.configured(),
            self.account,
            self.console.stations,
        )

    async def estate(self) -> SiteInventory:
        """Everyone's sites, rules and outputs, as the warning process runs them."""
        console = self.console
        configured = await console.library.configured()
        given = (console.store.snapshot, console.config.web.output_addresses, configured)
        return await asyncio.to_thread(SiteInventory.stored, *given) + configured

    async def change(self, decide: Callable[[Change], T]) -> T:
        def if_still_allowed(change: Change) -> T:
            # The account may have been disabled on another node within the last second.
            found = identify(change.before, self.secret, change.now)
            if found is None or found[0].profile != self.account.profile:
                raise Unidentified("unidentified", "the account has just changed; log in again")
            return decide(change)

        return await self.console.store.change(self.actor, if_still_allowed)

    async def audit(self, action: str, subject: str, /, **details: Any) -> None:
        """Record what was done outside the store."""
        await self.console.store.change_anyway(
            self.actor, lambda change: change.audit(action, subject, **details)
        )


def address_of(request: Request) -> str:
    return request.client.host[:64] if request.client else "unknown"


def _cookie_name(request: Request, name: str) -> str:
    return f"__Host-{name}" if request.url.scheme == "https" else name


def display_cookie(site: str) -> str:
    """One for each site, since one browser may show several."""
    return f"noroshi_display_{hashlib.sha256(site.encode()).hexdigest()[:16]}"


def set_cookie(request: Request, response: Response, name: str, value: str, life_s: float) -> None:
    response.set_cookie(
        _cookie_name(request, name),
        value,
        max_age=round(life_s),
        secure=request.url.scheme == "https",
        httponly=True,
        samesite="strict",
    )


async def wait_for_accounts(console: Console) -> None:
    """A console with no accounts to check against must not tell a display that it is revoked."""
    await console.started.wait()
    if not console.store.reached and not console.store.snapshot.all(Account):
        raise Unavailable("store_down", console.store.health().detail)


async def caller_by(request: Request, console: Console, *secrets: str) -> Caller | None:
    await wait_for_accounts(console)
    for attempt in range(2):
        for secret in secrets:
            found = identify(console.store.snapshot, secret, time.time())
            if found and found[1].purpose != "link":
                return Caller(console, *found, secret, address_of(request))
        if attempt == 0:
            # It may have been made a moment ago, elsewhere, and a 401 makes a client give it up.
            await console.store.catch_up(patiently=True)
    return None


def _needs(scope: Scope | None) -> Any:
    async def caller(
        request: Request,
        console: Node,
        bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    ) -> Caller:
        cookies = [SESSION_COOKIE]
        if scope is Scope.DISPLAY:  # it comes first: whoever logs in here may not see this site
            cookies.insert(0, display_cookie(request.path_params["site"]))
        jar = (request.cookies.get(_cookie_name(request, name)) for name in cookies)
        secrets = [bearer.credentials] if bearer else [secret for secret in jar if secret]
        found = await caller_by(request, console, *secrets) if secrets else None
        if found is None:
            raise Unidentified("unidentified", "log in, or send a token that is still valid")
        if not bearer and request.method not in SAFE_METHODS:
            sent = request.headers.get(CSRF_HEADER, "")
            if not hmac.compare_digest(sent.encode(), found.csrf.encode()):
                raise Forbidden("csrf", f"send the session's csrf value as {CSRF_HEADER}")
        if scope and scope not in found.scopes:
            raise Forbidden("scope", f"this needs the scope {scope}, which you do not have")
        return found

    return Security(caller, scopes=[scope] if scope else [])


Anyone = Annotated[Caller, _needs(None)]
Viewing = Annotated[Caller, _needs(Scope.VIEW)]
Displaying = Annotated[Caller, _needs(Scope.DISPLAY)]
Drafting = Annotated[Caller, _needs(Scope.DRAFT)]
Approving = Annotated[Caller, _needs(Scope.APPROVE)]
Stopping = Annotated[Caller, _needs(Scope.STOP)]
Managing = Annotated[Caller, _needs(Scope.SITES)]
Drilling = Annotated[Caller, _needs(Scope.DRILLS)]
Operating = Annotated[Caller, _needs(Scope.OPERATE)]
Auditing = Annotated[Caller, _needs(Scope.AUDIT)]
Administering = Annotated[Caller, _needs(Scope.ADMINISTER)]
InPerson = Annotated[Caller, _needs(Scope.ACCOUNT)]
