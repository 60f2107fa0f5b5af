"""Why an envelope, a key file or the relay's settings are refused."""

from noroshi.wording.text import Wording


class RelayText:
    BAD_IDENTIFIER = Wording(
        "an identifier and a serial are each from 0 to 65535",
        "識別子とシリアル番号は、それぞれ0〜65535にしてください",
    )
    BAD_LIFETIME = Wording(
        "a warning must expire 1 to {limit} s after its issue",
        "警報の有効期限は、発表の1〜{limit}秒後にしてください",
    )
    TEXT_TOO_LONG = Wording(
        "the text takes {size} octets, and an envelope holds {limit}",
        "本文が{size}オクテットありますが、エンベロープに入るのは{limit}オクテットまでです",
    )
    BAD_ENVELOPE_SIZE = Wording(
        "{count} octets are not an envelope",
        "{count}オクテットのデータはエンベロープではありません",
    )
    NOT_AN_ENVELOPE = Wording("this is not an envelope", "エンベロープではありません")
    UNKNOWN_KEY = Wording(
        "it is signed by the unknown key {key_id}", "不明な鍵 {key_id} で署名されています"
    )
    RETIRED_KEY = Wording(
        "it is signed by the retired key {key_id}", "廃止された鍵 {key_id} で署名されています"
    )
    BAD_SIGNATURE = Wording("the signature does not match", "署名が一致しません")
    ENVELOPE_VERSION = Wording("its version is {version}", "バージョンが{version}です")
    FIELD_NOT_INTEGER = Wording("a field is not a whole number", "整数でないフィールドがあります")
    BAD_ZONES = Wording("the zones are malformed", "区域の形式が正しくありません")
    UNREADABLE_PAYLOAD = Wording(
        "it is signed but cannot be read: {error}",
        "署名はありますが、内容を読み取れません：{error}",
    )
    EXPIRED = Wording("it expired {seconds:.0f} s ago", "{seconds:.0f}秒前に有効期限が切れています")
    NOT_A_FRAME = Wording("this is not a relay frame", "中継のフレームではありません")
    CANCELLED = Wording("it was cancelled", "取り消されています")
    OUTSIDE_ZONES = Wording("this handset is outside its zones", "この端末は対象区域の外にあります")
    NO_PRIVATE_KEY = Wording(
        "there is no private {role} key here; is this the handsets' public file?",
        "{role} の秘密鍵がありません。端末用の公開鍵のファイルではありませんか",
    )
    KEY_HALVES_DIFFER = Wording(
        "the current key's private and public halves do not match",
        "現在の鍵の秘密鍵と公開鍵が対応していません",
    )
    NOT_A_KEY_FILE = Wording(
        "not a key file from `noroshi keys` ({cause})",
        "`noroshi keys` で作成した鍵ファイルではありません（{cause}）",
    )
    NEWER_KEY_FILE = Wording(
        "version {version} needs a newer Noroshi",
        "バージョン{version}を読むには、新しい Noroshi が必要です",
    )
    KEY_FILE_NEEDED = Wording(
        "relay needs a key_file; make one with `noroshi keys new`",
        "中継には key_file が必要です。`noroshi keys new` で作成してください",
    )
    PUBLIC_IDENTIFIER = Wording(
        "phones would display identifier 0x{identifier:04X} as a public warning; choose one of "
        "your own, from 0xA000 to 0xAFFF",
        "識別子 0x{identifier:04X} は、携帯電話に緊急速報として表示されます。0xA000〜0xAFFF "
        "から独自のものを選んでください",
    )
    CANNOT_RESOLVE = Wording(
        "cannot find {address}: {error}", "{address} が見つかりません：{error}"
    )
    CANNOT_LISTEN = Wording(
        "cannot listen on {address}: {error}", "{address} で待ち受けできません：{error}"
    )
