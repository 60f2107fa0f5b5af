"""One envelope in a run: the cells that send it, and the phones that could come to hear of it."""

from typing import NamedTuple

import numpy as np

from noroshi.simulation.model.coverage import Coverage, Floats, Indices, Mask
from noroshi.simulation.model.flood import (
    Flood,
    distance_to_earshot,
    make_channel,
    make_zone_limits,
)
from noroshi.simulation.model.result import Means
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.strategies import PlannedEnvelope


class LiveNodes(NamedTuple):
    """The run's own arrays of phones and fixed relays, which it updates at each step."""

    x: Floats
    y: Floats
    indoors: Mask
    moved: Mask
    drowned: Mask
    woken_s: Floats  # since when each has been listening


class Receptions(NamedTuple):
    phones: Indices
    times_s: Floats | float
    means: Means


class EnvelopeSpread:
    """Gives an envelope to the phones under its cells, and lets the protocol do the rest."""

    def __init__(self, situation: Situation, sending: PlannedEnvelope, nodes: LiveNodes) -> None:
        self.sending = sending
        self.flood: Flood | None = None
        self.over = False
        self._situation, self._nodes = situation, nodes
        self._settled = False  # it has gone as far as it can until somebody moves
        self._phones = self._deaf = np.zeros(0, np.int64)
        self._coverage = Coverage(situation.town.discs[:0])
        scenario = situation.scenario
        self._turn_ends_s = np.inf
        self._portable_s = max(sending.starts_s, scenario.equipment.portable_start_s)
        # The times at which the cells that send it change.
        self.changes_s = [sending.starts_s]
        self.changes_s += [self._portable_s] * bool(len(situation.portable_stations))

    def _start(self, now_s: float) -> Flood:
        situation, zones, nodes = self._situation, self.sending.zones, self._nodes
        radio = situation.scenario.radio
        if len(self.sending.briefly):
            self._turn_ends_s = now_s + situation.scenario.warning.air_s
            self.changes_s = sorted([*self.changes_s, self._turn_ends_s])
        channel = make_channel(radio, situation.seed)
        followed, limits = situation.nodes.relays, None
        if zones:
            # Only those who could walk into earshot are followed, which keeps a city linear.
            limits = make_zone_limits(zones, situation.town.plane, radio.range_m, channel.reach_m)
            gaps_m = distance_to_earshot(limits, situation.nodes.xy)
            followed = followed & (gaps_m <= situation.furthest_m)
        phones = np.flatnonzero(followed)
        listening = situation.nodes.listening[phones]
        self._phones, self._deaf = phones, phones[~listening]
        members, keys = phones[listening], situation.nodes.keys
        return Flood(nodes.x, nodes.y, members, channel, limits, keys, nodes.indoors)

    def _on_air(self, now_s: float) -> Coverage:
        situation, sending = self._situation, self.sending
        discs = [situation.town.discs[sending.throughout]]
        if now_s < self._turn_ends_s:
            discs.append(situation.town.discs[sending.briefly])
        if now_s >= self._portable_s:
            discs.append(situation.portable_stations)
        return Coverage(np.concatenate(discs))

    def _listen(self, now_s: float) -> tuple[Flood, Indices, Indices]:
        """The listeners who have moved, and the phones that now first hear it from a cell."""
        nodes = self._nodes
        flood = self.flood = self.flood or self._start(now_s)
        if self._situation.town.water and (drowned := nodes.drowned[self._phones]).any():
            flood.leave(self._phones[drowned])
            self._phones = self._phones[~drowned]
        movers = flood.members[nodes.moved[flood.members]]
        asked = self._phones[nodes.moved[self._phones]] if len(self._deaf) else movers
        if self.changes_s and now_s >= self.changes_s[0]:
            self.changes_s = [time_s for time_s in self.changes_s if time_s > now_s]
            self._coverage, asked = self._on_air(now_s), self._phones
        if self._coverage.empty:
            return flood, movers, movers[:0]
        operator = self._situation.nodes.operator
        sources = self._coverage.among(nodes.x, nodes.y, operator, flood.not_sources(asked))
        if len(self._deaf) and len(woken := sources[~self._situation.nodes.listening[sources]]):
            self._deaf = np.setdiff1d(self._deaf, woken, assume_unique=True)
            nodes.woken_s[woken] = np.minimum(nodes.woken_s[woken], now_s)
            flood.join(woken)
        return flood, movers, sources

    def send_once(self, now_s: float) -> list[Receptions]:
        """One hop: the phones send when a cell starts to ring them, and never again."""
        if now_s < self.changes_s[0]:
            return []
        flood, _, sources = self._listen(now_s)
        self.over = not self.changes_s
        return [Receptions(flood.send_once(sources), now_s, Means.RELAY)]

    def pass_on(self, now_s: float, until_s: float) -> list[Receptions]:
        if now_s < self.sending.starts_s:
            return []
        flood, movers, sources = self._listen(now_s)
        if not (len(movers) or len(sources) or flood.busy):
            return []
        heard = [Receptions(flood.moved(movers), now_s, Means.CARRIED)]
        if len(sources):
            heard.append(Receptions(flood.from_network(sources), now_s, Means.RELAY))
            self._settled &= now_s != self._portable_s
        means = Means.CARRIED if self._settled else Means.RELAY
        heard.append(Receptions(*flood.advance(now_s, until_s), means))
        self._settled |= not flood.busy
        return heard

    @property
    def next_change_s(self) -> float:
        """When it next needs a step even if nobody moves; 0 for at once."""
        return 0 if self.flood and self.flood.busy else min(self.changes_s, default=np.inf)

    def end_if_all_have(self, alerted_s: Floats) -> None:
        flood = self.flood
        if flood and flood.complete and not len(self._deaf):
            people = flood.members[flood.members < len(alerted_s)]
            self.over = bool((alerted_s[people] < np.inf).all())
