"""Sites, their rules and their outputs. Those of the configuration are shown, and fixed."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from noroshi.console.limits import MAX_PAGE
from noroshi.console.organisations import changes, site_import
from noroshi.console.organisations.changes import StartedTest, TerminalToken
from noroshi.console.organisations.findings import FindingView, findings_for, views_of
from noroshi.console.organisations.site_import import Imported, ImportPreview
from noroshi.console.organisations.views import (
    OutputView,
    RuleList,
    RuleView,
    SitePage,
    SiteView,
    rule_list,
    site_page,
    site_view,
)
from noroshi.plain_data import JsonObject
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from noroshi.web.callers import Drilling, Managing, Viewing
from noroshi.web.routes.forms import Limit, Word, attachment, file_body, file_of
from noroshi.web.spreadsheet import BOM, CSV_TYPE, csv_lines
from noroshi.wording.text import Language

router = APIRouter(prefix="/api", tags=["sites"])


Owner = Annotated[
    str | None, Query(max_length=200, description="Default: your own. An administrator names one.")
]


@router.get("/sites")
async def list_sites(
    caller: Viewing,
    search: Annotated[str, Query(max_length=200, description="In id, name or group.")] = "",
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Limit = MAX_PAGE,
) -> SitePage:
    return await site_page(caller, search, offset, limit)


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
    return await changes.add_site(caller, site)


@router.post(
    "/site-imports",
    response_model_exclude_none=True,
    openapi_extra=file_body("application/octet-stream"),
)
async def import_sites(request: Request, caller: Managing, organisation: Owner = None) -> Imported:
    """The body is a table of sites, CSV or xlsx. Every row is added or replaced, or none is.
    A row that only repeats a site of the configuration, as the export has it, is passed over."""
    return await site_import.import_sites(caller, await request.body(), organisation)


@router.post("/site-imports/preview", openapi_extra=file_body("application/octet-stream"))
async def preview_site_import(
    request: Request, caller: Managing, organisation: Owner = None
) -> ImportPreview:
    """What that import would change, or the refusal that it would get. Nothing is kept."""
    return await site_import.preview_import(caller, await request.body(), organisation)


@router.get("/site-imports/template.csv", **file_of(CSV_TYPE))
async def download_site_template(caller: Viewing, language: Language = "en") -> Response:
    body = BOM + csv_lines(site_import.TEMPLATES[language])
    return Response(body, 200, attachment("sites-template.csv"), CSV_TYPE)


@router.get("/sites/{site}")
async def read_site(site: Word, caller: Viewing) -> SiteView:
    return await site_view(caller, site)


@router.put("/sites/{site}")
async def replace_site(site: Word, form: Site, caller: Managing) -> Site:
    return await changes.replace_site(caller, site, form)


@router.delete("/sites/{site}", status_code=204)
async def delete_site(site: Word, caller: Managing) -> None:
    """Its outputs go with it, and its displays' and terminals' tokens."""
    await changes.edit(caller, lambda editor: editor.delete_site(site))


@router.post("/sites/{site}/terminal-token")
async def show_terminal_token(site: Word, caller: Managing) -> TerminalToken:
    """What the site's terminals connect to any node with. It is the same until it is revoked."""
    return await changes.terminal_token(caller, site)


@router.delete("/sites/{site}/terminal-token", status_code=204)
async def revoke_terminal_token(site: Word, caller: Managing) -> None:
    """Cuts off the site's terminals on every node, until they are given the next token."""
    await changes.edit(caller, lambda editor: editor.revoke_terminal_token(site))


@router.put("/sites/{site}/outputs/{output}")
async def put_output(
    site: Word, output: Word, settings: Annotated[JsonObject, Body()], caller: Managing
) -> OutputView:
    """The keys of an `[[outputs]]` table, of a kind that uses the network only. `secret` or
    `password` is the text itself; it is never shown again, and stays if left out."""
    return await changes.put_output(caller, site, output, settings)


@router.delete("/sites/{site}/outputs/{output}", status_code=204)
async def delete_output(site: Word, output: Word, caller: Managing) -> None:
    await changes.edit(caller, lambda editor: editor.delete_output(site, output))


@router.post("/sites/{site}/outputs/{output}/test", status_code=202)
async def test_output(site: Word, output: Word, caller: Drilling) -> StartedTest:
    """Drive it for a few seconds."""
    return await changes.test_output(caller, site, output)


@router.get("/rules")
async def list_rules(caller: Viewing) -> RuleList:
    return await rule_list(caller)


@router.get("/findings")
async def list_findings(caller: Viewing) -> list[FindingView]:
    """The alarms that can never fire, worst first. An organisation is shown only its own."""
    return views_of(await findings_for(caller), (await caller.visibility()).site_name)


@router.put("/rules/{rule}")
async def put_rule(rule: Word, form: Rule, caller: Managing) -> RuleView:
    """Add or replace a rule. It applies to its own organisation's sites only."""
    return await changes.put_rule(caller, rule, form)


@router.delete("/rules/{rule}", status_code=204)
async def delete_rule(rule: Word, caller: Managing, organisation: Owner = None) -> None:
    await changes.edit(caller, lambda editor: editor.delete_rule(rule, organisation))
