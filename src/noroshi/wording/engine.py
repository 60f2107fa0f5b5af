"""The engine's sentences."""

from noroshi.wording.text import Wording


class EngineText:
    COPY = Wording("a copy of telegram {number}", "電文 {number} と同じ内容です")
    INTERNAL_ERROR = Wording("internal error: {error}", "内部エラー：{error}")
    NOTHING_SENT = Wording(
        "{reason}, but no cell serves them, so nothing is sent",
        "{reason}（ただし該当するセルがないため、配信しません）",
    )
    UNSERVED = Wording(
        "no cell serves {number:,} {number:municipality|municipalities}: {codes}",
        "セルのない市区町村が {number:,} あります：{codes}",
    )
    CELLS_WITHOUT_PEER = Wording(
        "no peer is configured for {number:,} {number:cell|cells}",
        "{number:,} セルに接続先が設定されていません",
    )
