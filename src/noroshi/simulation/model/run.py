"""One strategy played out in one situation."""

from collections.abc import Callable

import numpy as np

from noroshi.simulation.inputs.scenario import Strategy
from noroshi.simulation.model.flood import (
    Flood,
    distance_to_earshot,
    make_channel,
    make_zone_limits,
)
from noroshi.simulation.model.motion import Coverage, Floats, Indices, Mask, walk
from noroshi.simulation.model.result import Means, RunResult
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.strategies import PlannedEnvelope, ringing_rows, sendings


class _Relay:
    """One envelope: the cells that send it, and the phones that could ever come to hear of it."""

    def __init__(
        self, situation: Situation, sending: PlannedEnvelope, x: Floats, y: Floats
    ) -> None:
        self.sending = sending
        self.flood: Flood | None = None
        self.settled = False  # it has gone as far as it can until somebody moves
        self.over = False
        self._situation = situation
        self._x, self._y = x, y
        discs = situation.town.discs
        self._at_first = Coverage(discs[np.concatenate([sending.briefly, sending.throughout])])
        self._later = Coverage(discs[sending.throughout])
        self._turn_ends_s = 0.0

    def _start(self) -> Flood:
        situation, zones = self._situation, self.sending.zones
        scenario = situation.scenario
        channel = make_channel(scenario.radio, situation.seed)
        members, limits = np.flatnonzero(situation.relays), None
        if zones:
            # Only those who could walk into earshot are followed, which keeps a city linear.
            plane = situation.town.plane
            limits = make_zone_limits(zones, plane, scenario.radio.range_m, channel.reach_m)
            walk_m = np.where(situation.first_point < 0, 0, situation.way_m)[members]
            members = members[distance_to_earshot(limits, situation.xy[members]) <= walk_m]
        return Flood(self._x, self._y, members, channel, limits)

    def listen(self, moved: Mask, now_s: float) -> tuple[Flood, Indices, Indices]:
        """The members who have moved, and those of them who now first hear it from a cell."""
        if self.flood is None:
            self.flood = self._start()
            self._turn_ends_s = now_s + self._situation.scenario.warning.air_s
            movers = self.flood.members
        else:
            movers = self.flood.members[moved[self.flood.members]]
        coverage = self._at_first if now_s < self._turn_ends_s else self._later
        if coverage.empty:
            return self.flood, movers, movers[:0]
        return self.flood, movers, coverage.among(self._x, self._y, self.flood.not_sources(movers))


class Run:
    """Steps people and envelopes through time, noting when each person is warned."""

    def __init__(self, situation: Situation, strategy: Strategy) -> None:
        scenario = situation.scenario
        count = len(situation.xy)
        self._situation = situation
        self._strategy = strategy
        self.x, self.y = (np.array(axis) for axis in situation.xy.T)
        self._road_x, self._road_y = (np.array(axis) for axis in situation.town.streets.points.T)
        self._heading_for = situation.first_point.copy()
        self._leaves_s = np.where(situation.leaves_unwarned, scenario.people.delay_s, np.inf)
        self._alerted_s = np.full(count, np.inf)
        self._means = np.full(count, Means.NEVER, np.uint8)
        self._wrong = np.zeros(count, np.bool_)
        self._moved = np.zeros(count, np.bool_)
        self._ringing = Coverage(situation.town.discs[ringing_rows(situation)])
        self._may_walk_in = np.arange(count)  # to a cell that is ringing
        self._now_s = 0.0
        self.relays = [_Relay(situation, s, self.x, self.y) for s in sendings(situation, strategy)]

    def _alert(self, people: Indices, means: Means) -> None:
        if not (len(people) and len(people := people[np.isinf(self._alerted_s[people])])):
            return
        self._alerted_s[people], self._means[people] = self._now_s, means
        leaves_s = self._now_s + self._situation.scenario.people.delay_s
        self._leaves_s[people] = np.minimum(self._leaves_s[people], leaves_s)
        # Someone from elsewhere who has walked into the warned town is rightly alerted.
        if len(others := people[~self._situation.concerned[people]]):
            self._wrong[others] = ~self._situation.in_warned_town(self.x[others], self.y[others])

    def _pass_on(self, relay: _Relay) -> None:
        flood, movers, sources = relay.listen(self._moved, self._now_s)
        if self._strategy == "one_hop":
            self._alert(flood.send_once(sources), Means.RELAY)
            relay.over = True
        elif len(movers) or flood.busy:
            self._alert(flood.moved(movers), Means.CARRIED)
            if len(sources):
                self._alert(flood.from_network(sources), Means.RELAY)
            self._alert(flood.relay(), Means.CARRIED if relay.settled else Means.RELAY)
            relay.settled |= not flood.busy
            relay.over = flood.complete and bool((self._alerted_s[flood.members] < np.inf).all())

    def step(self, now_s: float) -> bool:
        """Move on to this time. False once nothing more can happen."""
        situation = self._situation
        crowd = self.x, self.y, self._heading_for, self._leaves_s, self._moved
        roads = self._road_x, self._road_y, situation.town.routes.onward
        walking = walk(*crowd, *roads, situation.speed_ms, self._now_s, now_s)
        self._now_s = now_s
        if len(self._may_walk_in):
            self._alert(self._ringing.among(self.x, self.y, self._may_walk_in), Means.CELL)
            early = self._may_walk_in[situation.leaves_unwarned[self._may_walk_in]]
            self._may_walk_in = early[np.isinf(self._alerted_s[early])]
        for relay in self.relays:
            if now_s >= relay.sending.starts_s and not relay.over:
                self._pass_on(relay)
        live = [relay for relay in self.relays if not relay.over]
        if any(relay.flood is None or relay.flood.busy for relay in live):
            return True
        if not live and not len(self._may_walk_in):
            return False
        return bool(walking or ((self._heading_for >= 0) & (self._leaves_s < np.inf)).any())

    def outcome(self) -> RunResult:
        situation = self._situation
        sent = [(r.flood.transmissions, r.sending.frame_octets) for r in self.relays if r.flood]
        return RunResult(
            concerned=situation.concerned,
            alerted_s=self._alerted_s,
            means=self._means,
            wrong=self._wrong,
            leaves_s=self._leaves_s,
            sheltered_s=self._leaves_s + situation.way_m / situation.speed_ms,
            wave_s=situation.scenario.warning.wave_s,
            transmissions=sum(count for count, _ in sent),
            octets=sum(count * size for count, size in sent),
        )


def step_times(situation: Situation) -> list[float]:
    """From 0 to the end, or until the warning expires."""
    scenario = situation.scenario
    steps = np.arange(int(scenario.duration_s / scenario.step_s + 1e-9) + 1)
    times = (steps * float(scenario.step_s)).round(9)
    return list(times[times < scenario.warning.lifetime_s].tolist())


def play(
    situation: Situation, strategy: Strategy, progress: Callable[[int, int], None] | None = None
) -> RunResult:
    run, times = Run(situation, strategy), step_times(situation)
    for done, now_s in enumerate(times, 1):
        if not run.step(now_s):
            break
        if progress:
            progress(done, len(times))
    return run.outcome()
