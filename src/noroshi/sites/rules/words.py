"""A rule in plain English and Japanese, so that its author can check what it says."""

from collections.abc import Sequence

from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.sites.rules.fields import RuleFields, tsunami_label
from noroshi.sites.site import OWN_DEVICE

_TSUNAMI_JA = {
    TsunamiLevel.ADVISORY: "津波注意報以上",
    TsunamiLevel.WARNING: "津波警報以上",
    TsunamiLevel.MAJOR_WARNING: "大津波警報",
}


def _and(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _shindo(value: int) -> str:
    return "震度" + IntensityClass(value).label.replace("-", "弱").replace("+", "強")


def _percent(probability: float) -> str:
    return f"{probability * 100:g}%"


def _quoted(names: Sequence[str]) -> str:
    return "".join(f"「{name}」" for name in names)


def _outputs_ja(names: Sequence[str]) -> str:
    own, others = "拠点の機器" * (OWN_DEVICE in names), [n for n in names if n != OWN_DEVICE]
    return "と".join(filter(None, [own, _quoted(others)]))


def in_english(rule: RuleFields) -> str:
    places = [*(rule.sites or ()), *(f"each site of group {name}" for name in rule.groups or ())]
    everywhere = rule.sites is None and rule.groups is None
    where = _and(places) or ("every site" if everywhere else "each site that names this rule")
    if rule.organisation:
        where += f" owned by {rule.organisation}"
    action = f"drive {_and(rule.outputs)}" if rule.outputs else "take note"
    sentences = [f"At {where}, {action} when {_trigger_en(rule)}."]

    if rule.tsunami is not None:
        limit = f", for at most {rule.hold_s:g} s" if rule.hold_seconds else ""
        sentences.append(f"Hold until it is lowered or lifted{limit}.")
    elif rule.measured is not None:
        sentences.append(f"Hold for up to {rule.hold_s:g} s after the shaking.")
    elif rule.observed is not None:
        sentences.append(f"Hold for {rule.hold_s:g} s after JMA's report.")
    else:
        moment = (
            f"{rule.needs_seconds:g} s before the S wave" if rule.needs_seconds else "the S wave"
        )
        if rule.wait_for_report:
            moment = f"report {rule.wait_for_report} or {moment}, whichever is sooner"
        sentences += [
            f"Wait for better reports until {moment}, then decide on the latest."
            if rule.waits
            else "Act on the first report that says so.",
            f"Reports from a single station {'count' if rule.single_station else 'are ignored'}.",
            f"Hold until {rule.hold_s:g} s after the S wave.",
        ]
    if rule.cancel_outputs:
        sentences.append(f"If JMA then cancels, tell {_and(rule.cancel_outputs)}.")
    return " ".join(sentences)


def _trigger_en(rule: RuleFields) -> str:
    if rule.tsunami is TsunamiLevel.MAJOR_WARNING:
        return "a major tsunami warning is in force"
    if rule.tsunami is not None:
        return f"a tsunami {tsunami_label(rule.tsunami)} or worse is in force"
    left = f" and at least {rule.min_seconds_left:g} s are left" if rule.min_seconds_left else ""
    if rule.warned:
        return f"JMA issues an earthquake warning for the site's region{left}"
    if rule.long_period is not None:
        more = " or more" * (rule.long_period < 4)
        return f"JMA forecasts long-period class {rule.floor}{more} for the site's region{left}"
    lowest = IntensityClass(rule.floor).label if rule.figure is None else f"{rule.figure}"
    if rule.observed is not None:
        return f"JMA observes intensity {lowest} or more in the municipality, or else the region"
    if rule.measured is not None:
        who = "a station" if rule.stations == 1 else f"{rule.stations} stations"
        return f"intensity {lowest} or more is measured by {who} within {rule.within_km:g} km"
    if rule.probability is not None:
        highest = f" and at most {rule.up_to.label} is predicted" if rule.up_to is not None else ""
        chance = _percent(rule.probability)
        return f"the probability of intensity {lowest} or more is at least {chance}{highest}{left}"
    span = f"{lowest} or more" if rule.up_to is None else f"from {lowest} to {rule.up_to.label}"
    return f"the predicted intensity is {span}{left}"


def in_japanese(rule: RuleFields) -> str:
    places = [f"拠点{_quoted(rule.sites)}"] if rule.sites else []
    places += [f"グループ{_quoted(rule.groups)}の各拠点"] if rule.groups else []
    everywhere = rule.sites is None and rule.groups is None
    where = "と".join(places) or ("すべての拠点" if everywhere else "このルールを指定した拠点")
    if rule.organisation:
        where = f"「{rule.organisation}」の{where}"
    action = f"{_outputs_ja(rule.outputs)}を作動させます" if rule.outputs else "記録します"
    sentences = [f"{where}で、{_trigger_ja(rule)}とき、{action}。"]

    if rule.tsunami is not None:
        limit = f"（最長{rule.hold_s:g}秒）" if rule.hold_seconds else ""
        sentences.append(f"切り下げか解除まで保持します{limit}。")
    elif rule.measured is not None:
        sentences.append(f"揺れの後、最長{rule.hold_s:g}秒保持します。")
    elif rule.observed is not None:
        sentences.append(f"発表の後、{rule.hold_s:g}秒保持します。")
    else:
        moment = "主要動到達" + (f"の{rule.needs_seconds:g}秒前" if rule.needs_seconds else "")
        if rule.wait_for_report:
            moment = f"第{rule.wait_for_report}報か{moment}の早い方"
        sentences += [
            f"{moment}まで続報を待ち、最新の報で判断します。"
            if rule.waits
            else "条件を満たす最初の報で作動します。",
            "1観測点のみの報も使います。"
            if rule.single_station
            else "1観測点のみの報は使いません。",
            f"主要動到達の{rule.hold_s:g}秒後まで保持します。",
        ]
    if rule.cancel_outputs:
        sentences.append(
            f"その後に取り消されたときは{_outputs_ja(rule.cancel_outputs)}に知らせます。"
        )
    return "".join(sentences)


def _trigger_ja(rule: RuleFields) -> str:
    if rule.tsunami is not None:
        return f"{_TSUNAMI_JA[rule.tsunami]}が発表された"
    left = f"猶予時間が{rule.min_seconds_left:g}秒以上あり、" if rule.min_seconds_left else ""
    if rule.warned:
        return f"{left}拠点の地域に緊急地震速報（警報）が発表された"
    if rule.long_period is not None:
        more = "以上" * (rule.long_period < 4)
        return f"{left}拠点の地域に長周期地震動階級{rule.floor}{more}が予想された"
    lowest = _shindo(rule.floor) if rule.figure is None else f"計測震度{rule.figure}"
    if rule.observed is not None:
        return f"拠点の市区町村（発表がなければ地域）に{lowest}以上の観測を気象庁が発表した"
    if rule.measured is not None:
        return f"{rule.within_km:g}km以内の{rule.stations}観測点で{lowest}以上を観測した"
    highest = "" if rule.up_to is None else f"{_shindo(rule.up_to)}以下"
    if rule.probability is not None:
        highest = highest and f"予想が{highest}で、"
        return f"{left}{highest}{lowest}以上になる確率が{_percent(rule.probability)}以上になった"
    return f"{left}{lowest}以上{highest}が予想された"
