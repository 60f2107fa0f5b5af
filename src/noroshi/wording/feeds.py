"""The sentences of feeds and the splitter."""

from noroshi.wording.text import Wording


class FeedsText:
    LAST_FAULT = Wording("{state}; last fault: {cause}", "{state}／直近の障害：{cause}")
    NOT_HANDLED = Wording("a telegram could not be handled", "電文を処理できませんでした")
    NOT_A_URL = Wording(
        "give a URL that begins with https://", "https:// で始まる URL を指定してください"
    )
    URL_HAS_USER = Wording(
        "a URL must not hold a user name or password", "URL にユーザー名やパスワードは書けません"
    )
    NEEDS_HTTPS = Wording(
        "use https://, or anyone on the way could forge a warning",
        "https:// を使ってください。そうでないと経路上で警報を偽造されるおそれがあります",
    )
    HTTP_STATUS = Wording(
        "the server answered HTTP {status}", "サーバーが HTTP {status} を返しました"
    )
    TLS_FAILED = Wording(
        "TLS with {host} failed: {cause}", "{host} との TLS 接続に失敗しました：{cause}"
    )
    CANNOT_CONNECT = Wording(
        "cannot connect to {address}: {cause}", "{address} に接続できません：{cause}"
    )
    NO_ANSWER = Wording(
        "the server did not answer in time", "サーバーから時間内に応答がありませんでした"
    )
    CONNECTION_FAILED = Wording("the connection failed ({error})", "接続に失敗しました（{error}）")
    ANSWER_TOO_LARGE = Wording(
        "the answer is over the limit of {most:,} bytes",
        "応答が上限の {most:,} バイトを超えています",
    )
    NOT_A_TELEGRAM = Wording("the answer is not a telegram", "応答が電文ではありません")
    TIMED_OUT = Wording("timed out", "タイムアウトしました")
    SILENT = Wording("silent for {seconds:g} s", "{seconds:g} 秒間、何も届いていません")
    NOTHING_HEARD = Wording("nothing heard yet", "まだ何も受信していません")
    CONNECTING = Wording("connecting", "接続を試みています")
    CONNECTED = Wording("connected", "接続済み")


class JmaSocketText:
    LISTEN_OR_CONNECT = Wording(
        "give either listen or connect, and not both",
        "listen と connect のどちらか一方だけを指定してください",
    )
    CONNECT_PORT_ZERO = Wording(
        "connect needs a port other than 0", "connect には 0 以外のポートが必要です"
    )
    DROPPED = Wording("dropped {host}: {cause}", "{host} を切断しました：{cause}")
    CUT_SHORT = Wording(
        "{host} hung up {count:,} bytes into a frame",
        "{host} がフレームの途中（{count:,} バイト目）で切断しました",
    )
    LOST = Wording("lost {host}: {cause}", "{host} との接続が切れました：{cause}")
    STALLED = Wording(
        "it stalled with over {most:,} bytes unread",
        "未読のデータが {most:,} バイトを超えたまま止まっています",
    )
    CANNOT_LISTEN = Wording(
        "{name} cannot listen on {address}: {cause}",
        "{name} は {address} で待ち受けできません：{cause}",
    )
    CONNECTED_TO = Wording("connected to {hosts:list}", "{hosts:list} に接続済み")
    CONNECTING_TO = Wording("connecting to {address}", "{address} への接続を試みています")
    LISTENING = Wording(
        "listening on {address}, with nobody connected",
        "{address} で待ち受け中ですが、接続はありません",
    )
    NOT_ALLOWED = Wording(
        "refused {address}, which is not in `allow`",
        "許可されていない {address} からの接続を拒否しました",
    )
    LARGEST_UNFINISHED = Wording(
        "the largest of unfinished frames that hold over {most:,} bytes",
        "受信途中のフレームが合計 {most:,} バイトを超え、その中で最大です",
    )
    QUIETEST = Wording(
        "the quietest of over {most} connections",
        "接続が {most} 本を超え、その中で最も長く通信がありません",
    )
    NO_HEALTH_CHECK = Wording(
        "no health check or telegram for {seconds:g} s",
        "{seconds:g} 秒間、ヘルスチェックも電文も届いていません",
    )
    CHECKPOINT_UNANSWERED = Wording(
        "a checkpoint is left unanswered: its telegram is not on disk",
        "電文をディスクに保存できていないため、チェックポイントに応答していません",
    )
    CHECK_UNANSWERED = Wording(
        "no answer to a health check in {seconds:g} s",
        "ヘルスチェックへの応答が {seconds:g} 秒以内にありません",
    )
    NOT_A_FRAME = Wording(
        "{start} is not the start of a frame", "{start} はフレームの先頭ではありません"
    )
    FRAME_TOO_LARGE = Wording(
        "a frame of {size:,} bytes is over {most:,}",
        "{size:,} バイトのフレームは上限の {most:,} バイトを超えています",
    )
    BAD_CHECKSUM = Wording(
        "a frame's BCH has a wrong checksum", "フレームの BCH のチェックサムが正しくありません"
    )


class AtomText:
    INTERVAL_TOO_SHORT = Wording(
        "interval_s must be {least:g} or more", "interval_s は {least:g} 以上にしてください"
    )
    NOT_ATOM = Wording("not an Atom feed", "Atom フィードではありません")
    POLLING = Wording("polling {host}", "{host} を定期的に取得しています")
    STOPPED_ANSWERING = Wording("it has stopped answering", "応答がなくなりました")
    NOT_UPDATED = Wording(
        "it has not been updated for over {seconds:g} s", "{seconds:g} 秒を超えて更新されていません"
    )
    FEED_UNREADABLE = Wording(
        "the feed cannot be read: {cause}", "フィードを読み取れません：{cause}"
    )
    LONG_FEED_UNREADABLE = Wording(
        "cannot read the long feed: {cause}", "長期フィードを読み取れません：{cause}"
    )
    CANNOT_FETCH = Wording("cannot fetch {link}: {cause}", "{link} を取得できません：{cause}")
    LINK_LEAVES_SITE = Wording(
        "the link leaves the feed's own site", "リンク先がフィードのサイトの外です"
    )


class DmdataText:
    CANNOT_CATCH_UP = Wording("cannot catch up: {cause}", "未受信の電文を取得できません：{cause}")
    BAD_LIST_ITEM = Wording(
        "the list has an item that is not as DMDATA documents them",
        "一覧に DMDATA の仕様と異なる項目があります",
    )
    ANOTHER_GAP = Wording(
        "another gap began, whose tsunami warnings come first",
        "再び受信が途切れたため、その間の津波警報を先に取得します",
    )
    CANNOT_DOWNLOAD = Wording(
        "a {kind} cannot be downloaded: {cause}", "{kind} をダウンロードできません：{cause}"
    )
    DOWNLOAD_LIMIT = Wording(
        "the rest must wait for DMDATA's limit on downloads",
        "DMDATA のダウンロード制限のため、残りは後で取得します",
    )
    CANNOT_CLOSE_SOCKET = Wording(
        "cannot close our earlier socket: {cause}", "以前のソケットを閉じられません：{cause}"
    )
    CONNECTION_CLOSED = Wording("the connection was closed", "接続が閉じられました")
    BAD_MESSAGE = Wording(
        "passed over a message that is not as DMDATA documents them",
        "DMDATA の仕様と異なるメッセージを読み飛ばしました",
    )
    CANNOT_LIST_CONTRACTS = Wording(
        "contracts cannot be listed: {cause}", "契約の一覧を取得できません：{cause}"
    )
    NOT_GRANTED = Wording(
        "{classification} is not granted", "{classification} の受信が許可されていません"
    )
    TEST_MISSING = Wording(
        "the hourly test, {kind}, has not come for over two hours",
        "毎時の配信テスト {kind} が 2 時間を超えて届いていません",
    )
    NOTHING_ACTED_ON = Wording(
        "its classifications and types leave out all that could raise an alarm",
        "classifications と types に、警報につながる電文が 1 つも含まれていません",
    )
    REQUEST_REFUSED = Wording(
        "the request was refused; check classifications and types",
        "リクエストが拒否されました。classifications と types を確認してください",
    )
    KEY_REFUSED = Wording("the API key was refused", "API キーが拒否されました")
    NO_CONTRACT = Wording(
        "there is no contract for these classifications", "この配信区分の契約がありません"
    )
    KEY_NOT_PERMITTED = Wording(
        "the API key lacks a permission, or is not allowed from this address",
        "API キーに権限がないか、このアドレスからの利用が許可されていません",
    )
    CONNECTIONS_IN_USE = Wording(
        "the account's connections are all in use", "アカウントの同時接続数が上限に達しています"
    )
    TOO_MANY_REQUESTS = Wording("too many requests", "リクエストが多すぎます")
    PARAMETER_MISSING = Wording("a parameter was missing", "パラメーターが不足しています")
    TICKET_REFUSED = Wording("the ticket was refused", "チケットが拒否されました")
    RESTARTING = Wording("the server is restarting", "サーバーが再起動中です")
    PONG_MISMATCH = Wording("our pong did not match its ping", "死活確認の応答が一致しませんでした")
    CONTRACT_ENDED = Wording("the contract has ended", "契約が終了しています")
    CLOSED_BY_USER = Wording(
        "the socket was closed through the API or the control panel",
        "API またはコントロールパネルからソケットが閉じられました",
    )
    PONG_LATE = Wording("our pong came too late", "死活確認の応答が間に合いませんでした")
    NO_TICKET = Wording("the API's answer holds no ticket", "API の応答にチケットがありません")
    SOCKET_WITHOUT_TLS = Wording(
        "the API offered a WebSocket without TLS", "API が TLS のない WebSocket を指定しました"
    )
    NO_PLANS = Wording("the API's answer lists no plans", "API の応答にプランがありません")
    NOT_A_LIST = Wording(
        "the API's answer is not a list of telegrams", "API の応答が電文の一覧ではありません"
    )
    FOREIGN_ADDRESS = Wording(
        "its address is not under {scheme}://{host}",
        "アドレスが {scheme}://{host} の配下ではありません",
    )
    API_FAILED = Wording("the API failed", "API でエラーが起きました")
    WITH_CODE = Wording("{cause} ({number})", "{cause}（{number}）")
    OF_FEED = Wording("feed {feed}: {cause}", "回線 {feed}：{cause}")
    IRRELEVANT_CLASSIFICATION = Wording(
        "classifications has {name!r}, which carries no earthquake or tsunami telegram",
        "classifications の「{name}」では地震・津波の電文は配信されません",
    )
    UNKNOWN_CLASSIFICATION = Wording(
        "classifications has {name!r}, which DMDATA does not know{hint}",
        "classifications の「{name}」は DMDATA にない配信区分です{hint}",
    )
    UNKNOWN_TYPE = Wording(
        "types has {kind!r}, which is none of DMDATA's earthquake or tsunami types{hint}",
        "types の「{kind}」は DMDATA の地震・津波の電文種別ではありません{hint}",
    )
    TYPE_NEEDS_CLASSIFICATION = Wording(
        "types has {kind!r}, which needs {classification!r} in classifications",
        "types の「{kind}」には classifications に「{classification}」が必要です",
    )
    TYPE_OF = Wording("{kind} of {classification}", "{classification} の {kind}")
    EITHER = Wording("{first} or {second}", "{first} または {second}")
    NO_TSUNAMI_WARNING = Wording(
        "no tsunami warning can arrive: classifications and types leave out {needed}",
        "津波警報を受信できません。classifications と types に {needed} が含まれていません",
    )
    NO_EARTHQUAKE_WARNING = Wording(
        "no earthquake warning can arrive: classifications and types leave out {needed}",
        "緊急地震速報を受信できません。classifications と types に {needed} が含まれていません",
    )
    WRITE_INSTEAD = Wording("; write {name!r}", "。「{name}」と書いてください")
