"""Requests that change sites, rules and outputs. Each returns once the node has taken it up."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from pydantic import BaseModel, Field

from noroshi.console.caller import Caller
from noroshi.console.organisations.editor import InventoryEditor, check_secrets
from noroshi.console.organisations.views import OutputView, RuleView, output_views
from noroshi.console.replies import Reply
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.ipc.protocol import SendTestSignal
from noroshi.plain_data import JsonObject
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from noroshi.store.records import Change
from noroshi.store.refusals import Conflict, Invalid, Missing, Unavailable
from noroshi.wording.console import InventoryText, MissingText

T = TypeVar("T")

# How long a change waits for the warning process to take it up, so that a test may follow at once.
_SYNC_TIMEOUT_S = 15.0


class TerminalToken(BaseModel):
    token: str


class StartedTest(Reply):
    signal: str = Field(description="Its id. An `output` event tells how it went.")


async def editor_for(caller: Caller) -> Callable[[Change], InventoryEditor]:
    console = caller.console
    given = (
        caller.account,
        await console.tables.configured(),
        console.config.web.output_addresses,
        await console.tables.places(),
    )
    return lambda change: InventoryEditor(change, *given)


async def edit(caller: Caller, act: Callable[[InventoryEditor], T]) -> T:
    console, editor = caller.console, await editor_for(caller)
    result = await caller.change(lambda change: act(editor(change)))
    await console.engine_sync.sites.wait_done(_SYNC_TIMEOUT_S)
    if console.engine_sync.sites.error:
        raise Unavailable("not_in_effect", InventoryText.NOT_IN_EFFECT())
    return result


async def add_site(caller: Caller, site: Site) -> Site:
    def add(editor: InventoryEditor) -> Site:
        if editor.has_site(site.id):
            raise Conflict("exists", InventoryText.ID_TAKEN(id=site.id), "id")
        return editor.put_sites([site])[0]

    return await edit(caller, add)


async def replace_site(caller: Caller, site: str, form: Site) -> Site:
    if form.id != site:
        raise Invalid("invalid", InventoryText.ID_IS_FIXED(), "id")
    owner = (await caller.visibility()).site(site).organisation
    return await edit(caller, lambda editor: editor.put_sites([form], owner)[0])


async def terminal_token(caller: Caller, site: str) -> TerminalToken:
    (await caller.visibility()).site(site)
    if (terminals := caller.console.config.terminals) is None:
        raise Conflict("no_terminals", InventoryText.NO_TERMINALS())
    salt = await edit(caller, lambda editor: editor.show_token_salt(site))
    tokens = await asyncio.to_thread(SiteTokens.of, terminals, {site: salt})
    return TerminalToken(token=tokens.issue(site))


async def put_output(caller: Caller, site: str, output: str, settings: JsonObject) -> OutputView:
    await asyncio.to_thread(check_secrets, settings)
    await edit(caller, lambda editor: editor.put_output(site, output, settings))
    caller.console.health.forget()
    visibility = await caller.visibility()
    views = await output_views(caller, visibility, visibility.site(site))
    return next(view for view in reversed(views) if view.name == output)


async def test_output(caller: Caller, site: str, output: str) -> StartedTest:
    visibility = await caller.visibility()
    if all(
        view.name != output
        for view in await output_views(caller, visibility, visibility.site(site))
    ):
        raise Missing(MissingText.NO_SUCH_OUTPUT(name=output))
    caller.console.device_tests.begin(caller.account.profile.organisation, time.monotonic())
    signal = await caller.console.engine.ask(SendTestSignal(site, output))
    await caller.audit("output.test", f"{site}/{output}")
    return StartedTest(signal=signal)


async def put_rule(caller: Caller, rule: str, form: Rule) -> RuleView:
    if form.name != rule:
        raise Invalid("invalid", InventoryText.NAME_DIFFERS(), "name")
    kept = await edit(caller, lambda editor: editor.put_rule(form))
    return RuleView(rule=kept, ja=kept.describe("ja"), en=kept.describe("en"), configured=False)
