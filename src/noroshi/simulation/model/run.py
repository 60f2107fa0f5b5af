"""One strategy played out in one situation."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from noroshi.simulation.inputs.draws import Stream, chosen
from noroshi.simulation.inputs.setting_types import Strategy
from noroshi.simulation.model.coverage import Coverage, Floats, Indices
from noroshi.simulation.model.envelopes import EnvelopeSpread, LiveNodes
from noroshi.simulation.model.evacuation import Evacuation
from noroshi.simulation.model.result import Means, RunResult
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.strategies import ringing_rows, sendings
from noroshi.simulation.model.traffic import phone_use


@dataclass(eq=False)
class _Announcement:
    """Cells or loudspeakers that warn whoever is within reach, from some time on."""

    coverage: Coverage
    starts_s: float
    means: Means
    audience: Indices  # everyone at first; then only those who may yet walk into reach


def _announcements(situation: Situation) -> list[_Announcement]:
    equipment, everyone = situation.scenario.equipment, np.arange(len(situation.xy))
    return [
        _Announcement(Coverage(discs), starts_s, means, everyone)
        for discs, starts_s, means in (
            (situation.town.discs[ringing_rows(situation)], 0, Means.CELL),
            (situation.portable_stations, equipment.portable_start_s, Means.CELL),
            (situation.loudspeakers, equipment.loudspeaker_start_s, Means.LOUDSPEAKER),
        )
        if len(discs)
    ]


class Run:
    """Steps people and envelopes through time, noting when each person is warned."""

    def __init__(
        self, situation: Situation, strategy: Strategy, traced: Indices | None = None
    ) -> None:
        count, nodes = len(situation.xy), situation.nodes
        self._situation = situation
        self._strategy = strategy
        self.x, self.y = (np.array(axis) for axis in nodes.xy.T)
        moved, drowned = np.zeros((2, len(self.x)), np.bool_)
        woken_s = np.where(nodes.listening & (strategy != "etws"), 0, np.inf)
        self._nodes = LiveNodes(self.x, self.y, nodes.indoors.copy(), moved, drowned, woken_s)
        self._evacuation = Evacuation(situation, self._nodes.indoors, traced)
        self._alerted_s = np.full(count, np.inf)
        self._means = np.full(count, Means.NEVER, np.uint8)
        self._wrong = np.zeros(count, np.bool_)
        self._announcements = _announcements(situation)
        self.spreads = [
            EnvelopeSpread(situation, each, self._nodes) for each in sendings(situation, strategy)
        ]

    def _alert(self, phones: Indices, times_s: Floats | float, means: Means) -> None:
        if not len(phones):
            return
        is_person = phones < len(self._alerted_s)
        people, times_s = phones[is_person], np.broadcast_to(times_s, len(phones))[is_person]
        new = (times_s < self._alerted_s[people]) & (times_s <= self._evacuation.caught_s[people])
        people, times_s = people[new], times_s[new]
        self._alerted_s[people], self._means[people] = times_s, means
        self._evacuation.warn(people, times_s)
        # Someone from elsewhere who has walked into the warned town is rightly alerted.
        if len(others := people[~self._situation.people.concerned[people]]):
            self._wrong[others] = ~self._situation.in_warned_town(self.x[others], self.y[others])

    def _announce(self, each: _Announcement, now_s: float) -> None:
        situation, people = self._situation, self._situation.people
        heard = each.coverage.among(self.x, self.y, people.operator, each.audience)
        if each.means == Means.LOUDSPEAKER:
            share = situation.scenario.equipment.loudspeaker_indoor_share
            keen = chosen(situation.seed, Stream.HEARS_INDOORS, people.keys[heard], share)
            heard = heard[keen | ~self._nodes.indoors[heard]]
        self._alert(heard, now_s, each.means)
        early = each.audience[people.leaves_unwarned[each.audience]]
        each.audience = early[np.isinf(self._alerted_s[early])]

    def step(self, now_s: float, until_s: float) -> float:
        """Move everyone on to `now_s`, and let the radio run until the next step.

        Gives the time before which nothing more can happen.
        """
        nodes, evacuation = self._nodes, self._evacuation
        evacuation.move(self.x, self.y, nodes.moved, now_s)
        if self._situation.town.water:
            nodes.drowned[: len(self._alerted_s)] = evacuation.caught_s < now_s
        for each in self._announcements:
            if now_s >= each.starts_s and len(each.audience):
                self._announce(each, now_s)
        one_hop = self._strategy == "one_hop"
        for spread in (spread for spread in self.spreads if not spread.over):
            heard = spread.send_once(now_s) if one_hop else spread.pass_on(now_s, until_s)
            for receptions in heard:
                self._alert(*receptions)
            if heard and not one_hop:
                spread.end_if_all_have(self._alerted_s)
        live = [spread for spread in self.spreads if not spread.over]
        waiting = [each for each in self._announcements if len(each.audience)]
        times_s = [spread.next_change_s for spread in live]
        times_s += [each.starts_s for each in waiting if each.starts_s > now_s]
        if (live and not one_hop) or any(each.starts_s <= now_s for each in waiting):
            times_s.append(evacuation.next_move_s)
        return min(times_s, default=np.inf)

    def outcome(self, count_traffic: bool = True) -> RunResult:
        situation = self._situation
        floods = [spread.flood for spread in self.spreads if spread.flood]
        escape = self._evacuation.finish(self._alerted_s)
        sent = [(s.flood.transmissions, s.sending.frame_octets) for s in self.spreads if s.flood]
        return RunResult(
            concerned=situation.people.concerned,
            alerted_s=self._alerted_s,
            means=self._means,
            wrong=self._wrong,
            leaves_s=self._evacuation.leaves_s,
            sheltered_s=escape.sheltered_s,
            wave_s=situation.scenario.warning.wave_s,
            transmissions=sum(count for count, _ in sent),
            octets=sum(count * size for count, size in sent),
            escape=escape,
            phone_use=phone_use(situation, self._nodes.woken_s, floods, escape)
            if count_traffic
            else None,
        )


def step_times(situation: Situation) -> list[float]:
    """From 0 to the end, or until the warning expires. Whatever starts between two gets its own."""
    scenario = situation.scenario
    warning, equipment = scenario.warning, scenario.equipment
    steps = np.arange(int(scenario.duration_s / scenario.step_s + 1e-9) + 1)
    times = (steps * float(scenario.step_s)).round(9)
    starts_s = [equipment.portable_start_s] * bool(equipment.portable_stations)
    starts_s += [equipment.loudspeaker_start_s] * bool(equipment.loudspeakers)
    # Where a scenario counts hops by the step, another step would be more hops.
    if scenario.radio.fixed_hops is None:
        starts_s.append(warning.confirm_wait_s)
    times = np.union1d(times, [time_s for time_s in starts_s if time_s <= scenario.duration_s])
    return list(times[times < warning.lifetime_s].tolist())


def play(
    situation: Situation,
    strategy: Strategy,
    progress: Callable[[int, int], None] | None = None,
    *,
    traced: Indices | None = None,
    count_traffic: bool = True,
) -> RunResult:
    run, times = Run(situation, strategy, traced), step_times(situation)
    ends = [*times[1:], situation.scenario.end_s]
    done = 0
    while done < len(times):
        quiet_until_s = run.step(times[done], ends[done])
        done = max(done + 1, bisect_left(times, quiet_until_s))
        if progress:
            progress(done, len(times))
    return run.outcome(count_traffic)
