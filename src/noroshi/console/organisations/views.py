"""Sites, rules and outputs, as one account is shown them."""

import asyncio

from pydantic import BaseModel, Field, JsonValue

from noroshi.console.accounts.account import Scope
from noroshi.console.accounts.visibility import Visibility
from noroshi.console.caller import Caller
from noroshi.console.organisations.findings import FindingView, at_site, findings_for, views_of
from noroshi.console.organisations.inventory import OutputRecord, device_of
from noroshi.console.replies import WithDetail, WithProblems
from noroshi.devices.entered import has_secret, read_output, shown_settings
from noroshi.devices.settings import OutputSettings
from noroshi.findings import Severity
from noroshi.sites.alarms.plan import sites_of_rules
from noroshi.sites.rules.rule import DEFAULT_RULES, Rule
from noroshi.sites.site import Site
from noroshi.wording.console import InventoryText


class SitePage(BaseModel):
    total: int
    sites: list[Site]
    configured: list[str] = Field(description="The ids among them that cannot be changed here.")


class RuleView(BaseModel):
    rule: Rule
    ja: str = Field(description="The rule in plain words.")
    en: str
    configured: bool


class RuleList(WithProblems):
    rules: list[RuleView]
    findings: list[FindingView]


class OutputView(WithDetail):
    name: str
    kind: str
    drills: bool
    editable: bool
    has_secret: bool
    settings: dict[str, JsonValue] | None = Field(
        description="Without secrets; null for the configuration's."
    )
    level: str


class SiteView(BaseModel):
    site: Site
    configured: bool
    quake_regions: list[str]
    tsunami_regions: list[str]
    rules: list[RuleView] = Field(description="Those that apply here, the default ones included.")
    outputs: list[OutputView]
    findings: list[FindingView]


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


async def output_views(caller: Caller, visibility: Visibility, site: Site) -> list[OutputView]:
    parts = (await caller.console.health.status()).parts
    health = {part.name: part for part in parts if part.kind == "device"}

    def view(output: OutputSettings, *, editable: bool) -> OutputView:
        state = health.get(output.label)
        return OutputView(
            name=output.name,
            kind=output.kind,
            drills=output.drills,
            editable=editable,
            has_secret=has_secret(output),
            settings=shown_settings(output, to_editor=Scope.SITES in caller.scopes)
            if editable
            else None,
            level=state.level if state else "down",
            detail=state.detail if state else InventoryText.NOT_DRIVEN(),
        )

    owners = (site.id, None) if visibility.oversees else (site.id,)
    fixed = [device_of(site), *(o for o in visibility.configured.outputs if o.site in owners)]
    stored = visibility.snapshot.all(OutputRecord).values()
    entered = [read_output(each.settings) for each in stored if each.serves(site)]
    return [
        *(view(output, editable=False) for output in fixed if output),
        *(view(output, editable=True) for output in sorted(entered, key=lambda o: o.name)),
    ]


async def site_page(caller: Caller, search: str, offset: int, limit: int) -> SitePage:
    visibility, word = await caller.visibility(), search.casefold()
    found = [s for s in visibility.sites if word in " ".join([s.id, s.name, *s.groups]).casefold()]
    page = found[offset : offset + limit]
    fixed = [site.id for site in page if site.id in visibility.configured.by_id]
    return SitePage(total=len(found), sites=page, configured=fixed)


async def site_view(caller: Caller, site: str) -> SiteView:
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
        outputs=await output_views(caller, visibility, found),
        findings=views_of(at_site(await findings_for(caller), site), visibility.site_name),
    )


async def rule_list(caller: Caller) -> RuleList:
    visibility, inventory = await caller.visibility(), await caller.inventory()
    profile = caller.account.profile
    rules = [rule for rule in inventory.rules if profile.sees(rule.organisation or "")]
    findings = await findings_for(caller)
    return RuleList(
        rules=[_rule_view(visibility, rule) for rule in rules],
        problems=[each.coded for each in findings if each.severity is not Severity.NOTICE],
        findings=views_of(findings, visibility.site_name),
    )
