"""The sentences of the link between the nodes of a pair."""

from noroshi.wording.text import Wording


class PartnersText:
    CANNOT_READ_JOURNAL = Wording(
        "cannot read the journal: {cause}", "ジャーナルを読み込めません：{cause}"
    )
    CUT_SHORT = Wording("it sent a message that is cut short", "途中で切れたメッセージが届きました")
    CONNECTED = Wording("connected to {name}", "{name} に接続済み")
    NO_FEED_HEARS = Wording(
        "connected, but no feed of {name} hears",
        "接続済みですが、{name} のどの回線も受信できていません",
    )
    CONNECTING = Wording("connecting", "接続を試みています")
    CANNOT_LISTEN = Wording(
        "cannot listen on {address}: {cause}", "{address} で待ち受けできません：{cause}"
    )
    GIVING = Wording("giving telegrams to {names:list}", "{names:list} に電文を転送しています")
    LISTENING = Wording(
        "listening on {address}, with no partner connected",
        "{address} で待ち受け中ですが、相手ノードの接続はありません",
    )
    STOPPED_READING = Wording(
        "dropped {name}: it has stopped reading", "{name} が受信しなくなったため切断しました"
    )
    DROPPED = Wording("dropped {host}: {cause}", "{host} を切断しました：{cause}")
    NO_HOLDINGS = Wording(
        "it did not say what it holds", "相手が保持している電文の一覧を送ってきませんでした"
    )
    FULL = Wording("{most} nodes are connected already", "すでに {most} 台のノードが接続しています")
    HUNG_UP = Wording("it hung up", "相手が切断しました")
    OTHER_PROTOCOL = Wording(
        "it does not speak the pair's protocol", "相手がノード間のプロトコルに対応していません"
    )
    OTHER_VERSION = Wording(
        "it speaks version {theirs} of the link, and this node {ours}",
        "プロトコルのバージョンが異なります（相手は {theirs}、このノードは {ours}）",
    )
    NO_INTRODUCTION = Wording("it did not say who it is", "相手がノード名を送ってきませんでした")
    ITSELF = Wording("it is this node itself", "接続先がこのノード自身です")
    IT_IS_A_REHEARSAL = Wording(
        "it is a rehearsal (--lab), and the other is in service",
        "相手は試験用（--lab）で、このノードは運用中です",
    )
    THIS_IS_A_REHEARSAL = Wording(
        "this node is a rehearsal (--lab), and the other is in service",
        "このノードは試験用（--lab）で、相手は運用中です",
    )
    TOO_LARGE = Wording(
        "a message of {size:,} bytes is over {most:,}",
        "{size:,} バイトのメッセージは上限の {most:,} バイトを超えています",
    )
    WRONG_SECRET = Wording(
        "its secret is not this node's, or its message was altered",
        "相手のシークレットがこのノードと異なるか、メッセージが改ざんされています",
    )
    SILENT = Wording("silent for {seconds:g} s", "{seconds:g} 秒間、何も届いていません")
    NEEDS_ADDRESSES = Wording("give listen and partners", "listen と partners を指定してください")
    PORT_ZERO = Wording(
        "partner {address} needs a port other than 0",
        "相手ノード {address} には 0 以外のポートが必要です",
    )
    OWN_ADDRESS = Wording(
        "partner {address} is this node's own listen address",
        "相手ノード {address} はこのノード自身の待ち受けアドレスです",
    )
    LISTED_TWICE = Wording(
        "partner {address} is listed twice", "相手ノード {address} が重複しています"
    )
    SHORT_SECRET = Wording(
        "the pair's secret needs {least} characters or more",
        "ノード間のシークレットは {least} 文字以上にしてください",
    )
