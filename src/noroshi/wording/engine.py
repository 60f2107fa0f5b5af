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
    FOLDER_IN_SERVICE = Wording(
        "it belongs to a node in service, which a rehearsal would disturb; name another data "
        "folder",
        "運用中のノードのものなので、リハーサルには使えません。"
        "別のデータフォルダーを指定してください",
    )
    FOLDER_OF_REHEARSAL = Wording(
        "it holds a rehearsal, whose warnings must not reach real peers; name another data folder",
        "リハーサルの記録があり、その警報が実際の接続先に送られるおそれがあります。"
        "別のデータフォルダーを指定してください",
    )
