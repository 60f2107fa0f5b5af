"""The sentences of a chat message."""

from noroshi.wording.text import Wording


class ChatText:
    DRILL = Wording("訓練 DRILL: {title}", "訓練：{title}")
    DRILL_NOTE = Wording("This is a drill.", "これは訓練です。")
    UPDATE = Wording("{title} (update)", "{title}（続報）")
    QUAKE = Wording("Earthquake: shaking is expected", "地震の揺れが予想されます")
    MEASURED = Wording("Shaking has been measured", "地震計が揺れを検知しました")
    OBSERVED = Wording("Intensity observed by JMA", "気象庁が震度を観測しました")
    TEST = Wording("Test message", "試験の通知です")
    TEST_NOTE = Wording("Nothing has happened.", "実際の地震や津波ではありません。")
    ADVISORY = Wording("Tsunami advisory", "津波注意報")
    WARNING = Wording("Tsunami warning", "津波警報")
    MAJOR_WARNING = Wording("Major tsunami warning", "大津波警報")
    LEAVE_THE_SEA = Wording("Keep away from the sea and rivers.", "海や川から離れてください。")
    EVACUATE = Wording(
        "Leave the coast and rivers for high ground now.",
        "海や川から離れ、ただちに高いところへ避難してください。",
    )
    QUAKE_CANCELLED = Wording(
        "Cancelled: the earthquake report was withdrawn", "取消：地震の情報は取り消されました"
    )
    TSUNAMI_CANCELLED = Wording(
        "Cancelled: the tsunami report was withdrawn", "取消：津波の情報は取り消されました"
    )
    TSUNAMI_ENDED = Wording("The tsunami alarm has ended", "津波の発報を終了しました")
    TSUNAMI_ENDED_NOTE = Wording(
        "An advisory or an evacuation order may still stand. Follow JMA and your town.",
        "注意報や避難指示は続いていることがあります。気象庁と自治体の情報に従ってください。",
    )
    UNOFFICIAL_TITLE = Wording("{title} (unofficial)", "{title}（非公式）")
    UNOFFICIAL = Wording(
        "This comes from an unofficial feed. Check JMA's own announcements.",
        "非公式の配信による情報です。気象庁の発表を確認してください。",
    )
    EPICENTRE = Wording("Epicentre: {source}", "震源：{source}")
    SITE = Wording("・{site}", "・{site}")
    SITE_WITH = Wording("・{site}: {facts:list}", "・{site}：{facts:list}")
    MORE_SITES = Wording("and {count:,} more {count:site|sites}", "ほか {count:,} 拠点")
    CLASS = Wording("intensity {number}", "震度{number}")
    CLASS_LOWER = Wording("intensity {number}-", "震度{number}弱")
    CLASS_UPPER = Wording("intensity {number}+", "震度{number}強")
    ARRIVAL = Wording("arrives about {time}", "{time} ごろ到達")
    WARNED = Wording("in the area warned by JMA", "警報の対象地域")
    LONG_PERIOD = Wording("long-period class {level}", "長周期地震動階級{level}")
    PROBABILITY = Wording("{percent}% chance of {level} or more", "{level}以上の確率 {percent}%")
    SENT = Wording("Noroshi, {time} JST", "Noroshi {time}")
