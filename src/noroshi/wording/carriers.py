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
    UNKNOWN_TRACKING_AREA = Wording("unknown tracking area", "不明なトラッキングエリア")


class DispatchText:
    LINK_WENT_DOWN = Wording("the link went down", "回線が切れました")
    NO_ANSWER = Wording("no answer for {seconds:.0f} s", "{seconds:.0f}秒間応答がありません")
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
