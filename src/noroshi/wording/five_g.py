"""What is said about AMFs and PWS-IWFs: their messages, links and settings."""

from noroshi.wording.text import Wording


class NrCodecText:
    NGAP_MESSAGE = Wording("NGAP message", "NGAPメッセージ")
    NOT_AN_NR_AREA = Wording(
        "a 5G peer takes only NR cells, 5G tracking areas and emergency areas",
        "5Gの接続先に指定できるのは、NRのセル、5Gのトラッキングエリア、緊急エリアだけです",
    )
    NOT_A_GNB = Wording(
        "a gNB is a PLMN and an id of 22 to 32 bits", "gNBはPLMNと22～32ビットのIDで指定します"
    )
    NOT_IN_NAMF = Wording(
        "it is neither a warning's transfer, its answer nor a notification",
        "警報の転送要求、その応答、通知のいずれでもありません",
    )
    BAD_MULTIPART = Wording(
        "the multipart body lacks its boundary, its JSON or its end",
        "マルチパートの本文に、区切り、JSON、終端のいずれかがありません",
    )
    BAD_JSON = Wording("{member} cannot be read: {cause}", "{member} を読み取れません：{cause}")


class AmfLinkText:
    NOT_HTTP2 = Wording(
        "the peer does not speak HTTP/2 as it should: {cause}",
        "接続先が正しいHTTP/2で応答しません：{cause}",
    )
    BODY_TOO_LONG = Wording(
        "an HTTP body is longer than {limit:,} bytes", "HTTPの本文が{limit:,}バイトを超えています"
    )
    BAD_TLS_FILE = Wording(
        "it cannot be used for TLS: {cause}", "TLSの証明書や鍵として使えません：{cause}"
    )
    BAD_URL = Wording(
        "give a URL that begins with http:// or https://, in ASCII and with no password",
        "http:// か https:// で始まるURLを、パスワードを含めず半角で指定してください",
    )
    NEEDS_CERTIFICATE = Wording("cert_file is needed too", "cert_file も指定してください")
    ONLY_FOR_AMF = Wording(
        '{key} is only for a peer of kind "amf"',
        '{key} を指定できるのは kind = "amf" の接続先だけです',
    )
    AMF_NEEDS_TCP = Wording(
        'an AMF speaks HTTP/2 on TCP: leave out transport, or give "tcp"',
        'AMFとはTCP上のHTTP/2で通信します。transportを省略するか "tcp" を指定してください',
    )
    CANNOT_LISTEN = Wording(
        "cannot listen for callbacks at {address}: {cause}",
        "{address}で通知を待ち受けられません：{cause}",
    )
    CALLBACK_ON_LOOPBACK = Wording(
        "the AMF is on another host and cannot call back to loopback: set callback.listen",
        "AMFが別のホストにあるため、ループバックでは通知を受けられません。"
        "callback.listen を設定してください",
    )
    CALLBACK_WITHOUT_IPV6 = Wording(
        "the AMF is reached over IPv6, so callback.listen must be [::] and not 0.0.0.0",
        "AMFにIPv6で接続しているため、callback.listen は 0.0.0.0 ではなく [::] にしてください",
    )
    NOT_SUBSCRIBED = Wording(
        "warnings are sent, but confirmations, restarts or failures are not heard: {cause}",
        "警報は送れますが、配信結果や基地局の再起動・障害の通知を受けられません：{cause}",
    )
    NOT_ANSWERED_YET = Wording(
        "the subscription is not answered yet", "通知の登録にまだ応答がありません"
    )
    NO_TOKEN = Wording(
        "no fresh access token: {cause}", "新しいアクセストークンを取得できません：{cause}"
    )
