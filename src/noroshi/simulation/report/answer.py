"""The three sentences with which a report opens."""

import statistics
from collections import Counter
from collections.abc import Sequence

from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.model.purchases import Advice
from noroshi.simulation.model.result import REASONS, Fate, Figures, reason_figure
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.study import Study
from noroshi.simulation.model.sweep import SweepResult
from noroshi.simulation.report.tables import KINDS, percent
from noroshi.wording.simulation_report import SimulationReportText
from noroshi.wording.text import CodedText

Outlook = dict[str, dict[str, float]]  # by strategy and figure

_BECAUSE = {
    Fate.NEVER_WARNED: SimulationReportText.BECAUSE_NEVER_WARNED,
    Fate.LEFT_LATE: SimulationReportText.BECAUSE_LEFT_LATE,
    Fate.TOO_FAR: SimulationReportText.BECAUSE_TOO_FAR,
    Fate.SHELTER_FULL: SimulationReportText.BECAUSE_SHELTER_FULL,
}


def _means(runs: Sequence[Figures]) -> dict[str, float]:
    known = {name: [value for run in runs if (value := run[name]) is not None] for name in runs[0]}
    return {name: statistics.fmean(values) for name, values in known.items() if values}


def _outlook(one_run: dict[str, Figures], swept: Sequence[SweepResult]) -> Outlook:
    first_case = swept[: len(one_run)]
    runs = {str(each.strategy): list(each.runs.values()) for each in first_case}
    return {name: _means(runs.get(name, [figures])) for name, figures in one_run.items()}


def outlooks(study: Study) -> tuple[Outlook, Outlook]:
    """The hopeful case and the pessimistic one: means over the first case's seeds."""
    return _outlook(study.figures, study.sweep), _outlook(
        study.pessimistic, study.pessimistic_sweep
    )


def conditions(scenario: Scenario) -> CodedText:
    """What sets the hopeful case and the pessimistic one apart, for either."""
    people, radio = scenario.people, scenario.radio
    share = f"{people.relay_share * 100:.3g}%"
    parts = [
        SimulationReportText.RELAYING(share=share, range_m=radio.range_m)
        if radio.model == "disc"
        else SimulationReportText.RELAYING_BY_LOSS(share=share)
    ]
    if people.night:
        parts.append(SimulationReportText.AT_NIGHT())
    if waiting := sum(each.share for each in people.departures if each.delay_s == "never"):
        parts.append(SimulationReportText.WAITING(share=waiting))
    return SimulationReportText.LIST(items=parts)


def titled_outlooks(study: Study) -> dict[str, Outlook]:
    assert isinstance(study.world, Situation)
    scenario, (hopeful, worse) = study.world.scenario, outlooks(study)
    if not worse:
        return {"": hopeful}
    return {
        SimulationReportText.HOPEFUL_CASE(conditions=conditions(scenario)): hopeful,
        SimulationReportText.PESSIMISTIC_CASE(conditions=conditions(scenario.worsened())): worse,
    }


def _why(figures: dict[str, float]) -> CodedText:
    return _BECAUSE[max(REASONS, key=lambda reason: figures[reason_figure(reason)])]()


def _means_of_warning(strategy: str) -> CodedText:
    alone = strategy == "etws"
    return SimulationReportText.WITHOUT_RELAY() if alone else SimulationReportText.WITH_RELAY()


def _purchase(advice: Advice, total: float) -> CodedText:
    means = _means_of_warning(advice.strategy)
    if not advice.plan:
        return SimulationReportText.NOTHING_TO_BUY(means=means, total=total)
    counts, whole = Counter(each.purchase.kind for each in advice.plan), advice.plan[-1]
    items = [SimulationReportText.ITEMS(kind=KINDS[kind](), count=n) for kind, n in counts.items()]
    return SimulationReportText.BUY(
        means=means,
        total=total,
        items=items,
        caught=advice.caught,
        saved=whole.saved,
        low=whole.low,
        high=whole.high,
    )


def _of_water(hopeful: Outlook, worse: Outlook, scenario: Scenario, base: str) -> list[CodedText]:
    last = scenario.strategies[-1]
    first = SimulationReportText.WATER_CATCHES(
        means=_means_of_warning(base),
        caught=hopeful[base]["caught"],
        at_risk=hopeful[base]["at_risk"],
    )
    if base != last:
        first = SimulationReportText.WATER_CATCHES_AND_RELAY(
            caught=hopeful[base]["caught"],
            at_risk=hopeful[base]["at_risk"],
            relayed=hopeful[last]["caught"],
        )
    if not worse:
        second = SimulationReportText.SHARE_WARNED(
            means=_means_of_warning(last), share=percent(hopeful[last]["reached_share"])
        )
    elif base == last:
        second = SimulationReportText.WORSE_CATCHES(
            conditions=conditions(scenario.worsened()), caught=worse[base]["caught"]
        )
    else:
        second = SimulationReportText.WORSE_CATCHES_AND_RELAY(
            conditions=conditions(scenario.worsened()),
            caught=worse[base]["caught"],
            relayed=worse[last]["caught"],
        )
    if not hopeful[last]["caught"]:
        return [first, second, SimulationReportText.ALL_ESCAPE(means=_means_of_warning(last))]
    why = SimulationReportText.MOSTLY(means=_means_of_warning(last), why=_why(hopeful[last]))
    return [first, second, why]


def _of_warning(hopeful: Outlook, worse: Outlook, scenario: Scenario, base: str) -> list[CodedText]:
    last = scenario.strategies[-1]
    people, final = hopeful[base]["people"], hopeful[last]
    first = SimulationReportText.LEFT_UNWARNED(
        means=_means_of_warning(base), unwarned=people - hopeful[base]["reached"], people=people
    )
    shares = {"before": percent(hopeful[base]["reached_share"])}
    shares["after"] = percent(final["reached_share"])
    if not worse:
        second = SimulationReportText.SHARE_WARNED(
            means=_means_of_warning(last), share=shares["after"]
        )
    elif base == last:
        second = SimulationReportText.WORSE_WARNS(
            conditions=conditions(scenario.worsened()), share=percent(worse[last]["reached_share"])
        )
    else:
        second = SimulationReportText.RELAY_WARNS(
            **shares,
            conditions=conditions(scenario.worsened()),
            worse=percent(worse[last]["reached_share"]),
        )
    if not final["caught"]:
        return [first, second, SimulationReportText.ALL_ESCAPE(means=_means_of_warning(last))]
    late = SimulationReportText.NOT_IN_SHELTER(
        means=_means_of_warning(last), caught=final["caught"], why=_why(final)
    )
    return [first, second, late]


def _of_trace(study: Study) -> list[CodedText]:
    figures = _means([study.figures[study.headline]])
    return [
        SimulationReportText.TRACE_REACHES(reached=figures["reached"], nodes=figures["people"]),
        SimulationReportText.TRACE_LAST(seconds=figures["last_reached_s"] - study.span_s[0]),
        SimulationReportText.TRACE_CARRIED(count=figures["reached_by_carrying"]),
    ]


def answer(study: Study) -> list[CodedText]:
    if not isinstance(study.world, Situation):
        return _of_trace(study)
    scenario = study.world.scenario
    base = "etws" if "etws" in study.outcomes else study.headline
    sentences = (_of_water if study.mapped_water else _of_warning)(*outlooks(study), scenario, base)
    if study.advice and scenario.budget.total:
        sentences[2] = _purchase(study.advice, scenario.budget.total)
    return sentences
