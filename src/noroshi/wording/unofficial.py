"""The sentences of the unofficial feeds, P2PQuake and Wolfx."""

from noroshi.wording.text import Wording


class UnofficialText:
    SITES_ONLY = Wording(
        "from an unofficial feed, so it drives sites and the console and never phones",
        "非公式の配信のため、拠点と画面にだけ使い、携帯電話には配信しません",
    )
    NO_TELEGRAM = Wording(
        "the feed's own message, which holds no telegram",
        "配信元からの通知で、電文は含まれていません",
    )
    PASSED_OVER = Wording("unofficial: {reason}", "非公式：{reason}")
    UNKNOWN_REGION = Wording(
        "no region is named {name!r:.60}; the others stand",
        "「{name:.60}」という地域はありません。ほかの地域は有効です",
    )
    FORMER_REGION = Wording(
        "{name:.60} is a former name, and is taken as region {code}",
        "「{name:.60}」は旧名称のため、津波予報区 {code} として扱います",
    )
    UNKNOWN_GRADE = Wording(
        "{name:.60} has the grade {grade!r:.30}, so it keeps its level",
        "{name:.60}の種別「{grade:.30}」は不明のため、これまでの状態を保ちます",
    )
    UNKNOWN_STATION = Wording(
        "no station is named {name!r:.60}; the others stand",
        "「{name:.60}」という観測点はありません。ほかの観測点は有効です",
    )
    NEW_STATION = Wording(
        "no station is named {name!r:.60}; by its name it is taken to be in {code}",
        "「{name:.60}」は一覧にない観測点のため、名前から市区町村 {code} のものとして扱います",
    )
    MORE_PROBLEMS = Wording(
        "and {count:,} more of the kind", "同様の問題がほかに{count:,}件あります"
    )
    TOO_MANY_POINTS = Wording("more than {limit:,} points", "観測点が{limit:,}件を超えています")
    JSON_TOO_LARGE = Wording("JSON of more than {limit}", "{limit}を超える JSON です")
    MALFORMED_JSON = Wording(
        "not valid JSON: {message}", "JSON の形式が正しくありません：{message}"
    )
    LINE_AND_COLUMN = Wording("line {line}, column {column}", "{line}行目、{column}文字目")
    OTHER_JSON = Wording(
        "JSON that is neither P2PQuake's nor Wolfx's",
        "P2P地震情報のものでも Wolfx のものでもない JSON です",
    )

    # Live feeds
    UNOFFICIAL = Wording("unofficial", "非公式")
    NOT_A_SOCKET_URL = Wording(
        "give a URL that begins with wss://, or ws:// on this machine",
        "wss:// で始まる URL を指定してください（ws:// はこのマシン内だけで使えます）",
    )
    POLL_TOO_OFTEN = Wording(
        "poll_s must be at least {least:g}, or P2PQuake will refuse the requests",
        "poll_s は {least:g} 以上にしてください。短いと P2P地震情報に拒否されます",
    )
    CLOSED = Wording("the server closed the connection", "サーバーが接続を閉じました")
    BAD_MESSAGE = Wording("a message could not be read", "読み取れないメッセージがありました")
    POLLING_FAILS = Wording("polling fails: {cause}", "定期取得に失敗しています：{cause}")
    ONLY_POLLING = Wording(
        "polling every {seconds:g} s, which is too slow for an early warning",
        "{seconds:g} 秒ごとの定期取得だけで受信しています。緊急地震速報には間に合いません",
    )
    SANDBOX = Wording(
        "this is P2PQuake's sandbox, which replays old messages and brings no real one",
        "P2P地震情報のサンドボックスです。過去の情報を再生するだけで、実際の情報は届きません",
    )
    PHONES_NEED_OFFICIAL = Wording(
        "every feed is unofficial, and those never ring phones",
        "配信がすべて非公式のため、携帯電話は鳴りません",
    )
    PARTNER_UNOFFICIAL = Wording(
        "connected to {name}, which hears only unofficial feeds",
        "{name} に接続済みですが、相手は非公式の配信しか受信できていません",
    )
