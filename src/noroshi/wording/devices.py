"""The sentences of outputs, terminals and the contact box."""

from noroshi.wording.text import Wording


class DevicesText:
    AT_SITE_DEVICE = Wording("site {site}, device", "拠点 {site} の機器")
    AT_OUTPUT = Wording("output {output}", "出力 {output}")
    AT_LINE = Wording("line {line}", "{line} 行目")
    KEY_IS_WRONG = Wording("{key}: {cause}", "{key}：{cause}")
    WITH_CAUSE = Wording("{reason}: {cause}", "{reason}：{cause}")
    REPLY_ENDLESS = Wording("the reply does not end", "応答が終わりません")
    DEVICE_CLOSED = Wording("the device closed the connection", "機器が接続を閉じました")
    CANNOT_OPEN_PORT = Wording("cannot open {port}: {cause}", "{port} を開けません：{cause}")
    NO_ANSWER = Wording("no answer in time", "時間内に応答がありません")
    CANNOT_LOAD_CA = Wording("cannot load the CA: {cause}", "CA 証明書を読み込めません：{cause}")
    NOT_REACHED = Wording("not reached yet", "まだ通信していません")
    NO_DRILLS = Wording("the output takes no drills", "この出力は訓練の対象外です")
    REPEAT = Wording("a repeat", "同じ信号をすでに受け付けています")
    ALREADY_OVER = Wording("the alarm was already over", "警報はすでに終了していました")
    REAL_ALARM_LIVE = Wording(
        "a real alarm is live on this output", "この出力では実際の警報が発報中です"
    )
    NO_SUCH_OUTPUT = Wording(
        "site {site} has no output {output!r}", "拠点 {site} に出力「{output}」がありません"
    )
    NOT_REPEATED = Wording("an announcement is not repeated", "通知は繰り返しません")
    QUEUE_FULL = Wording("too many messages were waiting", "送信待ちのメッセージが多すぎます")
    DRILL_ENDED = Wording("a real alarm ended the drill", "実際の警報により訓練を終了しました")
    OVERTAKEN_BY_ALARM = Wording("overtaken by a later alarm", "後続の警報を優先しました")
    OVERTAKEN_BY_CANCEL = Wording("overtaken by a later cancel", "後続の取消を優先しました")
    OVERTAKEN_BY_CLEAR = Wording("overtaken by a later clear", "後続の解除を優先しました")
    EXPIRED_IN_QUEUE = Wording("its time ran out in the queue", "送信待ちの間に期限が切れました")
    GAVE_UP = Wording("gave up: {cause}", "送信を断念しました：{cause}")
    CHANGED_FIRST = Wording("the output was changed first", "送信前に出力の設定が変更されました")
    CLOSED_FIRST = Wording("the output was closed first", "送信前に出力が停止されました")
    NEEDS_LAMP_OR_BUZZER = Wording("give a lamp or a buzzer", "ランプかブザーを指定してください")
    BOARD_TIMED_NEEDS = Wording(
        'board_timed needs mode = "pulse" and a coil below 256',
        "ボード側での計時（board_timed）は、動作がパルスでコイル番号が 256 未満のときだけ使えます",
    )
    PASSWORD_NEEDS_USER = Wording(
        "a password needs a username", "パスワードにはユーザー名が必要です"
    )
    CA_NEEDS_TLS = Wording("ca_file needs tls = true", "ca_file には tls = true が必要です")
    BAD_URL = Wording(
        "give http(s)://HOST[:PORT]/PATH, with no user name or spaces",
        "http(s)://ホスト[:ポート]/パス の形で、ユーザー名や空白を含めずに指定してください",
    )
    PORT_ZERO = Wording("the port cannot be 0", "ポートに 0 は指定できません")
    COMMAND_IS_A_LIST = Wording(
        'give a list, such as ["aplay", "quake.wav"]: no shell is used',
        '["aplay", "quake.wav"] のようなリストで指定してください。シェルは使いません',
    )
    TERMINAL_NEEDS_SITE = Wording(
        "give the site whose figures it shows, or set reports = false",
        "予測を表示する拠点を指定するか、続報の配信を止めてください（reports = false）",
    )
    SAME_NAME = Wording(
        "two outputs are named {output!r}", "「{output}」という名前の出力が 2 つあります"
    )
    TWO_DIAL_INS = Wording(
        "site {site!r} has two dial-in outputs, but one token",
        "拠点「{site}」に着信型の端末（dial-in）の出力が 2 つありますが、トークンは 1 つです",
    )
    PORT_SHARED = Wording(
        "outputs {first!r} and {second!r} share {port}, but differ in kind, baud, parity or "
        "stop bits",
        "出力「{first}」と「{second}」は {port} を共用していますが、種類、通信速度、パリティ、"
        "ストップビットのいずれかが異なります",
    )
    TOO_MANY_OUTPUTS = Wording(
        "there are more than {most} outputs", "出力が上限の {most} 個を超えています"
    )
    KEY_NEEDS_CERTIFICATE = Wording(
        "a key needs its certificate", "key には certificate が必要です"
    )
    TOKENS_IN_CLEAR = Wording(
        "tokens would cross the network in clear: give a certificate, or set allow_plain = true",
        "トークンが暗号化されずに流れます。certificate を指定するか、allow_plain = true "
        "にしてください",
    )
    BAD_WEBHOOK_SECRET = Wording(
        "a webhook secret that starts with whsec_ must go on in base64",
        "whsec_ で始まる Webhook のシークレットは、続きを base64 で書いてください",
    )
    NOTHING_SENT = Wording("nothing sent yet", "まだ何も送信していません")
    REQUEST_FAILED = Wording("the request failed ({error})", "リクエストに失敗しました（{error}）")
    HTTP_STATUS = Wording("HTTP {status}", "HTTP {status}")
    PROXY_STATUS = Wording(
        "the proxy answered HTTP {status}", "プロキシが HTTP {status} を返しました"
    )
    HTTP_REDIRECT = Wording(
        "HTTP {status}: redirects are not followed", "HTTP {status}：リダイレクトには従いません"
    )
    NOT_CONNECTED = Wording("not connected", "接続していません")
    CANNOT_WRITE = Wording("cannot write in {folder}", "{folder} に書き込めません")
    OTHER_ALARM_LIVE = Wording("another alarm is live", "別の警報が発報中です")
    NO_COMMAND = Wording("there is no command for it", "対応するコマンドが設定されていません")
    OVERTAKEN_BY_NEW_ALARM = Wording("overtaken by a new alarm", "新しい警報を優先しました")
    PROGRAM_KILLED = Wording(
        "{program} was killed after {seconds:g} s",
        "{program} を {seconds:g} 秒後に強制終了しました",
    )
    CANNOT_RUN = Wording("cannot run {program}: {cause}", "{program} を実行できません：{cause}")
    PROGRAM_FAILED = Wording(
        "{program} exited with status {status}", "{program} が終了コード {status} で終了しました"
    )
    NO_PROGRAM = Wording("there is no program {program}", "プログラム {program} がありません")


class TerminalsText:
    BAD_CERTIFICATE = Wording(
        "not a PEM certificate with its unencrypted key",
        "PEM 形式の証明書と、暗号化されていない秘密鍵の組ではありません",
    )
    CANNOT_READ_CERTIFICATE = Wording(
        "cannot read it or its key: {cause}", "証明書または秘密鍵を読み込めません：{cause}"
    )
    CANNOT_LISTEN = Wording(
        "cannot listen on {address}: {cause}", "{address} で待ち受けできません：{cause}"
    )
    CANNOT_ACCEPT = Wording("cannot accept: {cause}", "接続を受け付けられません：{cause}")
    HTTP_REQUEST = Wording("an HTTP request", "HTTP のリクエストが届きました")
    CENTRE_CLOSED = Wording("the centre closed the connection", "センターが接続を閉じました")
    LINE_TOO_LONG = Wording("the line is too long", "1 行が長すぎます")
    UNTRUSTED = Wording(
        "its certificate is not trusted ({cause}); give its CA file",
        "相手の証明書を信頼できません（{cause}）。CA ファイルを指定してください",
    )
    TLS_FAILED = Wording(
        "TLS failed ({cause}); a centre with no certificate needs --plain",
        "TLS 接続に失敗しました（{cause}）。証明書のないセンターには --plain が必要です",
    )
    TERMINALS_TAKE_NO_DRILLS = Wording(
        "its terminals take no drills", "この拠点の端末は訓練の対象外です"
    )
    NONE_ANSWERED = Wording("no terminal answered", "どの端末からも応答がありませんでした")
    NONE_WAS_CONNECTED = Wording("no terminal was connected", "接続中の端末がありませんでした")
    NO_SECTION = Wording(
        "the node has no [terminals] section", "ノードの設定に [terminals] がありません"
    )
    NONE_IS_CONNECTED = Wording("no terminal is connected", "接続中の端末がありません")
    CONNECTED = Wording("{count} connected", "{count} 台が接続中")
    REFUSED = Wording("refused: {reason}", "拒否されました：{reason}")
    NEITHER_ACK_NOR_NAK = Wording(
        "the answer is neither ACK nor NAK", "応答が ACK でも NAK でもありません"
    )
    NOT_LISTENING = Wording("not listening", "待ち受けていません")
    FULL = Wording("no room for more", "接続数が上限に達しています")
    TLS_NEEDS_RESTART = Wording(
        "turning TLS on or off for terminals needs a restart",
        "端末用の TLS の有効・無効を切り替えるには再起動が必要です",
    )
    FOLLOWS_REPORTS = Wording(
        "the terminal follows every report", "この端末にはすべての続報を直接配信しています"
    )
    SHORT_SECRET = Wording(
        "the terminals' secret needs {least} characters or more; `openssl rand -hex 32` makes one",
        "端末用のシークレットは {least} 文字以上にしてください。`openssl rand -hex 32` で作れます",
    )
    SITES_WITHOUT_DIAL_IN = Wording(
        "{count:,} {count:site|sites} with no dial-in, so no tsunami alarm",
        "着信型の端末（dial-in）の出力がないため津波の警報が届かない拠点が {count:,} か所",
    )
    STATE = Wording("{parts:list}", "{parts:list}")


class BoardsText:
    PULSE_NOT_REPEATED = Wording("a pulse is not repeated", "パルスは繰り返しません")
    TOO_MANY_SIGNALS = Wording("too many signals were waiting", "待機中の信号が多すぎます")
    STILL_ACTIVE = Wording(
        "still active for another alarm or pulse", "別の警報またはパルスのため動作を続けています"
    )
    RELEASE_UNCONFIRMED = Wording(
        "the release is unconfirmed, and still being tried",
        "復旧を確認できていません。再試行を続けています",
    )
    ENDED_UNCONFIRMED = Wording(
        "the alarm ended before the device confirmed it",
        "機器の応答を確認する前に警報が終了しました",
    )
    CLOSED_UNCONFIRMED = Wording(
        "the output was closed before the device confirmed it",
        "機器の応答を確認する前に出力が停止されました",
    )
    TOWER_NAK = Wording("the tower answered NAK", "信号灯が NAK を返しました")
    BAD_CRC = Wording("the answer has a bad CRC", "応答の CRC が正しくありません")
    OTHER_REQUEST = Wording("the answer is to another request", "別の要求への応答が届きました")
    MISMATCH = Wording("the answer does not match the request", "応答が要求と一致しません")
    MODBUS_EXCEPTION = Wording(
        "Modbus exception {number}: {cause}", "Modbus 例外 {number}：{cause}"
    )
    MODBUS_REFUSED = Wording("refused", "拒否されました")
    ILLEGAL_FUNCTION = Wording("illegal function", "対応していないファンクションです")
    NO_SUCH_COIL = Wording("no such coil", "そのコイルはありません")
    ILLEGAL_VALUE = Wording("illegal value", "値が不正です")
    DEVICE_FAILURE = Wording("device failure", "機器の故障です")
    BUSY = Wording("busy", "処理中です")
    NO_GATEWAY_PATH = Wording("the gateway has no path", "ゲートウェイに経路がありません")
    UNIT_SILENT = Wording(
        "the unit behind the gateway is silent", "ゲートウェイの先の機器が応答しません"
    )
    READ_BACK_DIFFERS = Wording(
        "relay {relay} does not read back as it was set",
        "リレー {relay} の状態が設定と一致しません",
    )


class ContactBoxText:
    CONTACTS_UNCONFIRMED = Wording(
        "the board did not confirm that its contacts are open",
        "接点が開いたことをボードで確認できませんでした",
    )
    NEEDS_TOKEN = Wording(
        "to connect to a centre, give the site's token",
        "センターに接続するには拠点のトークンを指定してください",
    )
    ON_CANCEL_CONTACTS = Wording(
        "only contacts 6, 7 and 8 can have on_cancel",
        "on_cancel を指定できるのは接点 6、7、8 だけです",
    )
    PAST_LAST_RELAY = Wording(
        "contact {contact} would lie past the board's last relay",
        "接点 {contact} がボードの最後のリレーを超えます",
    )
    PAST_LAST_COIL = Wording(
        "contact {contact} would lie past the last coil", "接点 {contact} が最後のコイルを超えます"
    )
    UNKNOWN_KEY = Wording("unknown key", "不明なキーです")
    NO_SETTINGS = Wording("it has no settings", "設定が何も書かれていません")
    NOT_A_FLAG = Wording(
        "{value!r} is neither true nor false", "「{value}」は true でも false でもありません"
    )
    NOT_SECONDS = Wording(
        "{value!r} is not a number of seconds from 0 to {most}",
        "「{value}」は 0 から {most} までの秒数ではありません",
    )
    NOT_LEVELS = Wording(
        "{value!r} is not a list of levels from 0 to 9",
        "「{value}」は 0 から 9 までのレベルの並びではありません",
    )
    UNKNOWN_PROPERTY = Wording(
        "unknown key {key!r}; put a # before it if the box does not need it",
        "「{key}」は不明なキーです。不要なら行頭に # を付けてください",
    )
    NO_PROPERTIES = Wording("it has no {prefix}* keys", "{prefix}* のキーがありません")
