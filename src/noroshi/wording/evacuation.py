"""Evacuation orders, and the carriers' rules for towns' messages."""

from noroshi.wording.text import Wording


class EvacuationText:
    ALREADY_STANDS = Wording(
        "this very order already stands; repeat, raise or widen that one",
        "同じ避難情報をすでに発令中です。その避難情報から、再配信、引き上げ、拡大を選んでください。",
    )
    CHANGED = Wording(
        "the order has changed since this was written; start again from the order",
        "この間に避難情報の状態が変わりました。発令中の避難情報から作り直してください。",
    )
    NO_SUCH_ORDER = Wording("there is no such order", "その避難情報は見つかりません。")
    NEEDS_HAZARD = Wording("say what the order is for", "災害の種類を選んでください。")
    NEEDS_LEVEL = Wording("give the order's level", "避難情報の種類を選んでください。")
    TSUNAMI_LEVEL = Wording(
        "for a tsunami there is only the evacuation order, of level 4",
        "津波で発令するのは避難指示だけです。",
    )
    WRONG_LEVEL = Wording(
        "the order is at level {level}; a raise needs a higher one, and a lowering a lower one",
        "現在は警戒レベル{level}です。引き上げには上の、引き下げには下のレベルを選んでください。",
    )
    NOTHING_ADDED = Wording(
        "the order already covers all of that",
        "選んだ区域は、すでに対象になっています。追加する区域を選んでください。",
    )
    AREA_IS_FIXED = Wording(
        "this goes to the order's own area, so give none",
        "この操作は発令中の区域に配信します。区域は指定できません。",
    )
    NEEDS_TEXT = Wording("give the text", "本文を入力してください。")
    DRILL_AND_EXERCISE = Wording(
        "an exercise rings the public's phones, so it cannot be a drill too",
        "住民に配信する訓練と、試験用の端末だけの訓練は、同時には選べません。",
    )
    OVERLAPS = Wording(
        "Another order already stands in some of this area, and will go on standing.",
        "この区域の一部には別の避難情報を発令中で、そのまま続きます。",
    )
    STILL_STANDS = Wording(
        "An order still stands in some of this area, so this must not read as an all-clear.",
        "この区域の一部には避難情報が残ります。すべて解除されたと誤解されないようにしてください。",
    )
    NOT_AN_ORDER = Wording(
        "The title speaks of an order, but this is a plain message: no order is issued or lifted.",
        "表題は避難情報ですが、種類が「避難情報以外」のため、発令や解除としては記録されません。",
    )
    UNNAMED = Wording(
        "The text leaves out the names of {count} districts, whose people cannot tell that they "
        "are meant. Describe the whole area in its place, or use a saved area.",
        "本文では{count}地区の名前が省かれ、その住民には対象かどうか分かりません。"
        "区域全体が分かる書き方に直すか、登録区域を使ってください。",
    )
    OTHER_NAME = Wording(
        "The text does not say {name}, which is what this will put on record.",
        "本文に「{name}」とありません。本文と、記録される避難情報が合っているか確認してください。",
    )


class AirText:
    ALL_FAILED = Wording(
        "Every cell of this area has failed, so no phone rings until one is back. "
        "Tell people by other means.",
        "このエリアのセルはすべて故障中です。復旧するまで携帯電話は鳴りません。"
        "ほかの手段で伝えてください。",
    )
    FAILED = Wording(
        "Cells that have failed, and will not ring: {count} of {total}. "
        "Tell people by other means too.",
        "{total}セルのうち{count}セルが故障中で、そこでは鳴りません。ほかの手段でも伝えてください。",
    )
    DISPLACES = Wording(
        "{title:q} is on the air in {count} of these cells. A cell carries one message, so this "
        "one waits its turn and then takes that one's place.",
        "{count}セルで{title:q}を配信中です。1つのセルで流せるのは1件だけのため、"
        "このメッセージは順番を待ってから、それと入れ替わります。",
    )
    AFTER_WARNING = Wording(
        "A warning of JMA's is on the air here. This message waits until that has had its "
        "minimum time, and then takes its place for as long as it lasts.",
        "このエリアでは気象庁の警報を配信中です。警報を一定の時間流した後、"
        "配信時間のあいだは、このメッセージに入れ替わります。",
    )


class CarrierRuleText:
    LONG_TITLE = Wording(
        "The first line, which is the title, has {count} characters. Carriers allow {most}.",
        "表題（1行目）が{count}文字あります。携帯電話会社の規定は{most}文字までです。",
    )
    LONG_BODY = Wording(
        "The body has {count} characters, with two for a line break. Carriers allow {most}.",
        "本文が{count}文字あります（改行は2文字）。携帯電話会社の規定は{most}文字までです。",
    )
    URL = Wording(
        "Carriers forbid web addresses: {found:q}.",
        "携帯電話会社の規定では、URL は書けません：{found:q}",
    )
    EMAIL = Wording(
        "Carriers forbid e-mail addresses: {found:q}.",
        "携帯電話会社の規定では、メールアドレスは書けません：{found:q}",
    )
    TELEPHONE = Wording(
        "Carriers forbid telephone numbers: {found:q}.",
        "携帯電話会社の規定では、電話番号は書けません：{found:q}",
    )
    EXERCISE = Wording(
        "Carriers require that residents were told of an exercise beforehand, and forbid using "
        "a message to advertise one.",
        "訓練の配信には、住民への事前の周知が必要です。訓練の予告や参加の呼びかけには使えません。",
    )
    UNLABELLED_EXERCISE = Wording(
        "The text speaks of a drill, and this will be sent and recorded as real. Write a public "
        "exercise instead. Carriers forbid advertising one.",
        "本文に「訓練」とありますが、本番として配信・記録されます。訓練なら「住民に配信する訓練」"
        "で作成してください。訓練の予告には使えません。",
    )
    NO_SENDER = Wording(
        "The text does not name its sender, {sender}. Phones do not show who sent it.",
        "本文に発信元（{sender}）がありません。端末には発信元が表示されません。",
    )
    CATEGORY = Wording(
        "Carriers allow only evacuation orders, closed zones, warnings of disasters and civil "
        "protection, and no general notices.",
        "携帯電話会社の規定で配信できるのは、避難情報、警戒区域、災害の警報、国民保護などに"
        "限られます。一般のお知らせには使えません。",
    )
    UNIT = Wording(
        "The carriers' own service sends to whole municipalities or wards. If you send this "
        "there too, everyone in them will ring.",
        "携帯電話会社の緊急速報メールは市区町村単位です。そちらでも配信すると、全域で鳴ります。",
    )
