"""Whose request this is, and whether it has the scope that its route needs."""

import hashlib
import hmac
from typing import Annotated, Any

from fastapi import Depends, Request, Response, Security
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller, find_caller
from noroshi.console.console import Console
from noroshi.store.records import DAY_S
from noroshi.store.refusals import Forbidden, Unidentified
from noroshi.web.guard import SAFE_METHODS
from noroshi.wording.web import WebText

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


def csrf_of(caller: Caller) -> str:
    return hmac.new(caller.secret.encode(), b"csrf", hashlib.sha256).hexdigest()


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
        found = await find_caller(console, address_of(request), *secrets) if secrets else None
        if found is None:
            raise Unidentified("unidentified", WebText.UNIDENTIFIED())
        if not bearer and request.method not in SAFE_METHODS:
            sent = request.headers.get(CSRF_HEADER, "")
            if not hmac.compare_digest(sent.encode(), csrf_of(found).encode()):
                raise Forbidden("csrf", WebText.CSRF(header=CSRF_HEADER))
        if scope:
            found.require(scope)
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
