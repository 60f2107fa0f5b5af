"""The sentences about webhooks, MQTT, chat and speech, as health and `check` show them."""

from noroshi.wording.text import Wording


class OutputsText:
    NO_SUCH_PATTERN = Wording(
        "{tower} has no buzzer pattern {pattern}; the highest is {most}",
        "{tower} にブザーのパターン {pattern} はありません。指定できるのは {most} までです",
    )
    OTHER_PRODUCT = Wording(
        "{model} needs product = {product!r}; leave product out",
        "機種 {model} の製品コードは {product} です。製品コード（product）は省略してください",
    )
    BAD_PROXY = Wording(
        "give http://HOST[:PORT], with no user name or path",
        "http://ホスト[:ポート] の形で、ユーザー名やパスを含めずに指定してください",
    )
    NEEDS_EXTRA = Wording(
        'this needs the {extra} extra: pip install "noroshi[{extra}]"',
        '追加機能 {extra} が必要です。pip install "noroshi[{extra}]" で導入してください',
    )
    ODD_SECRET = Wording(
        "Standard Webhooks libraries cannot verify with this secret: use whsec_ and base64, as "
        "from `echo whsec_$(openssl rand -base64 32)`",
        "この署名用の鍵は Standard Webhooks の形式ではないため、受信側の一般的なライブラリでは"
        "検証できません。whsec_ に base64 を続けた形にしてください",
    )

    # Chat
    SERVICE_NEEDS = Wording("{service} needs {key}", "{service:term} には {key:term} が必要です")
    SERVICE_TAKES_NO = Wording(
        "{service} takes no {key}", "{service:term} に {key:term} は指定できません"
    )
    ONE_RECIPIENT = Wording(
        "give one user, group or room in `to`",
        "送信先にはユーザー、グループ、トークルームのいずれかを 1 つ指定してください",
    )
    BAD_MAIL_ADDRESS = Wording(
        "{address:q} is not an e-mail address", "{address:q}はメールアドレスではありません"
    )
    BAD_TOKEN = Wording(
        "a token has only ASCII letters, digits and signs, with no spaces",
        "トークンは、空白を含まない半角の英数字と記号で指定してください",
    )
    NO_TOPIC = Wording(
        "give the topic's URL, such as https://ntfy.example/TOPIC",
        "https://ntfy.example/トピック名 のように、トピックの URL を指定してください",
    )
    PASSWORD_IN_CLEAR = Wording(
        'the password would cross the network in clear: set tls = "starttls" or "implicit"',
        'パスワードが平文で流れます。暗号化（tls）を "starttls" か "implicit" にしてください',
    )
    NOT_FOR_APPRISE = Wording("Apprise cannot read the URL", "Apprise が URL を解釈できません")
    APPRISE_FAILED = Wording("Apprise could not send it", "Apprise で送信できませんでした")
    SMTP_STATUS = Wording("SMTP {status}", "SMTP {status}")
    SMTP_LACKS = Wording(
        "the mail server does not offer STARTTLS or a login that the settings ask for",
        "メールサーバーが、設定にある STARTTLS または認証に対応していません",
    )
    MAIL_REFUSED = Wording(
        "the mail server refused {addresses:list}",
        "メールサーバーが {addresses:list} を拒否しました",
    )
    ALREADY_TOLD = Wording("an earlier message told of it", "先の通知で伝達済みです")
    END_NOT_TOLD = Wording("this end of an alarm is not announced", "この発報終了は通知しません")

    # Speech
    MAKING_PHRASES = Wording("its phrases are being made", "音声を準備しています")
    NO_PHRASES = Wording(
        "its phrases could not be made, so only a tone sounds: {cause}",
        "音声を作成できないため、報知音だけを鳴らします：{cause}",
    )
    NO_PLAYER = Wording(
        "there is no sound player: install one of {players:list}, or set player",
        "音声を再生するプログラムがありません。{players:list} のいずれかを導入するか、player "
        "を指定してください",
    )


class MqttText:
    DENIED = Wording(
        "the broker refused a message to {topic}: {cause}",
        "ブローカーが {topic} への送信を拒否しました：{cause}",
    )
    REFUSED = Wording(
        "the broker refused the connection: {cause}", "ブローカーが接続を拒否しました：{cause}"
    )
    CLOSED = Wording("the broker closed the connection", "ブローカーが接続を閉じました")
    NOT_MQTT = Wording("the answer is not MQTT", "応答が MQTT ではありません")
    NOT_AUTHORIZED = Wording("not authorized", "権限がありません")
    BAD_LOGIN = Wording("bad user name or password", "ユーザー名またはパスワードが違います")
    OVER_QUOTA = Wording("over its quota", "割り当てを超えています")
    REASON = Wording("reason code {number}", "理由コード {number}")
    OLD_BROKER = Wording(
        "the broker speaks only MQTT 3.1.1, which does not report a denied message",
        "ブローカーが MQTT 3.1.1 にしか対応していないため、送信を拒否されても検知できません",
    )
