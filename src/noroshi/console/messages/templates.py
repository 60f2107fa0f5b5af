"""The texts from which an officer starts. A blank is written ［like this］, and must be filled."""

import re
from collections.abc import Sequence

from pydantic import BaseModel

from noroshi.console.messages.town_message import CORRECTION
from noroshi.places.gazetteer import Places
from noroshi.store.refusals import Invalid
from noroshi.wording.console import MessageText

CORRECTION_MARK = "【訂正】"
EXERCISE_MARK = "【訓練】"

_BLANK = re.compile("［[^［］\n]*］")


class Template(BaseModel):
    id: str
    title_ja: str
    title_en: str
    ja: str
    en: str


_TEXTS = {
    "elderly": (
        "警戒レベル3 高齢者等避難",
        "Level 3: evacuate the elderly",
        "［地区］で［災害］のおそれがあります。避難に時間のかかる方は、避難を始めてください。",
        "There is a risk of ［hazard］ in ［district］. If you need time to evacuate, leave now.",
    ),
    "evacuate": (
        "警戒レベル4 避難指示",
        "Level 4: evacuation order",
        "［地区］で［災害］の危険が高まっています。危険な場所から全員、今すぐ避難してください。",
        "The danger of ［hazard］ in ［district］ is high. Everyone must leave unsafe places now.",
    ),
    "emergency": (
        "警戒レベル5 緊急安全確保",
        "Level 5: protect your life",
        "［地区］で［災害］が発生しています。少しでも高く安全な場所で、命を守ってください。",
        "［Hazard］ is happening in ［district］. Get to the safest, highest place near you now.",
    ),
    "tsunami": (
        "避難指示（津波）",
        "Evacuation order: tsunami",
        "津波が来ます。海や川から離れ、今すぐ高台や避難ビルへ逃げてください。解除まで戻らないでください。",
        "A tsunami is coming. Leave coasts and rivers for high ground now. Do not go back.",
    ),
    "shelter": (
        "避難所の開設",
        "Shelter open",
        "［施設名］を避難所として開設しました。",
        "A shelter is open at ［place］.",
    ),
    "lifted": (
        "避難情報の解除",
        "Evacuation lifted",
        "［地区］の避難情報を解除しました。引き続き周囲の状況に注意してください。",
        "The evacuation in ［district］ is lifted. Keep watching your surroundings.",
    ),
    CORRECTION: (
        f"{CORRECTION_MARK}誤配信のお知らせ",
        "CORRECTION",
        "{time}にお送りしたメッセージは誤りでした。その内容は取り消します。",
        "Our {time} message was a mistake. Ignore it.",
    ),
}


def templates(sender_ja: str, sender_en: str, time: str = "［時刻］") -> list[Template]:
    return [
        Template(
            id=name,
            title_ja=title_ja,
            title_en=title_en,
            ja=f"{title_ja}\n{ja.format(time=time)}（{sender_ja}）",
            en=f"{title_en}\n{en.format(time=time)} ({sender_en})",
        )
        for name, (title_ja, title_en, ja, en) in _TEXTS.items()
    ]


def retraction(time: str) -> tuple[str, str]:
    """In Japanese and English, without the sender's name."""
    title_ja, title_en, ja, en = _TEXTS[CORRECTION]
    return f"{title_ja}\n{ja.format(time=time)}", f"{title_en}\n{en.format(time=time)}"


def signed(text: tuple[str, str], sender: tuple[str, str], *, english: bool) -> str:
    # After a list of places, the name would be read as one more of them.
    japanese = text[0] + ("" if text[0].endswith("。") else "\n") + f"（{sender[0]}）"
    return f"{japanese}\n\n{text[1]} ({sender[1]})" if english else japanese


def labelled(text: str, sender: str, *, correction: bool, exercise: bool) -> str:
    """With the labels that it must carry and lacks. A correction also names its sender."""
    exercise_title = f"{EXERCISE_MARK}これは訓練です\n"
    text = text.removeprefix(exercise_title) if exercise else text
    if correction:
        if not text.lstrip().startswith(CORRECTION_MARK):
            text = f"{CORRECTION_MARK}\n{text}"
        if sender not in text:
            text = f"{text}（{sender}）"
    return exercise_title + text if exercise and not text.startswith(EXERCISE_MARK) else text


def refuse_blanks(text: str) -> None:
    """Only our own blanks: an officer may well use such brackets for something else."""
    ours = {blank for each in templates("", "") for blank in _BLANK.findall(each.ja + each.en)}
    for number, line in enumerate(text.split("\n"), 1):
        for blank in _BLANK.finditer(line):
            if blank[0] in ours:
                place = MessageText.PLACE_IN_TEXT(line=number, character=blank.start() + 1)
                raise Invalid("blank", MessageText.BLANK(blank=blank[0]), place)


def sender_names(places: Places, codes: Sequence[str], told: Sequence[str] = ()) -> tuple[str, str]:
    """How a body signs: as its town, its city of wards, or its prefecture. One that speaks for
    several prefectures signs for the municipalities that are `told`."""
    towns = [places.municipalities[code] for code in codes if code in places.municipalities]
    if len(towns) == 1:
        return towns[0].name_ja, towns[0].name_en
    for city, name in places.former_names.items():
        if towns and set(codes) <= set(places.current(city)):
            return name, f"{towns[0].prefecture_en}: {name}"
    if len({town.prefecture_ja for town in towns}) == 1:
        return towns[0].prefecture_ja, towns[0].prefecture_en
    return sender_names(places, told) if told else ("自治体", "local government")
