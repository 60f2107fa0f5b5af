"""The table of sites."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from noroshi.errors import InputError
from noroshi.findings import Finding, FindingKind
from noroshi.places.gazetteer import Places, Region
from noroshi.sites.limits import MAX_SITES
from noroshi.sites.site import GROUND_RANGES, NO_TSUNAMI_REGION, Site, as_identifier
from noroshi.sites.validation import first_mistake
from noroshi.tables.spelling import is_blank, name_key
from noroshi.tables.table import LAT, LON, NAME, Column, Table, TableRow, read_table
from noroshi.wording.sites import SitesText


def _optional(name: str, *aliases: str) -> Column:
    return Column(name, aliases, required=False)


COLUMNS = (
    Column("id", ("site_id", "site", "code", "拠点ID", "拠点コード", "地点コード")),
    _optional("name", "site_name", *NAME.aliases),
    LAT,
    LON,
    _optional("arv400"),
    _optional("arv700"),
    _optional("avs30", "vs30", "avs30_m_s"),
    _optional("group", "groups", "グループ"),
    _optional("organisation", "organization", "組織"),
    _optional("quake_region", "細分区域"),
    _optional("tsunami_region", "tsunami_regions", "津波予報区"),
    _optional("ends", "end_date", "終了日"),
    _optional("jma_drills", "訓練報の受信"),
    _optional("rules", "rule", "ルール"),
    _optional("device", "機器"),
    _optional("device_drills", "訓練で機器を作動"),
)

_ROCKLESS = {"arv", "arv600", "amplification", "増幅率", "地盤増幅率"}
_YES = {"yes", "y", "true", "1", "on", "はい", "○", "〇", "有", "あり"}
_NO = {"no", "n", "false", "0", "off", "いいえ", "×", "無"}
_SEPARATORS = re.compile("[;|、；]")


def _flag(row: TableRow, column: str) -> bool:
    word = row.code(column).casefold()
    if word not in _YES and word not in _NO and not is_blank(word):
        raise row.error(SitesText.NOT_YES_OR_NO(word=word), column)
    return word in _YES


def _names(row: TableRow, column: str) -> tuple[str, ...]:
    return tuple(filter(None, map(as_identifier, _SEPARATORS.split(row.text(column)))))


def _region(row: TableRow, column: str, word: str, known: Mapping[str, Region]) -> str:
    """A region's code, from its code or its name."""
    code = word.removesuffix(".0")
    if code in known:
        return code
    for region in known.values():
        if name_key(word) in (name_key(region.name_ja), name_key(region.name_en)):
            return region.code
    raise row.error(SitesText.NO_SUCH_REGION(word=word), column)


def _site(row: TableRow) -> Site:
    lat, lon = row.position()
    fields: dict[str, object] = {"id": as_identifier(row.text("id")), "name": row.text("name")}
    for column, (low, high) in GROUND_RANGES.items():
        if row.text(column):
            fields[column] = row.optional_number(column, low, high)
    for column in ("organisation", "ends", "device"):
        if row.text(column) and not is_blank(row.text(column)):
            fields[column] = as_identifier(row.text(column))
    for column in ("jma_drills", "device_drills"):
        if row.text(column):
            fields[column] = _flag(row, column)
    for column, field in (("group", "groups"), ("rules", "rules")):
        if row.text(column) and not is_blank(row.text(column)):
            fields[field] = _names(row, column)
    if (word := row.code("quake_region")) and not is_blank(word):
        fields["quake_region"] = _region(row, "quake_region", word, Places.built_in().quake_regions)
    if row.code("tsunami_region").casefold() in NO_TSUNAMI_REGION:
        fields["tsunami_regions"] = ()
    elif row.text("tsunami_region") and not is_blank(row.text("tsunami_region")):
        known = Places.built_in().tsunami_regions
        words = [w for name in _names(row, "tsunami_region") for w in re.split(r" +(?=\d)", name)]
        fields["tsunami_regions"] = [_region(row, "tsunami_region", w, known) for w in words]
    try:
        return Site.model_validate({**fields, "lat": lat, "lon": lon})
    except ValidationError as error:
        key, cause = first_mistake(error, Site)
        raise row.error(cause, key) from None


def _refuse_rockless_ground(table: Table) -> None:
    """Passing over such a column would quietly give every site the default ground."""
    if any(map(table.has, GROUND_RANGES)):
        return
    for heading in table.ignored:
        if name_key(heading) in _ROCKLESS:
            raise InputError(
                SitesText.GROUND_WITHOUT_ROCK(heading=heading),
                source=table.source,
            )


def _misspelt(table: Table) -> list[Finding]:
    has_ground = any(map(table.has, GROUND_RANGES))
    return table.misspelt([c for c in COLUMNS if not (has_ground and c.name in GROUND_RANGES)])


def column_findings(path: Path) -> list[Finding]:
    """From the header alone."""
    return _misspelt(read_table(path, COLUMNS))


class SiteTable(NamedTuple):
    sites: list[Site]
    findings: list[Finding]


def load_sites(source: Path | bytes, *, name: str = "") -> list[Site]:
    """Every site, or an InputError that names the bad rows by line and cause."""
    return read_site_table(source, name=name).sites


def read_site_table(source: Path | bytes, *, name: str = "") -> SiteTable:
    table = read_table(source, COLUMNS, name=name)
    _refuse_rockless_ground(table)
    line_of: dict[str, int] = {}

    def read(row: TableRow) -> Site:
        if len(line_of) >= MAX_SITES:
            raise row.error(SitesText.TOO_MANY_SITES(limit=MAX_SITES))
        site = _site(row)
        if (line := line_of.setdefault(site.id, row.line)) != row.line:
            raise row.error(SitesText.ID_REPEATED(id=site.id, line=line), "id")
        return site

    sites, findings = table.parse(read), _misspelt(table)
    if not sites:
        findings.append(Finding(FindingKind.EMPTY_SITE_TABLE, file=Path(table.source).name))
    return SiteTable(sites, findings)
