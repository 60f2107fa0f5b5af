"""The journal's sentences."""

from noroshi.wording.text import Wording


class JournalText:
    UNREADABLE = Wording("cannot read the journal: {cause}", "受信記録を読み取れません：{cause}")
    NOT_A_JOURNAL = Wording(
        "this database is not a Noroshi journal",
        "このデータベースは Noroshi の受信記録ではありません",
    )
    UNNAMED = Wording("its header does not name Noroshi", "ヘッダーに Noroshi の識別子がありません")
    HEADER_DISAGREES = Wording(
        "its header gives format {version} to tables of format {actual}",
        "表は形式{actual}ですが、ヘッダーは形式{version}になっています",
    )
    IMPOSSIBLE_FORMAT = Wording(
        "its header gives format {version}", "ヘッダーの形式番号（{version}）が正しくありません"
    )
    NEWER_FORMAT = Wording(
        "the journal has format {version}, and this release reads up to {newest}; upgrade Noroshi",
        "受信記録は形式{version}ですが、この版が読めるのは形式{newest}までです。"
        "Noroshi を更新してください",
    )
    WRONG_TABLES = Wording(
        "its tables are not those of format {version}", "表の構成が形式{version}と一致しません"
    )
    NO_FILE = Wording("there is no {name} here", "ここには {name} がありません")
    SAVED_DAMAGED = Wording(
        "the saved {name} was damaged, and is set aside",
        "保存された {name} が破損していたため、退避しました",
    )
    EMPTY = Wording("it is empty", "中身が空です")
    LOST_COMMITS = Wording(
        "its write-ahead log has lost commits", "先行書き込みログ（WAL）の一部が失われています"
    )
    REPLACED = Wording(
        "{name} was damaged ({cause}), and is kept in {place}",
        "{name} が破損していたため、{place} に退避しました（{cause}）",
    )
    ROW_DAMAGED = Wording(
        "row {number} of the history's {table} was damaged, and is set aside",
        "履歴の表 {table} の行{number}が破損していたため、退避しました",
    )
    WRITES_LOST = Wording("{number} writes were lost", "{number}件の書き込みが失われました")
    DELETED = Wording(
        "its file has been deleted or moved; restart the node to begin a new one",
        "ファイルが削除または移動されました。ノードを再起動すると新しく作られます",
    )
    STALLED = Wording("stalled for {seconds:.0f} s", "書き込みが{seconds:.0f}秒止まっています")
