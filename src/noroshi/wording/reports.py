"""Why a telegram or a CAP alert is refused or passed over."""

from noroshi.wording.text import Wording


class ReportsText:
    LINE_AND_ELEMENT = Wording("line {line}, {name}", "{line}行目、{name}")
    CAP_TWICE = Wording("it is given twice", "2回指定されています")
    CAP_NOT_TEXT = Wording("it must hold text, not elements", "要素ではなく文字列を入れてください")
    CAP_MISSING = Wording("{name} is missing", "{name} がありません")
    CAP_BAD_CHOICE = Wording(
        "{name} is {value:q}, not one of {choices}",
        "{name} が{value:q}ですが、{choices} のいずれかにしてください",
    )
    CAP_BAD_TIME = Wording(
        "{name} is {value:q}, not a time like 2026-01-01T16:10:00+09:00",
        "{name} が{value:q}ですが、2026-01-01T16:10:00+09:00 の形の時刻にしてください",
    )
    CAP_BAD_POINT = Wording(
        "{word:q} is not latitude,longitude", "{word:q}は「緯度,経度」の形ではありません"
    )
    CAP_LATITUDE_FIRST = Wording("latitude comes first", "緯度を先に書いてください")
    CAP_POINT_OUT_OF_RANGE = Wording(
        "{word:q} is not on the earth", "{word:q}は地球上の位置ではありません"
    )
    CAP_BAD_POLYGON = Wording(
        "a polygon has at least four points, and ends where it began",
        "多角形には4点以上が必要で、始点と終点は同じにしてください",
    )
    CAP_BAD_CIRCLE = Wording(
        "a circle is latitude,longitude, a space, and the radius in km",
        "円は「緯度,経度」、空白、半径（km）の順に書いてください",
    )
    CAP_BAD_REFERENCES = Wording(
        "references are sender,identifier,sent, separated by spaces",
        "references は sender,identifier,sent の組を空白で区切って書いてください",
    )
    CAP_WRONG_ENCODING = Wording(
        "the text is not in the encoding that it declares",
        "宣言された文字コードと内容が一致しません",
    )
    CAP_DOCTYPE = Wording(
        "XML with a DOCTYPE is refused: CAP has none, and it can hold entities",
        "DOCTYPE のある XML は受け付けません。CAP では使われず、実体参照を含められるためです",
    )
    NOT_CAP = Wording(
        "this is not CAP: the root must be <alert> in the namespace {namespace}",
        "CAP ではありません。ルート要素は名前空間 {namespace} の <alert> である必要があります",
    )
    NOT_ONE_OF = Wording(
        "{value!r} is not one of {choices}", "{value:q}は {choices} のいずれでもありません"
    )
    THIRD_GROUP = Wording("third group", "第3群")
    BAD_ISSUE_TIME = Wording(
        "{issue_time} is not a time of issue", "{issue_time} は発表時刻として読めません"
    )
    FOURTH_GROUP = Wording("fourth group", "第4群")
    DELIVERY_TEST = Wording(
        "a delivery test, which shows only that the line works",
        "回線の疎通を確かめるための配信テストです",
    )
    OTHER_CODE_TELEGRAM = Wording(
        "code telegram {kind} is not an early warning or forecast",
        "コード電文 {kind} は緊急地震速報（警報・予報）ではありません",
    )
    CODE_WITHOUT_EVENT = Wording(
        "the code telegram names no event", "コード電文に地震識別番号がありません"
    )
    CODE_PART = Wording(
        "one part of a code telegram, with {parts_left} more to come: it counts only once they "
        "are joined",
        "分割されたコード電文の一部です（残り{parts_left}通）。すべてそろってから扱います",
    )
    CODE_CUT_SHORT = Wording(
        "the code telegram is cut short: it does not end in 9999=",
        "コード電文が途中で切れています。末尾に 9999= がありません",
    )
    CODE_LAST_PART_ALONE = Wording(
        "the last part of a code telegram, whose earlier parts did not come",
        "分割されたコード電文の最後の部分ですが、前の部分が届いていません",
    )
    BAD_HYPOCENTRE = Wording(
        "the forecast's hypocentre groups cannot be read", "予報の震源要素を読み取れません"
    )
    WARNING_WITHOUT_REGION = Wording(
        "an earthquake warning that names no region", "対象地域のない緊急地震速報（警報）です"
    )
    TOO_MANY_REGIONS = Wording("more than {limit} regions", "地域が{limit}件を超えています")
    CODE_TOO_LARGE = Wording(
        "not XML, and over the {limit:,} bytes of a code telegram or the {file_limit:,} of a "
        "file of them",
        "XML ではなく、コード電文の上限（1通{limit:,}バイト、"
        "1ファイル{file_limit:,}バイト）も超えています",
    )
    NOT_A_TELEGRAM = Wording(
        "neither JMA XML nor a code telegram: it begins {text}",
        "気象庁の XML 電文でもコード電文でもありません。先頭は {text} です",
    )
    TEXT_BEFORE = Wording("it begins {text}", "先頭が {text} です")
    TEXT_AFTER = Wording("{text} follows its end", "電文の後に {text} が続いています")
    CODE_IN_OTHER_FORMAT = Wording(
        "a code telegram inside another format is not read, since that may mark it as a drill "
        "or a quotation: {sign}",
        "別の形式に埋め込まれたコード電文は、訓練や引用の可能性があるため読み込みません：{sign}",
    )
    ITEM_WITHOUT_REGION = Wording(
        "item {number} names no region", "{number}番目の項目に津波予報区がありません"
    )
    UNKNOWN_KIND = Wording(
        "region {region:.20}: unknown Kind {kind!r}",
        "津波予報区 {region:.20}：種別{kind:q}は不明です",
    )
    UNKNOWN_LAST_KIND = Wording(
        "region {region:.20}: unknown LastKind {last_kind!r}",
        "津波予報区 {region:.20}：前回の種別{last_kind:q}は不明です",
    )
    TSUNAMI_WITHOUT_REGION = Wording(
        "a tsunami telegram that lists no region", "津波予報区のない津波の電文です"
    )
    TSUNAMI_INFORMATION = Wording(
        "tsunami information, which repeats the warning and must not ring again",
        "津波情報です。警報と同じ内容のため、改めて鳴らしません",
    )
    XML_DOCTYPE = Wording(
        "XML with a DOCTYPE is refused: JMA sends none, and it can hold entities",
        "DOCTYPE のある XML は受け付けません。気象庁の電文にはなく、実体参照を含められるためです",
    )
    XML_TOO_MANY_TAGS = Wording(
        "XML with more than {limit:,} tags", "XML のタグが{limit:,}個を超えています"
    )
    XML_TOO_DEEP = Wording(
        "XML nested deeper than {limit} elements", "XML の入れ子が{limit}段を超えています"
    )
    MALFORMED_XML = Wording(
        "not well-formed XML: {message}", "XML の形式が正しくありません：{message}"
    )
    TOO_LARGE_TO_READ = Wording(
        "too large to read whole, and it does not open as a JMA telegram does",
        "大きすぎて全体を読めず、先頭も気象庁の電文の形ではありません",
    )
    WRONG_ROOT = Wording(
        "not a JMA telegram: its root element is {tag:.100}",
        "気象庁の電文ではありません。ルート要素は {tag:.100} です",
    )
    ELEMENT_MISSING = Wording("missing, and a telegram needs it", "電文に必要な要素がありません")
    BAD_STATUS = Wording(
        "{status!r} is not 通常, 訓練 or 試験",
        "{status:q}は「通常」「訓練」「試験」のいずれでもありません",
    )
    NO_ISSUE_TIME = Wording("the time of issue cannot be read", "発表時刻を読み取れません")
    OFFSHORE_OBSERVATION = Wording(
        "an offshore tsunami observation, which warns no region",
        "沖合の津波観測に関する情報で、警報の対象地域はありません",
    )
    LONG_PERIOD_OBSERVATION = Wording(
        "observed long-period motion, reported after the shaking",
        "揺れの後に発表される、長周期地震動の観測情報です",
    )
    HYPOCENTRE_REPORT = Wording(
        "a hypocentre report, issued after the shaking",
        "揺れの後に発表される、震源に関する情報です",
    )
    LATER_QUAKE_NOTICE = Wording(
        "a notice that a later earthquake is possible, which is not a warning",
        "後発地震注意情報で、警報ではありません",
    )
    SEVERAL_TELEGRAMS = Wording(
        "it holds {count} telegrams, not one: use read_reports",
        "電文が1通ではなく{count}通あります",
    )
    TAGS = Wording("{limit:,} tags", "{limit:,}タグ")
    TOO_MANY_EVENTS = Wording(
        "past the limit of {events} events of {characters} characters",
        "地震識別番号が上限（{events}件、各{characters}文字）を超えています",
    )
    NOT_A_WARNING = Wording(
        "{title:.60} is not an earthquake or tsunami warning",
        "{title:.60}は地震や津波の警報ではありません",
    )
    KIND_TOO_LARGE = Wording("a {kind} of more than {limit}", "{limit}を超える {kind} です")
    CANCEL_WITHOUT_EVENT = Wording(
        "a cancel that names no event", "対象の地震が示されていない取消です"
    )
    TOO_MANY_TELEGRAMS = Wording(
        "more than {limit} telegrams in one file", "1つのファイルに{limit}通を超える電文があります"
    )
    EMPTY_TELEGRAM = Wording("the telegram is empty", "電文が空です")
    TELEGRAM_TOO_LARGE = Wording(
        "larger than the limit of {limit:,} bytes for a telegram",
        "電文の上限の{limit:,}バイトを超えています",
    )
    SEVERAL_FILES = Wording(
        "it holds {count} files, not one; unpack it first",
        "ファイルが1個ではなく{count}個入っています。先に展開してください",
    )
    COMPRESSED_TOO_OFTEN = Wording(
        "compressed more than {limit} times over", "{limit}重を超えて圧縮されています"
    )
    TOO_MANY_ENTRIES = Wording(
        "an archive of more than {limit:,} entries; unpack it first",
        "圧縮ファイルの項目が{limit:,}個を超えています。先に展開してください",
    )
    GZIP_CUT_SHORT = Wording("the gzip data is cut short", "gzip のデータが途中で切れています")
    DAMAGED_GZIP = Wording("damaged gzip data ({error})", "gzip のデータが壊れています（{error}）")
    DAMAGED_ZIP = Wording(
        "damaged or encrypted zip data ({error})",
        "zip のデータが壊れているか、暗号化されています（{error}）",
    )
    EMPTY_ZIP = Wording("the zip holds no file", "zip にファイルがありません")
    ZIP_METHOD = Wording(
        "the zip uses a method other than deflate", "対応していない方式で圧縮された zip です"
    )
    DAMAGED_TEXT = Wording("damaged {encoding} text", "{encoding} のテキストが壊れています")
    BYTE = Wording("byte {offset}", "{offset}バイト目")
    UNKNOWN_ENCODING = Wording(
        "cut short, or not UTF-8, UTF-16 or Shift_JIS text",
        "途中で切れているか、UTF-8、UTF-16、Shift_JIS のどれでもありません",
    )
    GROUP = Wording("{name} group", "{name} 群")
