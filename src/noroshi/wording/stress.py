"""What the fault simulation says of its input."""

from noroshi.wording.text import Wording


class StressText:
    ON_LINE = Wording("line {number}: {cause}", "{number}行目：{cause}")
    BAD_LINE = Wording(
        "it is neither a step (SECONDS KIND EVENT NAME...) nor a fault"
        " (SECONDS KIND TARGET SECONDS VALUE): {line:q}",
        "出来事（秒 種類 番号 名前…）でも障害（秒 種類 対象 秒 値）でもありません：{line:q}",
    )
    NOT_ONE_OF = Wording(
        "{word:q} is not one of: {choices}", "{word:q}は使えません。候補：{choices}"
    )
    OUT_OF_TIME = Wording(
        "it must begin and end between 0 and {seconds} s", "0秒から{seconds}秒の間に収めてください"
    )
    OVERLAPS = Wording(
        "it overlaps line {number}: one fault to a part, and one tsunami step to a second",
        "{number}行目と重なります。同じ部分の障害は重ねられず、津波の出来事は1秒以上離します",
    )
    EVENT_TAKEN = Wording(
        "line {number} has used that event's number", "その番号は{number}行目で使われています"
    )
    OTHER_VERSION = Wording(
        "this release reads timelines of version {version}",
        "この版が読めるのはバージョン{version}です",
    )
    EMPTY = Wording("it has no step and no fault", "出来事も障害もありません")
    TOO_LONG = Wording("it has more than {lines} lines", "{lines}行を超えています")
