"""What is said about MMEs and RNCs: their links, their answers and their messages."""

from noroshi.wording.text import Wording


class PeerCauseText:
    """The causes that a peer gives (TS 29.168 4.3.4.3.2)."""

    ACCEPTED = Wording("accepted", "受理")
    PARAMETER_NOT_RECOGNISED = Wording("parameter not recognised", "パラメータを認識できません")
    PARAMETER_VALUE_INVALID = Wording("parameter value invalid", "パラメータの値が不正です")
    NO_SUCH_MESSAGE = Wording("no such message", "該当するメッセージがありません")
    AREA_NOT_VALID = Wording("area not valid", "エリアが不正です")
    MESSAGE_NOT_RECOGNISED = Wording("message not recognised", "メッセージを認識できません")
    MANDATORY_ELEMENT_MISSING = Wording("mandatory element missing", "必須の情報要素がありません")
    CAPACITY_EXCEEDED = Wording("capacity exceeded", "処理能力を超えています")
    MEMORY_EXCEEDED = Wording("memory exceeded", "メモリが足りません")
    BROADCAST_NOT_SUPPORTED = Wording("broadcast not supported", "同報配信に対応していません")
    BROADCAST_NOT_OPERATIONAL = Wording("broadcast not operational", "同報配信が稼働していません")
    REFERENCE_ALREADY_USED = Wording(
        "reference already used", "同じ識別子とシリアル番号が使用中です"
    )
    UNSPECIFIED_ERROR = Wording("unspecified error", "詳細不明のエラー")
    TRANSFER_SYNTAX_ERROR = Wording("transfer syntax error", "転送構文エラー")
    SEMANTIC_ERROR = Wording("semantic error", "意味エラー")
    NOT_COMPATIBLE_WITH_RECEIVER_STATE = Wording(
        "not compatible with receiver state", "受信側の状態と整合しません"
    )
    ABSTRACT_SYNTAX_ERROR_REJECT = Wording("abstract syntax error reject", "抽象構文エラー（拒否）")
    ABSTRACT_SYNTAX_ERROR_NOTIFY = Wording(
        "abstract syntax error ignore and notify", "抽象構文エラー（無視して通知）"
    )
    FALSELY_CONSTRUCTED_MESSAGE = Wording(
        "falsely constructed message", "メッセージの構成が不正です"
    )
    NO_CAUSE = Wording("no cause given", "理由の通知なし")
    UNKNOWN_CAUSE = Wording("unknown cause {number}", "不明な理由（{number}）")
    HTTP_STATUS = Wording("HTTP status {status}", "HTTPステータス {status}")
    UNKNOWN_TRACKING_AREA = Wording("unknown tracking area", "不明なトラッキングエリア")


class DispatchText:
    LINK_WENT_DOWN = Wording("the link went down", "回線が切れました")
    NO_ANSWER = Wording("no answer for {seconds:.0f} s", "{seconds:.0f}秒間応答がありません")
    REFUSES = Wording("it refused the last request: {cause}", "直近の要求を拒否しました：{cause}")
    EXCEPT_CELLS = Wording("except {cells:,} cells: {cause}", "{cells:,}セルを除く：{cause}")
    POOL_HAS_NO_PEER = Wording(
        "the pool {pool:q} has no peer any more, so the stop cannot be sent to {cells:,}"
        " {cells:cell|cells}",
        "プール{pool:q}の接続先がなくなったため、{cells:,}セルに停止要求を送れません",
    )
    NOT_AN_RNC = Wording(
        "{peer:q} is not an RNC of this node, and only SABP has a reset",
        "{peer:q}はこのノードのRNCではありません。リセットできるのはSABPだけです",
    )
    LINK_IS_DOWN = Wording("the link to {peer:q} is down", "{peer:q}への回線が切れています")
    DOWN_DURING_RESET = Wording(
        "the link to {peer:q} went down during the reset",
        "リセット中に{peer:q}への回線が切れました",
    )


class CodecText:
    MISSING_ELEMENT = Wording(
        "the mandatory {element} is missing", "必須の情報要素 {element} がありません"
    )
    TOO_MANY_ELEMENTS = Wording(
        "it has {count:,} elements, and the limit is {limit}",
        "情報要素が{count:,}個あります。上限は{limit}個です",
    )
    ELEMENT_TWICE = Wording("element {number} occurs twice", "情報要素{number}が重複しています")
    BAD_FIRST_OCTET = Wording(
        "no message begins with {octet:#04x}", "{octet:#04x}で始まるメッセージはありません"
    )
    TOO_LONG = Wording("it is longer than {limit:,} bytes", "{limit:,}バイトを超えています")
    MESSAGE_TOO_LONG = Wording(
        "a message is longer than {limit:,} bytes", "メッセージが{limit:,}バイトを超えています"
    )
    BYTES_AFTER_END = Wording(
        "{count:,} bytes follow its end", "末尾に余分な{count:,}バイトがあります"
    )
    BYTES_AFTER_ELEMENT = Wording(
        "{count:,} bytes follow the end of a list or value",
        "リストまたは値の末尾に余分な{count:,}バイトがあります",
    )
    BAD_LENGTH = Wording("{octet:#04x} is not a length", "{octet:#04x}は長さとして不正です")
    DOES_NOT_FIT = Wording(
        "the {element} {value} does not fit in {bits} bits",
        "{element} の値{value}は{bits}ビットに収まりません",
    )
    CUT_SHORT = Wording("it is cut short", "途中で切れています")
    LIST_TOO_LONG = Wording(
        "a list of {count:,} is longer than the {limit:,} allowed",
        "リストの長さ{count:,}が上限の{limit:,}を超えています",
    )
    TOO_MANY_ADDITIONS = Wording(
        "a sequence has more than 64 additions", "SEQUENCEの拡張が64個を超えています"
    )
    SABP_HAS_NO_INDICATION = Wording(
        "SABP has no indication: its answer lists the completed service areas",
        "SABPに配信結果の通知はありません。完了したサービスエリアは応答に含まれます",
    )
    SABP_NEEDS_AREAS = Wording(
        "SABP needs a list of service areas", "SABPにはサービスエリアのリストが必要です"
    )
    SABP_ANSWER_NEEDS_AREAS = Wording(
        "an answer in SABP lists the service areas that completed or failed",
        "SABPの応答には、完了または失敗したサービスエリアのリストが必要です",
    )
    NEEDS_CODING_SCHEME = Wording(
        "content needs a data coding scheme", "本文にはデータ符号化方式（DCS）の指定が必要です"
    )
    CONTENT_SIZE = Wording(
        "content is 1 to {limit:,} octets, not {size:,}",
        "本文は1～{limit:,}オクテットです（{size:,}オクテットあります）",
    )
    PERIOD_RANGE = Wording(
        "the repetition period is {least} to {most} s, not {period}",
        "繰り返し周期は{least}～{most}秒です（{period}秒は範囲外です）",
    )
    UNSUPPORTED_PROCEDURE = Wording(
        "we do not speak procedure {procedure}, {role}",
        "手順{procedure}（{role}）には対応していません",
    )
    NO_SUCH_ROLE = Wording(
        "procedure {procedure} has no {role} message",
        "手順{procedure}に {role} のメッセージはありません",
    )
    SABP_MESSAGE = Wording("SABP message", "SABPメッセージ")
    SBCAP_MESSAGE = Wording("SBc-AP message", "SBc-APメッセージ")
    SBCAP_HAS_NO_RESET = Wording(
        "SBc-AP has no reset procedure", "SBc-APにリセットの手順はありません"
    )
    TOO_MANY_STATIONS = Wording(
        "{count:,} base stations do not fit in one indication",
        "{count:,}局の基地局は1つの通知に収まりません",
    )
    SERVICE_AREAS_NEED_SABP = Wording(
        "service areas are reached by SABP, not SBc-AP",
        "サービスエリアへはSBc-APではなくSABPで送ります",
    )
    BAD_STATION = Wording(
        "a base station is a PLMN and an eNB id of 20 bits",
        "基地局はPLMNと20ビットのeNB IDで指定します",
    )
    UNKNOWN_AREA_KIND = Wording(
        "the warning area is of an unknown kind", "配信エリアの種類が不明です"
    )
    WRONG_LIST = Wording(
        "this list of {areas} is not one of whole {kind} identities",
        "この{areas}のリストは、{kind}の識別子のリストになっていません",
    )
    EMPTY_LIST = Wording(
        "the list of {areas} is empty; left out, it would mean everywhere",
        "{areas}のリストが空です。省略すると全域への配信になります",
    )
    TOO_MANY_AREAS = Wording(
        "{count:,} {areas} do not fit in one list of {limit:,}",
        "{areas}が{count:,}件あり、上限{limit:,}件のリストに収まりません",
    )
    CELLS = Wording("cells", "セル")
    TRACKING_AREAS = Wording("tracking areas", "トラッキングエリア")
    EMERGENCY_AREAS = Wording("emergency areas", "緊急エリア")
    SERVICE_AREAS = Wording("service areas", "サービスエリア")
    CANNOT_WRITE_CAPTURE = Wording("cannot write it: {cause}", "書き込めません：{cause}")


class RoutingText:
    CELLS_WITHOUT_EAI = Wording(
        "targeting by emergency area needs an eai for every cell, and {count:,} have none, such"
        " as {example}",
        "緊急エリア単位で配信するには全セルにeaiが必要ですが、{example}など{count:,}セルにあり"
        "ません",
    )
    NEWER_FORMAT = Wording(
        "it has format {version}, which this release does not read",
        "形式{version}は、このリリースでは読めません",
    )
    WRONG_TABLE = Wording("it does not fit the cell table", "セル表と一致しません")


class PeerLinkText:
    RNC_NEEDS_TCP = Wording(
        'an RNC speaks SABP on TCP: leave out transport, or give "tcp"',
        'RNCとはTCP上のSABPで通信します。transportを省略するか "tcp" を指定してください',
    )
    PORT_ZERO = Wording("a peer cannot be reached on port 0", "接続先にポート0は指定できません")
    STALLED = Wording(
        "the peer has stalled with {size:,} bytes waiting",
        "接続先が受信を止めています（送信待ち{size:,}バイト）",
    )
    CLOSED_BY_PEER = Wording("the peer closed the connection", "接続先が回線を切断しました")
    WRONG_PROTOCOL = Wording(
        "the peer sent neither SBc-AP nor SABP: {cause}",
        "接続先からSBc-APでもSABPでもないデータが届きました：{cause}",
    )
    NOT_CONNECTED_YET = Wording("not connected yet", "まだ接続していません")
    CLOSED = Wording("closed", "切断しました")
    DOES_NOT_ANSWER = Wording("{address} does not answer", "{address}が応答しません")
    CANNOT_REACH = Wording("cannot reach {address}: {cause}", "{address}に接続できません：{cause}")
    CANNOT_BIND = Wording(
        "cannot connect from local_addresses ({addresses}): {cause}",
        "local_addresses（{addresses}）を送信元にできません：{cause}",
    )
    CONNECTED = Wording(
        "connected to {address} by {transport}", "{address}に{transport}で接続しています"
    )
    SEND_BUFFER_TOO_SMALL = Wording(
        "a request of {size:,} bytes does not fit SCTP's send buffer of {buffer:,}: raise"
        " net.core.wmem_max, or lower max_request_octets",
        "{size:,}バイトの要求がSCTPの送信バッファ（{buffer:,}バイト）に収まりません。"
        "net.core.wmem_maxを増やすか、max_request_octetsを減らしてください",
    )
    NO_SCTP = Wording(
        "this machine has no SCTP, which a real MME needs: on Linux run `modprobe sctp` as root"
        ' (for a container, on its host); an MME of the lab can use transport = "tcp" instead',
        "このマシンではSCTPを使えません。実際のMMEとの接続には必要です。Linuxではrootで"
        " `modprobe sctp` を実行してください（コンテナの場合はホスト側で）。ラボのMMEなら"
        ' transport = "tcp" も使えます',
    )
