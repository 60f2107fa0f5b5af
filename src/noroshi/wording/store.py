"""What is wrong with the console's store."""

from noroshi.wording.text import Wording


class StoreText:
    """The shared store, its local copy, and damage in a data folder."""

    DOWN = Wording(
        "the store cannot be used: {cause}",
        "データベースを使用できません（{cause}）。自動の警報は引き続き配信されます",
    )
    NEEDS_EXTRA = Wording(
        "PostgreSQL needs an extra: pip install '.[postgres]' in its checkout",
        "PostgreSQL には追加のパッケージが必要です。"
        "ソースのフォルダーで pip install '.[postgres]' を実行してください",
    )
    BAD_URL = Wording(
        "its URL is not postgresql://USER:PASSWORD@HOST/DATABASE",
        "URL が postgresql://USER:PASSWORD@HOST/DATABASE の形ではありません",
    )
    NO_ANSWER = Wording("it does not answer", "応答がありません")
    NEWER_FORMAT = Wording(
        "it has format {found}, and this release reads {known}; upgrade",
        "形式が {found} ですが、この版が読めるのは {known} です。新しい版に更新してください",
    )
    BUSY = Wording("it is too busy", "混み合っています")
    NOT_REACHED = Wording("not yet reached", "データベースにまだ接続していません")
    CHANGES_WAIT = Wording("{count} changes wait for it", "{count}件の変更が書き込みを待っています")
    SITES_HELD = Wording(
        "records were lost to damage, so the node keeps its own copy of the console's sites; "
        "enter what is missing, and the first change replaces that copy",
        "破損でデータが失われたため、ノードは手元の拠点の控えを使い続けています。"
        "足りないものを入力してください。最初の変更で控えは置き換わります",
    )
    COPY_OUT_OF_DATE = Wording(
        "the local copy is out of date: {cause}", "手元の控えが最新ではありません：{cause}"
    )
    EMPTY_FILE = Wording("it is empty", "中身が空です")
    REPLACED = Wording(
        "{name} was damaged, and is kept in {place} ({cause})",
        "{name} が破損していたため、{place} に退避しました（{cause}）",
    )
    STATE_DAMAGED = Wording(
        "the saved state {name!r} is damaged", "保存された状態「{name}」が破損しています"
    )
    MESSAGE_DAMAGED = Wording(
        "the saved message {key!r} is damaged", "保存されたメッセージ「{key}」が破損しています"
    )
    HISTORY_DAMAGED = Wording(
        "the history is damaged in {count} of its rows", "履歴の{count}行が破損しています"
    )
    REVISION_DAMAGED = Wording(
        "its revision or its format number is damaged", "リビジョンまたは形式番号が破損しています"
    )
    RECORD_DAMAGED = Wording(
        "the {kind} {key!r} is damaged", "{kind} のデータ「{key}」が破損しています"
    )
    FILE_DAMAGED = Wording("the file is damaged: {cause}", "ファイルが破損しています：{cause}")
    LOG_DAMAGED = Wording(
        "its write-ahead log is damaged", "先行書き込みログ（WAL）が破損しています"
    )
