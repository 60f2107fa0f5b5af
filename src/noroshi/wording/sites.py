"""Errors in sites, their rules and their drills."""

from noroshi.wording.text import Wording


class SitesText:
    UNKNOWN_DEVICE_KIND = Wording(
        "{kind!r} is not one of {choices}; or write only {dial_in}",
        "{kind:q}は {choices} のいずれでもありません。端末から接続する場合は {dial_in} "
        "とだけ書いてください",
    )
    BAD_DEVICE_ADDRESS = Wording(
        "write the device as KIND://HOST:PORT", "機器は「種類://ホスト:ポート」の形で書いてください"
    )
    KEY_SET_BY_ROW = Wording(
        "{key} cannot be set after the question mark", "{key} は ? の後には指定できません"
    )
    NO_SUCH_SITE = Wording("there is no site {site!r}", "拠点{site:q}はありません")
    TOO_MANY_QUAKES = Wording(
        "the table is past the limit of {limit:,} quakes",
        "表の地震が上限の{limit:,}件を超えています",
    )
    RULES_NOT_TABLES = Wording(
        "begin each rule with [[rules]], in double brackets",
        "各ルールは、二重の角括弧の [[rules]] で始めてください",
    )
    TOO_MANY_RULES = Wording(
        "it is past the limit of {limit:,} rules", "ルールが上限の{limit:,}件を超えています"
    )
    RULE_NAME_REPEATED = Wording("an earlier rule has it too", "同じ名前のルールがすでにあります")
    CLASS_HAS_HALVES = Wording(
        'class {text} has two halves: write "{text}-" or "{text}+"',
        '震度{text}には弱と強があります。"{text}-" か "{text}+" と書いてください',
    )
    USE_INSTRUMENTAL = Wording(
        "a figure such as 4.7 goes in `instrumental`",
        "4.7 のような計測震度は `instrumental` に書いてください",
    )
    BAD_TSUNAMI_LEVEL = Wording(
        '{value!r} is not "advisory", "warning" or "major warning"',
        '{value:q}は "advisory"（津波注意報）、"warning"（津波警報）、"major '
        'warning"（大津波警報）のいずれでもありません',
    )
    SLASH_IN_NAME = Wording("it may not contain a slash", "スラッシュ（/）は使えません")
    BAD_FIGURE = Wording(
        "{value} is no instrumental intensity: give one from 0.0 to 7.0",
        "{value} は計測震度ではありません。0.0 から 7.0 までの値にしてください",
    )
    BAD_LONG_PERIOD = Wording(
        "{value!r} is no long-period class: give 1, 2, 3 or 4",
        "{value:q}は長周期地震動階級ではありません。1、2、3、4 のいずれかにしてください",
    )
    BAD_PROBABILITY = Wording(
        "{value!r} is no probability: give one above 0 and below 1, such as 0.3 for 30%",
        "{value:q}は確率ではありません。30% なら 0.3 のように、0 より大きく 1 未満にしてください",
    )
    NO_TRIGGER = Wording(
        'say when it fires, such as intensity = "5-", warned = true, tsunami or measured',
        'intensity = "5-"、warned = true、tsunami、measured など、作動する条件を指定してください',
    )
    SEVERAL_TRIGGERS = Wording(
        "{triggers} need a rule each; they may share outputs",
        "{triggers} は別々のルールにしてください。出力は共用できます",
    )
    KEY_FOR_OTHER_TRIGGER = Wording(
        "{key} means nothing in a rule on {trigger}",
        "{key} は {trigger} のルールでは意味がありません",
    )
    NO_OUTPUTS = Wording("name at least one output", "出力を1つ以上指定してください")
    OUTPUT_TWICE = Wording(
        "an output is named twice; those in outputs hear of a cancel anyway",
        "同じ出力が2回指定されています。動かす出力には、指定しなくても取消が届きます",
    )
    MEASURED_HAS_NO_CANCEL = Wording(
        "cancel_outputs means nothing here: measured shaking has no cancel",
        "観測した揺れには取消がないため、「取消報のときだけ動かす出力」は指定できません",
    )
    UP_TO_TOO_LOW = Wording(
        "up_to is below the lowest intensity, so the rule could never fire",
        "「震度の上限」が基準の震度より小さいため、このルールは作動しません",
    )
    WAIT_TOO_LONG = Wording(
        "min_seconds_left must be under needs_seconds, or the wait uses it up",
        "猶予の秒数は、「対応に必要な秒数」より小さくしてください。"
        "続報を待つ間に猶予時間が足りなくなります",
    )
    BAD_LAST_DAY = Wording(
        "write the last day as 2027-03-31", "終了日は 2027-03-31 のように書いてください"
    )
    SEVERAL_GROUNDS = Wording(
        "give only one of arv400, arv700 and avs30",
        "ARV400、ARV700、AVS30 は、どれか1つだけ指定してください",
    )
    NOT_YES_OR_NO = Wording(
        "{word:q} is not yes or no", "{word:q}は「はい」か「いいえ」にしてください"
    )
    NO_SUCH_REGION = Wording(
        "{word:q} is not such a region; `noroshi areas` lists them",
        "{word:q}に当たる区域がありません。気象庁の区域名かコードを確かめてください",
    )
    GROUND_WITHOUT_ROCK = Wording(
        "the column {heading:q} does not say which rock it is relative to; call it arv400 (as "
        "J-SHIS gives it) or arv700 (as JMA does)",
        "列{heading:q}では、どの基盤に対する増幅率かわかりません。列名を ARV400（J-SHIS "
        "の値）か ARV700（気象庁の値）にしてください",
    )
    TOO_MANY_SITES = Wording(
        "the table is past the limit of {limit:,} sites",
        "表の拠点が上限の{limit:,}件を超えています",
    )
    ID_REPEATED = Wording(
        "{id:q} is already the id on line {line}",
        "{id:q}は{line}行目ですでに ID として使われています",
    )
    KEY_MISSING = Wording("it is missing", "指定されていません")
