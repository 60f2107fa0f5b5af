"""Logging in by password or link, and changing one's own password."""

import time

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Account
from noroshi.console.caller import Caller
from noroshi.console.console import Console
from noroshi.store.records import Actor, Change
from noroshi.store.refusals import Forbidden, Unidentified
from noroshi.wording.console import AccountText


def session_life_s(console: Console) -> float:
    return console.config.web.session_hours * 3600


async def _checked(console: Console, name: str, password: str, address: str) -> Account | None:
    console.throttle.begin(name, address, time.monotonic())
    await console.store.catch_up()
    if console.store.snapshot.get(Account, name) is None:
        await console.store.catch_up(patiently=True)  # it may be new, and the database slow
    account = console.store.snapshot.get(Account, name)
    if await console.hashing.run(accounts.password_matches, account, password):
        console.throttle.forgive(name, address)
        return account
    # An unknown name is often a password typed in the wrong box.
    subject = name if account else "(unknown)"
    await console.store.change_anyway(
        Actor("", address), lambda change: change.audit("session.refuse", subject)
    )
    return None


async def log_in(console: Console, name: str, password: str, address: str) -> str:
    """Gives the new session's secret, as `use_link` and `change_password` do."""
    account = await _checked(console, name, password, address)
    if account is None:
        raise Unidentified("bad_login", AccountText.BAD_LOGIN())
    return await console.store.change_anyway(
        Actor(account.name, address),
        lambda change: accounts.open_session(change, account, session_life_s(console)),
    )


async def use_link(console: Console, secret: str, address: str) -> str:
    await console.store.catch_up(patiently=True)
    found = accounts.identify(console.store.snapshot, secret, time.time())
    if found is None:
        raise Forbidden("bad_link", AccountText.BAD_LINK())
    return await console.store.change(
        Actor(found[0].name, address),
        lambda change: accounts.use_link(change, secret, session_life_s(console)),
    )


async def log_out(caller: Caller) -> None:
    def close(change: Change) -> None:
        change.audit("session.close", caller.account.name)
        change.delete(caller.credential)

    await caller.console.store.change_anyway(caller.actor, close)


async def change_password(caller: Caller, current: str, password: str) -> str:
    console, name = caller.console, caller.account.name
    if not caller.credential.by_link and not await _checked(console, name, current, caller.address):
        raise Forbidden("bad_login", AccountText.BAD_CURRENT_PASSWORD(), "current")
    hashed = await console.hashing.run(accounts.hash_password, password)

    def renew(change: Change) -> str:
        account = accounts.set_password(change, name, hashed)
        return accounts.open_session(change, account, session_life_s(console))

    return await caller.change(renew)
