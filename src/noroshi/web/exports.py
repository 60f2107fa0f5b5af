"""The columns of the exported logs and lists, headed in either language, and their download."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from datetime import datetime
from typing import Generic, NamedTuple, TypeVar

import orjson
from starlette.responses import Response, StreamingResponse

from noroshi.console.broadcasts import CellView
from noroshi.console.history import HistoryRow
from noroshi.console.quakes.drill_views import RecordedFiring, RecordedSite
from noroshi.places.gazetteer import Places
from noroshi.reports.model import JST
from noroshi.store.records import AuditView
from noroshi.web.routes.forms import attachment
from noroshi.web.spreadsheet import BOM, CSV_TYPE, csv_lines
from noroshi.wording.text import Language

T = TypeVar("T")

_ROWS_AT_ONCE = 500
_CODES_IN_JAPANESE = {
    "telegram": "電文",
    "message": "自治体のメッセージ",
    "broadcast": "配信",
    "stop": "配信終了",
    "none": "配信せず",
    "rejected": "読取不可",
    "normal": "通常",
    "live": "本番",
    "lab": "練習（ラボ）",
    "drill": "訓練",
    "test": "試験",
    "unofficial": "非公式",
    "waiting": "待機",
    "sent": "送信済み",
    "no_answer": "応答なし",
    "refused": "拒否",
    "accepted": "交換機が受付",
    "failed": "故障",
    "no_peer": "接続先未設定",
}
_RESULTS_IN_JAPANESE = {
    "delivered": "作動",
    "failed": "失敗",
    "skipped": "送信せず",
    "unanswered": "応答なし",
    "due": "これから作動",
    "not_fired": "作動せず",
    "not_in_drill": "訓練の対象外",
}


class ExportColumn(NamedTuple, Generic[T]):
    en: str
    ja: str
    value: Callable[[T], object]


def _in_japan(at: float | None, *, fine: bool = False) -> str:
    if at is None:
        return ""
    moment = datetime.fromtimestamp(at, JST).replace(tzinfo=None)
    return moment.isoformat(" ", "milliseconds" if fine else "seconds")


def _word(code: str | None, language: Language) -> str:
    return _CODES_IN_JAPANESE.get(code or "", code or "") if language == "ja" else code or ""


def _towns(places: Places, codes: Iterable[str], language: Language) -> str:
    towns = filter(None, map(places.municipalities.get, codes))
    if language == "ja":
        return "、".join(town.prefecture_ja + town.name_ja for town in towns)
    return "; ".join(town.name_en for town in towns)


AUDIT_COLUMNS: Sequence[ExportColumn[AuditView]] = (
    ExportColumn("id", "番号", lambda entry: entry.id),
    ExportColumn("time_jst", "日時（日本時間）", lambda entry: _in_japan(entry.at)),
    ExportColumn("actor", "操作者", lambda entry: entry.person),
    ExportColumn("address", "接続元", lambda entry: entry.address),
    ExportColumn("node", "ノード", lambda entry: entry.node),
    ExportColumn("action", "操作", lambda entry: entry.action),
    ExportColumn("subject", "対象", lambda entry: entry.subject),
    ExportColumn("details", "詳細", lambda entry: orjson.dumps(entry.details).decode()),
)


def history_columns(places: Places, language: Language) -> Sequence[ExportColumn[HistoryRow]]:
    def status(row: HistoryRow) -> str | None:
        if row.telegram:
            return "unofficial" if row.telegram.unofficial else row.telegram.status
        if row.message and (row.message.drill or row.message.exercise):
            return "drill"
        return "lab" if row.message and row.message.lab else "live"

    def text(row: HistoryRow) -> str:
        if row.telegram:
            return row.telegram.reason_ja if language == "ja" else row.telegram.reason
        return row.message.text if row.message else ""

    def area(row: HistoryRow) -> str:
        item = row.telegram or row.message
        names = _towns(places, item.municipalities if item else (), language)
        partly = "（一部）" if language == "ja" else " (in part)"
        in_part = row.message and len(row.message.whole) < len(row.message.municipalities)
        return names + partly if in_part else names

    def kind(row: HistoryRow) -> str:
        return _word("telegram" if row.telegram else "message", language)

    def action(row: HistoryRow) -> str:
        return _word(row.telegram.action if row.telegram else "broadcast", language)

    return (
        ExportColumn("time_jst", "日時（日本時間）", lambda row: _in_japan(row.at)),
        ExportColumn("kind", "種類", kind),
        ExportColumn("title", "表題", lambda row: row.telegram and row.telegram.title),
        ExportColumn("status", "区分", lambda row: _word(status(row), language)),
        ExportColumn("action", "判定", action),
        ExportColumn("text", "理由・本文", text),
        ExportColumn("area", "配信エリア", area),
        ExportColumn("cells", "対象セル", lambda row: row.delivery and row.delivery.total),
        ExportColumn("confirmed", "放送確認", lambda r: r.delivery and r.delivery.cells.confirmed),
        ExportColumn("failed", "故障", lambda row: row.delivery and row.delivery.cells.failed),
        ExportColumn("people", "担当者", lambda row: "; ".join(row.people)),
        ExportColumn("feed", "受信回線", lambda row: row.telegram and row.telegram.feed),
        ExportColumn("events", "識別番号", lambda row: row.telegram and row.telegram.events),
    )


def cell_columns(places: Places, language: Language) -> Sequence[ExportColumn[CellView]]:
    return (
        ExportColumn("cell", "セル", lambda cell: cell.label),
        ExportColumn("name", "名称", lambda cell: cell.name),
        ExportColumn("state", "状態", lambda cell: _word(cell.state, language)),
        ExportColumn("municipality", "市区町村コード", lambda cell: cell.municipalities),
        ExportColumn("area", "市区町村", lambda c: _towns(places, c.municipalities, language)),
        ExportColumn("pool", "接続先", lambda cell: cell.pool),
        ExportColumn("lat", "緯度", lambda cell: cell.lat),
        ExportColumn("lon", "経度", lambda cell: cell.lon),
    )


class DrillLine(NamedTuple):
    site: RecordedSite
    firing: RecordedFiring | None  # None for a site at which no rule was due


def drill_columns(language: Language) -> Sequence[ExportColumn[DrillLine]]:
    def of_firing(value: Callable[[RecordedFiring], object]) -> Callable[[DrillLine], object]:
        return lambda line: value(line.firing) if line.firing else ""

    japanese = language == "ja"
    result = of_firing(lambda f: _RESULTS_IN_JAPANESE[f.result] if japanese else f.result)
    return (
        ExportColumn("site", "拠点ID", lambda line: line.site.site),
        ExportColumn("name", "名称", lambda line: line.site.name),
        ExportColumn("intensity", "予想震度（計測震度）", lambda line: line.site.intensity),
        ExportColumn("seconds_left", "猶予（秒）", lambda line: line.site.seconds_left),
        ExportColumn("rule", "ルール", of_firing(lambda each: each.rule)),
        ExportColumn("output", "出力", of_firing(lambda each: each.output)),
        ExportColumn("result", "結果", result),
        ExportColumn("fired_jst", "指令", of_firing(lambda f: _in_japan(f.fired, fine=True))),
        ExportColumn("answered_jst", "応答", of_firing(lambda f: _in_japan(f.answered, fine=True))),
        ExportColumn("released_jst", "解除", of_firing(lambda f: _in_japan(f.released, fine=True))),
        ExportColumn("detail", "詳細", of_firing(lambda f: f.detail_ja if japanese else f.detail)),
    )


async def _one_by_one(rows: Iterable[T]) -> AsyncIterator[T]:
    for row in rows:
        yield row


async def csv_file(
    name: str,
    columns: Sequence[ExportColumn[T]],
    rows: Iterable[T] | AsyncIterator[T],
    language: Language,
) -> Response:
    """The first rows are read before it answers, so that a store that is down is a refusal."""
    source = rows if isinstance(rows, AsyncIterator) else _one_by_one(rows)

    async def next_lines() -> bytes:
        some = []
        async for row in source:
            some.append([column.value(row) for column in columns])
            if len(some) == _ROWS_AT_ONCE:
                break
        return csv_lines(some)

    async def body(lines: bytes) -> AsyncIterator[bytes]:
        yield BOM + csv_lines([[c.ja if language == "ja" else c.en for c in columns]])
        while lines:
            yield lines
            lines = await next_lines()

    return StreamingResponse(body(await next_lines()), 200, attachment(name), CSV_TYPE)
