"""An account, and the credential with which it has asked the console for something."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from noroshi.console.accounts.account import Account, Credential, Scope, identify, scopes_of
from noroshi.console.accounts.visibility import Visibility
from noroshi.console.console import Console
from noroshi.console.organisations.inventory import SiteInventory
from noroshi.store.records import Actor, Change
from noroshi.store.refusals import Forbidden, Unavailable, Unidentified
from noroshi.wording.console import AccountText
from noroshi.wording.text import quoted

T = TypeVar("T")


@dataclass(frozen=True)
class Caller:
    """Whoever made a request. Its changes are checked and audited under its account."""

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

    def require(self, scope: Scope) -> None:
        if scope not in self.scopes:
            raise Forbidden("scope", AccountText.NEEDS_SCOPE(scope=scope))

    def renewed(self) -> "Caller | None":
        """The caller as things stand now. None once its credential or the console has ended."""
        found = identify(self.console.store.snapshot, self.secret, time.time())
        closing = self.console.event_buffer.closing
        return replace(self, account=found[0]) if found and not closing else None

    async def visibility(self) -> Visibility:
        return Visibility(
            self.console.store.snapshot,
            await self.console.tables.configured(),
            self.account,
            self.console.stations,
        )

    async def inventory(self) -> SiteInventory:
        """Everyone's sites, rules and outputs, as the warning process runs them."""
        console = self.console
        configured = await console.tables.configured()
        given = (console.store.snapshot, console.config.web.output_addresses, configured)
        return await asyncio.to_thread(SiteInventory.stored, *given) + configured

    async def change(self, decide: Callable[[Change], T]) -> T:
        def if_still_allowed(change: Change) -> T:
            # The account may have been disabled on another node within the last second.
            found = identify(change.before, self.secret, change.now)
            if found is None or found[0].profile != self.account.profile:
                raise Unidentified("unidentified", AccountText.ACCOUNT_CHANGED())
            return decide(change)

        return await self.console.store.change(self.actor, if_still_allowed)

    async def audit(self, action: str, subject: str, /, **details: Any) -> None:
        """Record what was done outside the store."""
        await self.console.store.change_anyway(
            self.actor, lambda change: change.audit(action, subject, **details)
        )


async def wait_for_accounts(console: Console) -> None:
    """A console with no accounts to check against must not tell a display that it is revoked."""
    await console.started.wait()
    if not console.store.reached and not console.store.snapshot.all(Account):
        raise Unavailable("store_down", quoted(console.store.health().detail))


async def find_caller(console: Console, address: str, *secrets: str) -> Caller | None:
    await wait_for_accounts(console)
    for attempt in range(2):
        for secret in secrets:
            found = identify(console.store.snapshot, secret, time.time())
            if found and found[1].purpose != "link":
                return Caller(console, *found, secret, address)
        if attempt == 0:
            # It may have been made a moment ago, elsewhere, and a 401 makes a client give it up.
            await console.store.catch_up(patiently=True)
    return None
