"""The sentences of the lab: the demonstration's story, and errors of emulated equipment."""

from noroshi.wording.text import Wording


class StoryText:
    FIRST_FORECAST = Wording("A first forecast, M6.1 off Shikoku", "最初の予報（四国沖 M6.1）")
    QUAKE_WARNING = Wording("The earthquake warning, M7.4", "緊急地震速報の警報（M7.4）")
    WARNING_WIDENS = Wording("The warning widens, M8.1", "警報の対象地域が拡大（M8.1）")
    TSUNAMI_WARNING = Wording("The tsunami warning", "津波警報の発表")
    WIDER_UPDATE = Wording("A wider update", "津波警報の対象地域が拡大")
    STRAY_DRILL = Wording("A stray drill for Tokyo Bay", "紛れ込んだ訓練電文（東京湾）")
    LIFTED = Wording("The warning is lifted", "津波警報の解除")


class LabText:
    CANNOT_LISTEN = Wording(
        "cannot listen on {address}: {cause}", "{address} で待ち受けできません：{cause}"
    )
    CANNOT_SEND = Wording(
        "cannot send to {address}: {cause}", "{address} に送信できません：{cause}"
    )
    NO_FREE_PORT = Wording(
        "no loopback port from {first} to {last} is free",
        "ループバックのポート {first}〜{last} に空きがありません",
    )
    CANNOT_RUN = Wording("cannot run {program}: {cause}", "{program} を実行できません：{cause}")
    DID_NOT_START = Wording("{name} did not start:{log}", "{name} が起動しませんでした：{log}")
    NOT_INSTALLED = Wording(
        "{program} was not found: apt-get install {package}",
        "{program} がありません：apt-get install {package}",
    )
    NEEDS_POSTGRES_EXTRA = Wording(
        "PostgreSQL needs an extra: pip install '.[postgres]' in its checkout",
        "PostgreSQL には追加の導入が必要です：pip install '.[postgres]'",
    )
    GAVE_UP = Wording("gave up waiting for {what}", "待機を打ち切りました：{what}")
    NEEDS_FAKETIME = Wording(
        "libfaketime was not found: apt-get install libfaketime",
        "libfaketime がありません：apt-get install libfaketime",
    )
    NODE_ANSWERED = Wording(
        "node {node} answered {path} with {answer}", "ノード {node} の {path} への応答：{answer}"
    )
    NODE_ENDED = Wording(
        "node {node} ended by itself:{log}", "ノード {node} が異常終了しました：{log}"
    )
