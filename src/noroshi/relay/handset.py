"""One handset's relay rules. Frames, positions and the time go in; actions come out.

A listening handset says hello on a Trickle timer. Whoever hears that a neighbour lacks an envelope
waits a random moment and then broadcasts it, unless enough others have done so first. Trickle
alone would silence the one phone of a crowd that can reach the next crowd, so a holder also
announces each envelope at intervals, whatever it has heard.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from noroshi.relay import frames
from noroshi.relay.envelope import Envelope, Kind, Notice, Refused, envelope_id, open_envelope
from noroshi.relay.keys import Trust
from noroshi.relay.limits import MAX_KEPT, MAX_LIFETIME_S, MAX_REFUSED, MAX_REMEMBERED
from noroshi.relay.trickle import Trickle
from noroshi.relay.zones import Zone, Zones
from noroshi.wording.relay import RelayText
from noroshi.wording.text import CodedText

# Each node dates a warning by its own clock, and one may learn of it late. But no serial is used
# again within the hour, so the same one within that time, less the clocks' error, is one warning.
_SAME_WARNING_S = MAX_LIFETIME_S - 60
_REFUSAL_MEMORY_S = 60

Position = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Rules:
    """The timings and thresholds of the relay protocol."""

    listen_s: float = 3600  # after an earthquake warning
    range_m: float = 500  # a copy from a cell is offered this far outside its zones
    shortest_s: float = 0.1
    longest_s: float = 6.4  # well under the 70 s for which passing walkers are in a range of 100 m
    redundancy: int = 2  # copies heard that make one's own needless; 0 never suppresses
    # Each is a wait drawn between two bounds. The first is wide so that a crowd takes turns, and
    # the second leaves time to ask and answer within 10 s.
    first_announcement_s: tuple[float, float] = (0.5, 3.0)
    next_announcement_s: tuple[float, float] = (8.5, 9.2)
    requests: int = 4  # for an envelope that was offered, one in each Trickle interval


@dataclass(frozen=True, slots=True)
class Transmit:
    frame: bytes


@dataclass(frozen=True, slots=True)
class Alert:
    notice: Notice
    sound: bool = True  # False when this only adds the text to a primary that has sounded


@dataclass(frozen=True, slots=True)
class Carry:
    """The handset has begun to hold this warning for its neighbours."""

    notice: Notice


@dataclass(frozen=True, slots=True)
class End:
    notice: Notice
    reason: Literal["cancelled", "expired"]


@dataclass(frozen=True, slots=True)
class Drop:
    """A frame or envelope was discarded."""

    reason: CodedText


Action = Transmit | Alert | Carry | End | Drop


@dataclass(slots=True)
class _Copy:
    """An envelope that the handset holds, and when it next sends it."""

    envelope: Envelope
    from_network: bool
    announce_at: float = math.inf
    send_at: float = math.inf
    heard: int = 0
    fringe: Zones | None = None


@dataclass(slots=True)
class _Memory:
    """What became of one warning, however many envelopes carry it."""

    at: float  # its issue, or when it was heard from a cell
    state: Literal["sounded", "shown", "cancelled"]
    position: Position | None = None  # where it alerted


def _same_warning(notice: Notice, known_at: float) -> bool:
    """Whether this is the warning that had its serial then, and not the serial's next use."""
    return notice.issued < known_at + _SAME_WARNING_S


def _is_whole_cancel(notice: Notice) -> bool:
    return notice.kind == Kind.CANCEL and not notice.partial


def _ends_in_part(cancel: Notice, notice: Notice) -> bool:
    """Whether this is a partial cancel of the notice. One issued after the lift warns anew."""
    same = (notice.identifier, notice.serial) == (cancel.identifier, cancel.serial)
    return cancel.partial and same and notice.kind != Kind.CANCEL and notice.issued <= cancel.issued


def _delivers(envelope: Envelope, position: Position | None) -> bool:
    return bool(position and envelope.zones and envelope.zones.at(*position) == Zone.DELIVERY)


class Handset:
    def __init__(
        self, trust: Trust, rules: Rules | None = None, draw: Callable[[], float] = random.random
    ) -> None:
        self._trust = trust
        self._rules = rules = rules or Rules()
        self._draw = draw
        self._trickle = Trickle(rules.shortest_s, rules.longest_s, rules.redundancy, draw)
        self._now = self._listen_until = -math.inf
        self._last_expiry = -math.inf  # so that setting the clock back revives nothing
        self._position: Position | None = None
        self._copies: dict[bytes, _Copy] = {}
        self._dropped: dict[bytes, tuple[Zones, int]] = {}  # with its expiry
        self._refused: dict[bytes, float] = {}  # until when
        self._memories: dict[tuple[int, int], _Memory] = {}
        self._wanted: frozenset[bytes] = frozenset()  # offered by a neighbour, and being asked for

    @property
    def listening(self) -> bool:
        return self._now < self._listen_until or bool(self._copies)

    @property
    def deadline(self) -> float:
        """When `tick` is next needed."""
        if not self.listening:
            return math.inf
        copies = self._copies.values()
        times = (min(c.send_at, c.announce_at, c.envelope.notice.expires) for c in copies)
        return min([self._trickle.deadline, *times])

    def hello(self) -> frames.Hello:
        offered = frozenset(id_ for id_, copy in self._copies.items() if self._forwards(copy))
        return frames.Hello(
            offered, frozenset((*self._copies, *self._dropped, *self._refused)) - offered
        )

    def listen(self, until: float, now: float) -> list[Action]:
        """The network asks this handset to listen."""
        actions = self._advance(now)
        self._listen_until = max(self._listen_until, until)
        self._trickle.reset(self._now)
        return actions

    def hear_warning(
        self, identifier: int, serial: int, now: float, *, earthquake: bool = False
    ) -> list[Action]:
        """An ordinary warning came from a cell. It alerts unless the relay was there first."""
        actions = self.listen(now + self._rules.listen_s, now) if earthquake else self._advance(now)
        memory = self._memories.get((identifier, serial))
        if memory is None or self._now >= memory.at + MAX_LIFETIME_S:
            heard = int(self._now)
            actions += self._alert(Notice(identifier, serial, "", heard, heard + MAX_LIFETIME_S))
        return actions

    def move(self, lat: float, lon: float, now: float) -> list[Action]:
        actions = self._advance(now)
        before = self.hello()
        self._position = (lat, lon)
        for id_, (zones, _) in list(self._dropped.items()):
            if self._zone(zones, from_network=False) != Zone.OUTSIDE:
                del self._dropped[id_]  # so that it is asked for again
        for copy in self._copies.values():
            actions += self._deliver(copy)
        actions += self._end_lifted()
        if self.hello() != before:
            self._trickle.restart(self._now)
        return actions

    def from_network(self, octets: bytes, now: float) -> list[Action]:
        """An envelope came from a cell, which is also the network's request to relay it."""
        return self._advance(now) + self._accept(octets, from_network=True)

    def from_peer(self, frame: bytes, now: float) -> list[Action]:
        actions = self._advance(now)
        if not self.listening:
            return actions
        try:
            said = frames.decode(frame)
        except Refused as refusal:
            return [*actions, Drop(refusal.cause)]
        if isinstance(said, frames.Data):
            return actions + self._accept(said.envelope, from_network=False)
        self._compare(said)
        return actions

    def tick(self, now: float) -> list[Action]:
        actions = self._advance(now)
        for copy in self._copies.values():
            if copy.send_at <= self._now:
                copy.send_at = math.inf
                if self._forwards(copy) and not 0 < self._rules.redundancy <= copy.heard:
                    # Its partial cancels go first, or a neighbour in a lifted town would ring.
                    actions += map(self._send, [*self._partial_cancels(copy), copy])
        if self.listening and (self._trickle_due() | self._announcement_due()):
            actions.append(Transmit(self.hello().encode()))
        return actions

    def _send(self, copy: _Copy) -> Transmit:
        copy.send_at, copy.announce_at = math.inf, self._after(self._rules.next_announcement_s)
        return Transmit(frames.Data(copy.envelope.octets).encode())

    def _after(self, wait_s: tuple[float, float]) -> float:
        least_s, most_s = wait_s
        return self._now + least_s + (most_s - least_s) * self._draw()

    def _trickle_due(self) -> bool:
        turn = self._trickle.turn(self._now)
        if turn is None:
            return False
        if turn.number == 0:
            return not turn.redundant
        if self._wanted:  # the neighbours who asked were not heard by the holder, or the copy lost
            if turn.number + 1 >= self._rules.requests:
                self._wanted = frozenset()
            return True
        return not turn.redundant and not self.hello().offered  # a holder has its announcements

    def _announcement_due(self) -> bool:
        if all(copy.announce_at > self._now for copy in self._copies.values()):
            return False
        next_at = self._after(self._rules.next_announcement_s)
        for copy in self._copies.values():  # one hello names them all
            copy.announce_at = next_at
        return bool(self.hello().offered)

    def _advance(self, now: float) -> list[Action]:
        if now < self._now:  # the clock was set back, so every timer would fire late
            self._trickle.restart(now)
            self._refused.clear()
            for copy in self._copies.values():
                copy.send_at, copy.announce_at = math.inf, now
        self._now = now
        self._dropped = {id_: kept for id_, kept in self._dropped.items() if kept[1] > now}
        self._refused = {id_: until for id_, until in self._refused.items() if until > now}
        expired = self._discard(lambda notice: notice.expires <= now)
        self._last_expiry = max([self._last_expiry, *(notice.expires for notice in expired)])
        return [End(notice, "expired") for notice in expired if notice.kind != Kind.CANCEL]

    def _discard(self, ended: Callable[[Notice], bool]) -> list[Notice]:
        ids = [id_ for id_, copy in self._copies.items() if ended(copy.envelope.notice)]
        return list(dict.fromkeys(self._copies.pop(id_).envelope.notice for id_ in ids))

    def _zone(self, zones: Zones | None, *, from_network: bool) -> Zone:
        if zones is None:
            return Zone.DELIVERY
        if self._position is None:
            # With no fix: a cell that is warned rings its own phones, but a peer's copy may be
            # the only warning that this phone will get.
            return Zone.FORWARDING if from_network else Zone.DELIVERY
        return Zone(int(zones.at(*self._position)))

    def _forwards(self, copy: _Copy) -> bool:
        zones = copy.envelope.zones
        if zones and copy.from_network:
            # Phones in the working cells around a zone are its sources, so they send from outside.
            zones = copy.fringe = copy.fringe or zones.widened(self._rules.range_m)
        zone = self._zone(zones, from_network=copy.from_network)
        passed_on = copy.envelope.notice.kind != Kind.PRIMARY
        return passed_on and zone != Zone.OUTSIDE and not self._lifted_here(copy)

    def _partial_cancels(self, copy: _Copy) -> list[_Copy]:
        notice = copy.envelope.notice
        return [c for c in self._copies.values() if _ends_in_part(c.envelope.notice, notice)]

    def _lifted_here(self, copy: _Copy) -> bool:
        """It would alert here, but for a partial cancel. Without a position, the warning stands."""
        return any(_delivers(c.envelope, self._position) for c in self._partial_cancels(copy)) and (
            self._zone(copy.envelope.zones, from_network=copy.from_network) == Zone.DELIVERY
        )

    def _warns_here(self, copy: _Copy) -> bool:
        zone = self._zone(copy.envelope.zones, from_network=copy.from_network)
        is_warning = copy.envelope.notice.kind != Kind.CANCEL
        return is_warning and zone == Zone.DELIVERY and not self._lifted_here(copy)

    def _end_lifted(self) -> list[Action]:
        """Take down each warning that alerted in a town since lifted, unless it stands here.

        It is forgotten too, so that it rings again for someone who enters a town still warned.
        """
        ended: list[Action] = []
        copies = self._copies.values()
        for cancel in (copy.envelope for copy in copies if copy.envelope.notice.partial):
            named = cancel.notice.identifier, cancel.notice.serial
            memory = self._memory(cancel.notice)
            held = [c for c in copies if _ends_in_part(cancel.notice, c.envelope.notice)]
            if (
                memory
                and memory.at <= cancel.notice.issued
                and _delivers(cancel, memory.position or self._position)
                and not any(map(self._warns_here, held))
            ):
                del self._memories[named]
                ended.append(End(held[0].envelope.notice if held else cancel.notice, "cancelled"))
        return ended

    def _compare(self, theirs: frames.Hello) -> None:
        mine = self.hello()
        for id_ in sorted(mine.offered - theirs.offered - theirs.unwanted):
            copy = self._copies[id_]
            if copy.send_at == math.inf:
                copy.send_at = self._after((self._rules.shortest_s / 2, self._rules.shortest_s))
                copy.heard = 0
        if lacking := theirs.offered - mine.offered - mine.unwanted:
            if not self._wanted:
                self._trickle.restart(self._now)
            self._wanted = lacking
        elif theirs.offered == mine.offered:
            self._trickle.agree()

    def _accept(self, octets: bytes, *, from_network: bool) -> list[Action]:
        id_ = envelope_id(octets)
        self._wanted -= {id_}
        if copy := self._copies.get(id_):
            copy.heard += not from_network
            first_from_cell = from_network and not copy.from_network
            copy.from_network |= from_network
            # A quicker neighbour's primary must not use up this phone's own hop.
            owed = first_from_cell and copy.envelope.notice.kind == Kind.PRIMARY
            return [Transmit(frames.Data(octets).encode())] if owed else []
        if not from_network and (id_ in self._dropped or id_ in self._refused):
            return []
        try:
            envelope = open_envelope(octets, self._trust, max(self._now, self._last_expiry))
            memory = self._memory(envelope.notice)
            if memory and memory.state == "cancelled" and not _is_whole_cancel(envelope.notice):
                raise Refused(RelayText.CANCELLED())
        except Refused as refusal:
            self._refused[id_] = self._now + _REFUSAL_MEMORY_S
            if len(self._refused) > MAX_REFUSED:
                del self._refused[next(iter(self._refused))]
            return [Drop(refusal.cause)]
        self._dropped.pop(id_, None)
        self._make_room()
        zones = envelope.zones
        # Someone who has left the zones since the alert must still hear that it is over.
        anywhere = from_network or (envelope.notice.partial and memory)
        if zones and not anywhere and self._zone(zones, from_network=False) == Zone.OUTSIDE:
            self._dropped[id_] = (zones, envelope.notice.expires)
            return [Drop(RelayText.OUTSIDE_ZONES())]
        return self._keep(id_, _Copy(envelope, from_network))

    def _keep(self, id_: bytes, copy: _Copy) -> list[Action]:
        notice = copy.envelope.notice
        self._copies[id_] = copy
        copy.announce_at = self._after(self._rules.first_announcement_s)
        self._trickle.restart(self._now)
        if notice.kind == Kind.CANCEL:
            return [
                Carry(notice),
                *(self._end_lifted() if notice.partial else self._cancel(notice)),
            ]
        if notice.kind == Kind.SECONDARY:
            return [Carry(notice), *self._deliver(copy)]
        actions = self._deliver(copy)
        if copy.from_network:
            actions.append(Transmit(frames.Data(copy.envelope.octets).encode()))
        return actions

    def _make_room(self) -> None:
        if len(self._copies) + len(self._dropped) >= MAX_KEPT:
            oldest_first = self._dropped or self._copies
            del oldest_first[next(iter(oldest_first))]

    def _cancel(self, cancel: Notice) -> list[Action]:
        def cancelled(notice: Notice) -> bool:
            same = (notice.identifier, notice.serial) == (cancel.identifier, cancel.serial)
            return same and not _is_whole_cancel(notice) and _same_warning(notice, cancel.issued)

        memory = self._memory(cancel)
        held = [notice for notice in self._discard(cancelled) if not notice.partial]
        self._remember(cancel, _Memory(cancel.issued, "cancelled"))
        known = held or (memory and memory.state != "cancelled")
        return [End(held[0] if held else cancel, "cancelled")] if known else []

    def _deliver(self, copy: _Copy) -> list[Action]:
        return self._alert(copy.envelope.notice) if self._warns_here(copy) else []

    def _alert(self, notice: Notice) -> list[Action]:
        memory = self._memory(notice)
        adds_text = memory and memory.state == "sounded" and notice.kind == Kind.SECONDARY
        if memory and not adds_text:
            return []
        primary, position = notice.kind == Kind.PRIMARY, self._position
        self._remember(notice, _Memory(notice.issued, "sounded" if primary else "shown", position))
        return [Alert(notice, sound=memory is None)]

    def _memory(self, notice: Notice) -> _Memory | None:
        memory = self._memories.get((notice.identifier, notice.serial))
        return memory if memory and _same_warning(notice, memory.at) else None

    def _remember(self, notice: Notice, memory: _Memory) -> None:
        self._memories.pop((notice.identifier, notice.serial), None)
        self._memories[notice.identifier, notice.serial] = memory
        if len(self._memories) > MAX_REMEMBERED:
            del self._memories[next(iter(self._memories))]
