"""What the fault simulation says of its input."""

from noroshi.wording.text import Wording


class StressText:
    BAD_LINE = Wording(
        "line {number} is neither a step (SECONDS KIND EVENT NAME...) nor a fault"
        " (SECONDS KIND TARGET SECONDS VALUE): {line:q}",
        "{number}行目は出来事（秒 種類 番号 名前…）でも"
        "障害（秒 種類 対象 秒 値）でもありません：{line:q}",
    )
