"""What the emulated mobile network says."""

from noroshi.wording.text import Wording


class LabNetworkText:
    NO_SUCH_ROW = Wording("the cell table has no row {row}", "セル表に行{row}はありません")
    NO_SUCH_STATION = Wording(
        "the cell table has no base station {station:#x}", "セル表に基地局{station:#x}はありません"
    )
    NOT_A_SIB = Wording(
        "it is not a SIB10 or SIB11 on its own", "単独のSIB10でもSIB11でもありません"
    )
    CANNOT_LISTEN = Wording(
        "{name} cannot listen on {address}: {cause}",
        "{name}は{address}で待ち受けできません：{cause}",
    )
    PEER_RESTARTED = Wording("the lab peer restarted", "ラボの接続先が再起動しました")
    PHONES_RANG = Wording(
        "Phones rang in {count:,} {count:municipality|municipalities} ({reference}): {headline}",
        "{count:,}市区町村で携帯電話が鳴りました（{reference}）：{headline}",
    )
