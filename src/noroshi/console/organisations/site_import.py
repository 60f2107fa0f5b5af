"""Imports a table of sites, and shows beforehand what that would change."""

import asyncio
import time
from collections import Counter
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, Field

from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE, MAX_SITES_AN_ORGANISATION
from noroshi.console.organisations.changes import edit, editor_for
from noroshi.console.organisations.editor import InventoryEditor
from noroshi.console.organisations.findings import FindingView, views_of
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.sites.regions import Regions
from noroshi.sites.site import Site
from noroshi.sites.table import read_site_table
from noroshi.store.records import Change
from noroshi.store.refusals import Invalid
from noroshi.wording.console import InventoryText
from noroshi.wording.text import Language

# A heading row, and two examples.
TEMPLATES: dict[Language, list[tuple[object, ...]]] = {
    "ja": [
        ("拠点ID", "名称", "緯度", "経度", "AVS30", "グループ", "津波予報区", "終了日", "機器"),
        ("例1", "記入例 高知工場", 33.5597, 133.5311, 180, "四国", "高知県", "", ""),
        ("例2", "記入例 松本の工事現場", 36.238, 137.972, "", "工事", "なし", "2099-03-31", ""),
    ],
    "en": [
        ("id", "name", "lat", "lon", "avs30", "groups", "tsunami_regions", "ends", "device"),
        ("example-1", "Example: Kochi plant", 33.5597, 133.5311, 180, "shikoku", "610", "", ""),
        ("example-2", "Example: Matsumoto", 36.238, 137.972, "", "works", "none", "2099-03-31", ""),
    ],
}


class Imported(BaseModel):
    added: int
    replaced: int
    findings: list[FindingView] | None = Field(None, description="Misspelt columns, if any.")


class ImportedRow(BaseModel):
    site: Site
    change: Literal["added", "changed", "unchanged"]
    changed: list[str] = Field(description="The keys that would get another value.")
    cleared: list[str] = Field(description="Of those, the ones that would be left with none.")
    quake_regions: list[str] = Field(description="With none, its position is not in Japan.")
    tsunami_regions: list[str]


class ImportPreview(BaseModel):
    added: int
    changed: int
    unchanged: int
    outside: int = Field(description="Sites whose position is in none of JMA's regions.")
    findings: list[FindingView]
    rows: list[ImportedRow] = Field(description="The doubtful ones first; 1,000 at most.")


async def _read(caller: Caller, table: bytes) -> tuple[list[Site], list[FindingView]]:
    sites, findings = await asyncio.to_thread(read_site_table, table)
    if len(sites) > MAX_SITES_AN_ORGANISATION:
        raise Invalid("too_large", InventoryText.IMPORT_TOO_LARGE(most=MAX_SITES_AN_ORGANISATION))
    visibility = await caller.visibility()
    fixed = visibility.configured.by_id
    news = [site for site in sites if site.id not in fixed or site != visibility.find_site(site.id)]
    return news, views_of(replace(each, file="") for each in findings)  # an upload has no name


async def import_sites(caller: Caller, table: bytes, organisation: str | None) -> Imported:
    sites, findings = await _read(caller, table)

    def put(editor: InventoryEditor) -> Imported:
        replaced = sum(editor.has_site(site.id) for site in sites)
        editor.put_sites(sites, organisation)
        return Imported(added=len(sites) - replaced, replaced=replaced, findings=findings or None)

    return await edit(caller, put)


def _row(site: Site, old: SiteRecord | None, regions: Regions) -> ImportedRow:
    changed = [key for key, value in old.site if getattr(site, key) != value] if old else []
    return ImportedRow(
        site=site,
        change="added" if old is None else "changed" if changed else "unchanged",
        changed=changed,
        cleared=[key for key in changed if getattr(site, key) == Site.model_fields[key].default],
        quake_regions=list(regions.quake),
        tsunami_regions=list(regions.tsunami),
    )


async def preview_import(caller: Caller, table: bytes, organisation: str | None) -> ImportPreview:
    """It makes the import's own checks, in a change that is then thrown away."""
    console, (sites, findings) = caller.console, await _read(caller, table)
    change = Change(console.store.snapshot, caller.actor, console.config.node.name, time.time())
    editor, locate = (await editor_for(caller))(change), await console.tables.locate()

    def work_out() -> ImportPreview:
        kept = editor.put_sites(sites, organisation)
        rows = [
            _row(site, change.before.get(SiteRecord, site.id), regions)
            for site, regions in zip(kept, locate(kept), strict=True)
        ]
        rows.sort(key=lambda r: (bool(r.quake_regions), not r.cleared, r.change == "unchanged"))
        counts = Counter(row.change for row in rows)
        return ImportPreview(
            added=counts["added"],
            changed=counts["changed"],
            unchanged=counts["unchanged"],
            outside=sum(not row.quake_regions for row in rows),
            findings=findings,
            rows=rows[:MAX_PAGE],
        )

    return await asyncio.to_thread(work_out)
