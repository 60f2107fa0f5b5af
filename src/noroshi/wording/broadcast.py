"""Why phones ring or stay silent, and what is wrong with a message's text or settings."""

from noroshi.wording.text import Wording


class DecisionText:
    DRILL = Wording("a drill telegram", "訓練の電文")
    TEST = Wording("a test telegram", "試験の電文")
    NOT_REAL = Wording("{telegram}, which rings nobody", "{telegram}のため、配信しません")
    TO_TEST_IDENTIFIER = Wording(
        "{telegram}, routed to the test identifier: {reason}",
        "{telegram}のため、試験用の識別子で扱います：{reason}",
    )
    OBSERVATION = Wording(
        "observed intensity, which rings nobody", "観測された震度のため、配信しません"
    )
    FORECAST = Wording(
        "a forecast, which drives site alarms only", "予報のため、拠点の警報にだけ使います"
    )
    NEWLY_WARNED = Wording(
        "{regions:,} {regions:region|regions} newly warned", "{regions:,}区域に新たに警報が出ました"
    )
    NEWLY_WARNED_NO_TOWN = Wording(
        "{regions:,} {regions:region|regions} newly warned,"
        " adding no municipality to those already warned",
        "{regions:,}区域に新たに警報が出ましたが、市区町村はすべて配信済みです",
    )
    TOO_OLD = Wording(
        "too old to broadcast: this node's clock is {age_s:,.0f} s ahead of the"
        " telegram's issue time, and the limit is {limit_s:,.0f} s",
        "古い電文のため配信しません。このノードの時計では発表から{age_s:,.0f}秒たっており、上限は{limit_s:,.0f}秒です",
    )
    CANCELLED = Wording("JMA cancelled the warning", "気象庁が警報を取り消しました")

    # Earthquakes
    EVENT_WAS_CANCELLED = Wording("this event was cancelled", "この地震は取り消されています")
    CANCEL_BEFORE_WARNING = Wording(
        "a cancel; nothing of this event was broadcast, and nothing will be",
        "取消です。この地震については配信しておらず、今後も配信しません",
    )
    ALL_WARNED = Wording("every region was already warned", "すべての区域に配信済みです")
    NO_KNOWN_REGION = Wording("no known region", "登録されている区域がありません")
    UNKNOWN_QUAKE_REGION = Wording(
        "earthquake region {code} is not known, so nobody rings for it",
        "細分区域 {code} は登録されていないため、配信しません",
    )

    # Tsunamis
    RISE_DOES_NOT_RING = Wording(
        "{reason}; {regions:,} {regions:region|regions} rose to major warning, which does not ring"
        " again (ring_on_major is off)",
        "{reason}。{regions:,}区域は大津波警報に引き上げられましたが、配信済みのため再び鳴らしません",
    )
    WARNING_ENDED = Wording(
        "the warning ended in {regions:,} {regions:region|regions}",
        "{regions:,}区域で警報が終わりました",
    )
    CANCEL_LEAVES_WARNING = Wording(
        "a cancel; another event's warning stands in {regions:,} {regions:region|regions}",
        "取消ですが、{regions:,}区域では別の地震による警報が続いています",
    )
    CANCEL_OF_NOTHING = Wording(
        "a cancel, and no warning of that event stands",
        "取消ですが、その地震による警報は出ていません",
    )
    WITHDRAWN = Wording(
        "this event was cancelled after the telegram was issued",
        "この電文は、発表の後に取り消されています",
    )
    LATE = Wording(
        "no newer than a telegram already handled, in any known region",
        "どの区域についても、処理済みの電文より新しくありません",
    )
    NO_NEW_TOWN = Wording(
        "the newly warned regions add no municipality to those already warned",
        "新たに警報が出た区域の市区町村は、すべて配信済みです",
    )
    CONTINUES = Wording(
        "no new region; the warning continues in {regions:,} {regions:region|regions}",
        "新たな区域はなく、{regions:,}区域で警報が続いています",
    )
    NO_WARNING = Wording(
        "no region has a warning; advisories and forecasts ring nobody",
        "警報の区域はありません。注意報と予報は配信しません",
    )
    UNKNOWN_TSUNAMI_REGION = Wording(
        "tsunami region {code} is not known, so nobody rings for it",
        "津波予報区 {code} は登録されていないため、配信しません",
    )


class BroadcastText:
    EMPTY_TEXT = Wording("the text is empty", "本文が空です")
    TEXT_TOO_LONG = Wording(
        "the text has {length} characters, and {pages} pages hold {most}",
        "本文が{length}文字あります。{pages}ページに入るのは{most}文字までです",
    )
    NOT_UCS2 = Wording(
        "{character!r} (U+{point:04X}) cannot be sent in UCS-2",
        "{character!r}（U+{point:04X}）は配信できない文字です",
    )
    PLACE_IN_TEXT = Wording("line {line}, character {character}", "{line}行目、{character}文字目")
    WRONG_PAGE_COUNT = Wording(
        "the page count does not match the length of the content",
        "ページ数と本文の長さが合いません",
    )
    DAMAGED_MESSAGE = Wording(
        "a value of the message is of the wrong kind, or out of range",
        "メッセージの値の型か範囲が正しくありません",
    )
    NO_SUCH_PLACEHOLDER = Wording(
        "{name} is not a placeholder; there are {known:list}",
        "{name} は差し込めません。使えるのは {known:list} です",
    )
    EMPTY_JAPANESE = Wording("the Japanese text is empty", "日本語の本文が空です")
    PUBLIC_TEST_IDENTIFIER = Wording(
        "identifiers.test is also that of a real message, so phones would take one for the other",
        "identifiers.test が本番の配信と同じ識別子のため、端末は訓練と本番を区別できません",
    )
    DRILL_DISPLAYED = Wording(
        "{phones:list} would show a drill under 0x{identifier:04X}; leave it out to use 0x1103",
        "識別子 0x{identifier:04X} では、{phones:list}に訓練が表示されます。"
        "指定を省くと 0x1103 を使います",
    )
    ENVELOPE_DISPLAYED = Wording(
        "{phones:list} would display relay envelopes under 0x{identifier:04X}; leave it out to "
        "use 0x{default:04X}",
        "識別子 0x{identifier:04X} では、{phones:list}に中継用のデータが表示されます。"
        "指定を省くと 0x{default:04X} を使います",
    )
    GENERATED_POOLS = Wording(
        "a generated network has 1 to {most} MME pools, not {pools}",
        "生成するネットワークの MME プールは1〜{most}個です（指定は{pools}）",
    )
    GENERATED_CELLS = Wording(
        "a generated network has {least:,} cells (one for each municipality)"
        " to {most:,}, not {cells:,}",
        "生成するネットワークのセルは、{least:,}（各市区町村に1つ）〜{most:,}個です（指定は{cells:,}）",
    )
    CANNOT_WRITE = Wording("cannot write it: {cause}", "書き込めません：{cause}")
