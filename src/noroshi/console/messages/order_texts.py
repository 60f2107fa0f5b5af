"""The ready text for each step of an evacuation order. Its first line fits the carriers' title."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from noroshi.console.messages.area import AreaPart, PartKind
from noroshi.console.messages.evacuation import AlertLevel, Disaster, OrderAction, OrderChange
from noroshi.console.messages.order_drafting import OrderPlan
from noroshi.places.gazetteer import Places

# With more than this of place names, the instruction would be lost among them.
_MOST_NAMES_CHARACTERS = 130
_CHOME = re.compile("(.+?)([0-9０-９一二三四五六七八九十]+)丁目")
_LEFT_OUT = re.compile(" ほか([0-9]{1,5})地区")


class Bilingual(NamedTuple):
    ja: str
    en: str


_HAZARDS = {
    Disaster.TSUNAMI: Bilingual("津波", "tsunami"),
    Disaster.FLOOD: Bilingual("洪水", "flooding"),
    Disaster.LANDSLIDE: Bilingual("土砂災害", "landslides"),
    Disaster.STORM_SURGE: Bilingual("高潮", "storm surge"),
    Disaster.ERUPTION: Bilingual("噴火", "eruption"),
    Disaster.FIRE: Bilingual("火災", "fire"),
}
# Only orders for these carry a level's number.
_NUMBERED = (Disaster.FLOOD, Disaster.LANDSLIDE, Disaster.STORM_SURGE)
_LEVELS = {
    3: Bilingual("高齢者等避難", "Evacuation of the elderly"),
    4: Bilingual("避難指示", "Evacuation order"),
    5: Bilingual("緊急安全確保", "Emergency safety measures"),
}
_WHAT_TO_DO = {
    3: Bilingual(
        "{}のおそれがあります。高齢者など避難に時間のかかる方は、避難を始めてください。",
        "Risk of {}. If you need time to evacuate, leave now.",
    ),
    4: Bilingual(
        "{}の危険が高まっています。危険な場所から全員、今すぐ避難してください。",
        "High danger of {}. Everyone must leave unsafe places now.",
    ),
    5: Bilingual(
        "{}が発生したか、切迫しています。直ちに少しでも安全な場所で命を守ってください。",
        "Lives are in danger from {}. Get to the safest place near you now.",
    ),
}
_FLEE_TSUNAMI = Bilingual(
    "津波が来ます。海や川から離れ、今すぐ高台や避難ビルへ逃げてください。"
    "解除まで戻らないでください。",
    "A tsunami is coming. Leave coasts and rivers for high ground now. Do not go back.",
)
_NEWS = {
    OrderAction.ISSUE: Bilingual("", ""),
    OrderAction.RAISE: Bilingual("避難情報を引き上げました。", "The level has been raised. "),
    OrderAction.LOWER: Bilingual("避難情報を切り替えました。", "The level has been lowered. "),
    OrderAction.WIDEN: Bilingual("対象を広げました。", "The area has been widened. "),
    OrderAction.REPEAT: Bilingual("引き続き発令中です。", "This still stands. "),
}


def order_name(hazard: Disaster, level: AlertLevel) -> Bilingual:
    name, cause = _LEVELS[level], _HAZARDS[hazard]
    if hazard in _NUMBERED:
        name = Bilingual(f"警戒レベル{level} {name.ja}", f"Level {level}: {name.en}")
    return Bilingual(f"{name.ja}（{cause.ja}）", f"{name.en} ({cause.en})")


def names_a_level(text: str) -> bool:
    return any(name.ja in text for name in _LEVELS.values())


def districts_left_out(text: str) -> int:
    """Those that a ready text counts without naming, unless the officer has rewritten that."""
    return sum(map(int, _LEFT_OUT.findall(text)))


def level_name(level: AlertLevel) -> str:
    return _LEVELS[level].ja


def _names(places: Places, parts: Sequence[AreaPart]) -> str:
    """Such as 元町、港町１・２丁目. Districts of several municipalities are told apart."""
    several = len({code for part in parts for code in (*part.whole, *part.partly)}) > 1

    def stem_and_number(part: AreaPart) -> tuple[str, str]:
        if part.kind is PartKind.MUNICIPALITY:
            return f"{part.name}全域", ""
        if part.kind is not PartKind.DISTRICT:
            return part.name or "［地区］", ""
        town = places.municipalities.get(part.partly[0]) if several else None
        name = (town.name_ja if town else "") + part.name
        return (found[1], found[2]) if (found := _CHOME.fullmatch(name)) else (name, "")

    names: list[str] = []
    length = left_out = 0
    for (stem, numbered), run in groupby(map(stem_and_number, parts), lambda p: (p[0], bool(p[1]))):
        numbers = [number for _, number in run]
        name = f"{stem}{'・'.join(numbers)}丁目" if numbered else stem
        length += len(name) + 1
        if names and length > _MOST_NAMES_CHARACTERS:
            left_out += len(numbers)
        else:
            names.append(name)
    return "、".join(names) + (f" ほか{left_out}地区" if left_out else "")


def order_text(places: Places, plan: OrderPlan) -> Bilingual:
    """Without the sender's name."""
    name, level = order_name(plan.hazard, plan.level), _LEVELS[plan.level]
    cause, where = _HAZARDS[plan.hazard], _names(places, plan.told) or "［地区］"
    if plan.action is OrderAction.LIFT:
        if plan.standing:
            return Bilingual(
                f"{level.ja}の一部解除\n{where}の{level.ja}（{cause.ja}）を解除しました。"
                f"\n{_names(places, plan.standing)}では、引き続き発令中です。",
                f"{name.en}: lifted in part\nIt still stands in some districts. Check yours.",
            )
        return Bilingual(
            f"{level.ja}の解除\n{where}の{level.ja}（{cause.ja}）を解除しました。"
            "引き続き周囲の状況に注意してください。",
            f"{name.en}: lifted\nKeep watching your surroundings.",
        )
    if plan.added:
        earlier = _names(places, [part for part in plan.told if part not in plan.added])
        where = f"追加：{_names(places, plan.added)}" + (f"\n継続：{earlier}" if earlier else "")
    else:
        where = f"対象：{where}"
    title = name.ja.removesuffix(f"（{cause.ja}）") if plan.hazard in _NUMBERED else name.ja
    news = _NEWS[plan.action]
    todo = _FLEE_TSUNAMI if plan.hazard is Disaster.TSUNAMI else _WHAT_TO_DO[plan.level]
    in_part = " For the places named above." if any(part.shape for part in plan.told) else ""
    return Bilingual(
        f"{title}\n{news.ja}{todo.ja.format(cause.ja)}\n{where}",
        f"{name.en}\n{news.en}{todo.en.format(cause.en)}{in_part}",
    )


def what_stands(places: Places, correction: OrderChange) -> Bilingual:
    """What a retraction adds, so that taking back a lift or a rise is not read as an all-clear."""
    hazard, state = correction.hazard, correction.after
    if not state.parts:
        return Bilingual("", "")
    name = order_name(hazard, state.level)
    where = _names(places, state.parts).replace("［地区］", "一部の区域")
    return Bilingual(f"{where}には、{name.ja}を発令中です。", f" {name.en} stands.")
