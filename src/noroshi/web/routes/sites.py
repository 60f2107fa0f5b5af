"""Sites, their rules and their outputs. Those of the configuration are shown, and fixed."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, TypeVar

from fastapi import APIRouter, Body, Query, Request, Response
from pydantic import BaseModel, Field

from noroshi.console.accounts.account import Scope
from noroshi.console.accounts.visibility import Visibility
from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE, MAX_SITES_AN_ORGANISATION
from noroshi.console.organisations.editor import InventoryEditor, check_secrets
from noroshi.console.organisations.findings import FindingView, at_site, findings_for, views_of
from noroshi.console.organisations.inventory import OutputRecord, device_of
from noroshi.console.replies import Reply, Values, WithDetail
from noroshi.devices.entered import SECRET_KEYS, read_output, shown_settings
from noroshi.devices.settings import OutputSettings
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.ipc.client import Data
from noroshi.sites.alarms.plan import sites_of_rules
from noroshi.sites.rules.rule import DEFAULT_RULES, Rule
from noroshi.sites.site import Site
from noroshi.sites.table import read_site_table
from noroshi.store.refusals import Conflict, Invalid, Missing, Unavailable
from noroshi.web.callers import Drilling, Managing, Viewing
from noroshi.web.routes.forms import Limit, Word, attachment, file_body, file_of
from noroshi.web.spreadsheet import BOM, CSV_TYPE, csv_lines
from noroshi.wording.console import InventoryText, MissingText

router = APIRouter(prefix="/api", tags=["sites"])

T = TypeVar("T")

# How long a change waits for the warning process to take it up, so that a test may follow at once.
_SYNC_TIMEOUT_S = 15.0

Owner = Annotated[
    str | None, Query(max_length=200, description="Default: your own. An administrator names one.")
]


class SitePage(BaseModel):
    total: int
    sites: list[Site]
    configured: list[str] = Field(description="The ids among them that cannot be changed here.")


class RuleView(BaseModel):
    rule: Rule
    ja: str = Field(description="The rule in plain words.")
    en: str
    configured: bool


class RuleList(Reply):
    rules: list[RuleView]
    problems: list[str] = Field(description="Alarms that cannot sound, in English.")
    problems_code: list[str] = Field([])
    problems_values: list[Values] = Field([])
    problems_ja: list[str] = Field([])
    findings: list[FindingView]


class OutputView(WithDetail):
    name: str
    kind: str
    drills: bool
    editable: bool
    has_secret: bool
    settings: Data | None = Field(description="Without secrets; null for the configuration's.")
    level: str


class SiteView(BaseModel):
    site: Site
    configured: bool
    quake_regions: list[str]
    tsunami_regions: list[str]
    rules: list[RuleView] = Field(description="Those that apply here, the default ones included.")
    outputs: list[OutputView]
    findings: list[FindingView]


class TerminalToken(BaseModel):
    token: str


class Imported(BaseModel):
    added: int
    replaced: int
    findings: list[FindingView] | None = Field(None, description="Misspelt columns, if any.")


async def _manage(caller: Caller, act: Callable[[InventoryEditor], T]) -> T:
    console = caller.console
    given = (
        caller.account,
        await console.tables.configured(),
        console.config.web.output_addresses,
        await console.tables.places(),
    )
    result = await caller.change(lambda change: act(InventoryEditor(change, *given)))
    await console.engine_sync.sites.wait_done(_SYNC_TIMEOUT_S)
    if console.engine_sync.sites.error:
        raise Unavailable("not_in_effect", InventoryText.NOT_IN_EFFECT())
    return result


def _rule_view(visibility: Visibility, rule: Rule) -> RuleView:
    configured = rule in DEFAULT_RULES or rule in visibility.configured.rules
    if not configured:
        rule = rule.model_copy(update={"name": rule.name.removeprefix(f"{rule.organisation}:")})
    elif not visibility.oversees and rule.organisation is None and (rule.sites or rule.groups):
        # The operator's rule may name other organisations' sites and groups.
        groups = {group for site in visibility.sites for group in site.groups}
        rule = rule.model_copy(
            update={
                "sites": tuple(filter(visibility.find_site, rule.sites or ())),
                "groups": tuple(groups.intersection(rule.groups or ())),
            }
        )
    return RuleView(
        rule=rule, ja=rule.describe("ja"), en=rule.describe("en"), configured=configured
    )


@router.get("/sites")
async def list_sites(
    caller: Viewing,
    search: Annotated[str, Query(max_length=200, description="In id, name or group.")] = "",
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Limit = MAX_PAGE,
) -> SitePage:
    visibility, word = await caller.visibility(), search.casefold()
    found = [s for s in visibility.sites if word in " ".join([s.id, s.name, *s.groups]).casefold()]
    page = found[offset : offset + limit]
    fixed = [site.id for site in page if site.id in visibility.configured.by_id]
    return SitePage(total=len(found), sites=page, configured=fixed)


@router.get("/sites.csv", **file_of(CSV_TYPE))
async def export_sites(caller: Viewing) -> Response:
    """In the form that the import reads."""

    def cell(value: object) -> object:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return ";".join(value) if isinstance(value, list) else value

    def table(sites: list[Site]) -> bytes:
        dumps = (site.model_dump(mode="json") for site in sites)
        rows = (d | {"tsunami_regions": "none"} if d["tsunami_regions"] == [] else d for d in dumps)
        return BOM + csv_lines([Site.model_fields, *(map(cell, row.values()) for row in rows)])

    sites = (await caller.visibility()).sites
    body = await asyncio.to_thread(table, sites)
    await caller.audit("site.export", caller.account.profile.organisation or "", sites=len(sites))
    return Response(body, 200, attachment("sites.csv"), CSV_TYPE)


@router.post("/sites", status_code=201)
async def add_site(site: Site, caller: Managing) -> Site:
    def add(editor: InventoryEditor) -> Site:
        if editor.has_site(site.id):
            raise Conflict("exists", InventoryText.ID_TAKEN(id=site.id), "id")
        return editor.put_sites([site])[0]

    return await _manage(caller, add)


@router.post(
    "/site-imports",
    response_model_exclude_none=True,
    openapi_extra=file_body("application/octet-stream"),
)
async def import_sites(request: Request, caller: Managing, organisation: Owner = None) -> Imported:
    """The body is a table of sites, CSV or xlsx. Every row is added or replaced, or none is.
    A row that only repeats a site of the configuration, as the export has it, is passed over."""
    sites, findings = await asyncio.to_thread(read_site_table, await request.body())
    findings = [replace(each, file="") for each in findings]  # an upload has no name
    if len(sites) > MAX_SITES_AN_ORGANISATION:
        raise Invalid("too_large", InventoryText.IMPORT_TOO_LARGE(most=MAX_SITES_AN_ORGANISATION))
    visibility = await caller.visibility()
    fixed = visibility.configured.by_id
    sites = [
        site for site in sites if site.id not in fixed or site != visibility.find_site(site.id)
    ]

    def put(editor: InventoryEditor) -> Imported:
        replaced = sum(editor.has_site(site.id) for site in sites)
        editor.put_sites(sites, organisation)
        added = len(sites) - replaced
        return Imported(added=added, replaced=replaced, findings=views_of(findings) or None)

    return await _manage(caller, put)


async def _outputs(caller: Caller, visibility: Visibility, site: Site) -> list[OutputView]:
    parts = (await caller.console.health.status())["parts"]
    health = {part["name"]: part for part in parts if part["kind"] == "device"}
    unheard = {"level": "down", "detail": InventoryText.NOT_DRIVEN()}

    def view(output: OutputSettings, *, editable: bool) -> OutputView:
        state = health.get(output.label, unheard)
        return OutputView(
            name=output.name,
            kind=output.kind,
            drills=output.drills,
            editable=editable,
            has_secret=any(getattr(output, key, None) for key in SECRET_KEYS),
            settings=shown_settings(output, to_editor=Scope.SITES in caller.scopes)
            if editable
            else None,
            level=state["level"],
            **{
                key: each
                for key, each in state.items()
                if key in ("detail", "detail_code", "detail_values")
            },
        )

    owners = (site.id, None) if visibility.oversees else (site.id,)
    fixed = [device_of(site), *(o for o in visibility.configured.outputs if o.site in owners)]
    stored = visibility.snapshot.all(OutputRecord).values()
    entered = [read_output(each.settings) for each in stored if each.serves(site)]
    return [
        *(view(output, editable=False) for output in fixed if output),
        *(view(output, editable=True) for output in sorted(entered, key=lambda o: o.name)),
    ]


@router.get("/sites/{site}")
async def read_site(site: Word, caller: Viewing) -> SiteView:
    visibility = await caller.visibility()
    found, inventory = visibility.site(site), await caller.inventory()
    (regions,) = await asyncio.to_thread(await caller.console.tables.locate(), [found])
    applying = sites_of_rules([inventory.by_id.get(site, found)], inventory.rules)
    return SiteView(
        site=found,
        configured=site in visibility.configured.by_id,
        quake_regions=list(regions.quake),
        tsunami_regions=list(regions.tsunami),
        rules=[_rule_view(visibility, rule) for rule, rows in applying if rows],
        outputs=await _outputs(caller, visibility, found),
        findings=views_of(at_site(await findings_for(caller), site)),
    )


@router.put("/sites/{site}")
async def replace_site(site: Word, form: Site, caller: Managing) -> Site:
    if form.id != site:
        raise Invalid("invalid", InventoryText.ID_IS_FIXED(), "id")
    owner = (await caller.visibility()).site(site).organisation
    return await _manage(caller, lambda editor: editor.put_sites([form], owner)[0])


@router.delete("/sites/{site}", status_code=204)
async def delete_site(site: Word, caller: Managing) -> None:
    """Its outputs go with it, and its displays' and terminals' tokens."""
    await _manage(caller, lambda editor: editor.delete_site(site))


@router.post("/sites/{site}/terminal-token")
async def show_terminal_token(site: Word, caller: Managing) -> TerminalToken:
    """What the site's terminals connect to any node with. It is the same until it is revoked."""
    (await caller.visibility()).site(site)
    if (terminals := caller.console.config.terminals) is None:
        raise Conflict("no_terminals", InventoryText.NO_TERMINALS())
    salt = await _manage(caller, lambda editor: editor.hand_out_token_salt(site))
    tokens = await asyncio.to_thread(SiteTokens.of, terminals, {site: salt})
    return TerminalToken(token=tokens.issue(site))


@router.delete("/sites/{site}/terminal-token", status_code=204)
async def revoke_terminal_token(site: Word, caller: Managing) -> None:
    """Cuts off the site's terminals on every node, until they are given the next token."""
    await _manage(caller, lambda editor: editor.revoke_terminal_token(site))


@router.put("/sites/{site}/outputs/{output}")
async def put_output(
    site: Word, output: Word, settings: Annotated[Data, Body()], caller: Managing
) -> OutputView:
    """The keys of an `[[outputs]]` table, of a kind that uses the network only. `secret` or
    `password` is the text itself; it is never shown again, and stays if left out."""
    await asyncio.to_thread(check_secrets, settings)
    await _manage(caller, lambda editor: editor.put_output(site, output, settings))
    caller.console.health.forget()
    visibility = await caller.visibility()
    views = await _outputs(caller, visibility, visibility.site(site))
    return next(view for view in reversed(views) if view.name == output)


@router.delete("/sites/{site}/outputs/{output}", status_code=204)
async def delete_output(site: Word, output: Word, caller: Managing) -> None:
    await _manage(caller, lambda editor: editor.delete_output(site, output))


@router.post("/sites/{site}/outputs/{output}/test", status_code=202)
async def test_output(site: Word, output: Word, caller: Drilling) -> Data:
    """Drive it for a few seconds. Gives {signal}; an `output` event tells how that went."""
    visibility = await caller.visibility()
    if all(
        view.name != output for view in await _outputs(caller, visibility, visibility.site(site))
    ):
        raise Missing(MissingText.OUTPUT(name=output))
    caller.console.device_tests.begin(caller.account.profile.organisation, time.monotonic())
    started = await caller.console.engine.test_output(site, output)
    await caller.audit("output.test", f"{site}/{output}")
    return started


@router.get("/rules")
async def list_rules(caller: Viewing) -> RuleList:
    visibility, inventory = await caller.visibility(), await caller.inventory()
    profile = caller.account.profile
    rules = [rule for rule in inventory.rules if profile.sees(rule.organisation or "")]
    findings = views_of(await findings_for(caller))
    return RuleList(
        rules=[_rule_view(visibility, rule) for rule in rules],
        problems=[each.en for each in findings if not each.may_be_meant],
        findings=findings,
    )


@router.get("/findings")
async def list_findings(caller: Viewing) -> list[FindingView]:
    """The alarms that can never fire, worst first. An organisation is shown only its own."""
    return views_of(await findings_for(caller))


@router.put("/rules/{rule}")
async def put_rule(rule: Word, form: Rule, caller: Managing) -> RuleView:
    """Add or replace a rule. It applies to its own organisation's sites only."""
    if form.name != rule:
        raise Invalid("invalid", InventoryText.NAME_DIFFERS(), "name")
    kept = await _manage(caller, lambda editor: editor.put_rule(form))
    return RuleView(rule=kept, ja=kept.describe("ja"), en=kept.describe("en"), configured=False)


@router.delete("/rules/{rule}", status_code=204)
async def delete_rule(rule: Word, caller: Managing, organisation: Owner = None) -> None:
    await _manage(caller, lambda editor: editor.delete_rule(rule, organisation))
