"""ETWS carries one message a cell. This says which, from the messages in force and their air time.

A message's minimum time counts in each cell from when the network took it there.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from noroshi.broadcast.decision import Subject
from noroshi.broadcast.message import Message
from noroshi.cells.inventory import Mask, Rows

# Acceptances this close together count from the last of them.
_STEP_S = 0.25


@dataclass(eq=False)
class AirTime:
    """Where the network has taken a message, and where that is within its minimum time.

    Times are seconds since the message's start, so they follow it through a step of the clock.
    """

    accepted: Mask
    running: list[tuple[float, Mask]] = field(default_factory=list)

    def accept(self, rows: Rows, since_start_s: float) -> bool:
        """Whether any of these cells is new."""
        rows = rows[~self.accepted[rows]]
        if not len(rows):
            return False
        if self.running and self.running[-1][0] // _STEP_S == since_start_s // _STEP_S:
            cells = self.running.pop()[1]
        else:
            cells = np.zeros_like(self.accepted)
        cells[rows] = self.accepted[rows] = True
        self.running.append((since_start_s, cells))
        return True

    def next_change(self, message: Message) -> float | None:
        return min((_minimum_ends(message, at) for at, _ in self.running), default=None)

    def advance(self, message: Message, now: float) -> None:
        self.running = [each for each in self.running if _minimum_ends(message, each[0]) > now]

    def served(self) -> Mask:
        """The cells in which the message has had its minimum time."""
        served = self.accepted
        for _, cells in self.running:
            served = served & ~cells
        return served

    def mapped(self, convert: Callable[[Mask], Mask]) -> "AirTime":
        return AirTime(convert(self.accepted), [(at, convert(cells)) for at, cells in self.running])


def _minimum_ends(message: Message, since_start_s: float) -> float:
    return message.started + since_start_s + message.minimum_air_s


class Contender(NamedTuple):
    """A message in force, with the cells that it covers."""

    message: Message
    area: Mask
    accepted: Mask
    served: Mask

    @property
    def owed(self) -> Mask:
        """Where it has yet to have its minimum time."""
        return self.area & ~self.served


def share_air(contenders: Sequence[Contender]) -> dict[str, Mask]:
    """The cells that each message gets, by its key. `contenders` come oldest first."""
    shares: dict[str, Mask] = {}
    free = None
    for contender, cells in _precedence(contenders):
        free = np.ones_like(cells) if free is None else free
        won, key = cells & free, contender.message.key
        free ^= won
        shares[key] = shares[key] | won if key in shares else won
    return shares


def _precedence(contenders: Sequence[Contender]) -> Iterator[tuple[Contender, Mask]]:
    """Each cell belongs to the first of these that covers it.

    1. Automatic warnings owed their minimum time, newest first: a new one goes out at once.
    2. Towns' messages owed theirs, oldest first, so that one does not wipe out another unheard.
    3. Towns' other messages, newest first.
    4. Other automatic warnings, newest first. Thus what was displaced comes back.
    5. Relay envelopes. For its minimum time, one stands just before the warning that it carries.
    6. Drills, which never displace anything real.
    """
    real = [each for each in contenders if not each.message.drill]
    towns = [each for each in real if each.message.subject is Subject.TOWN]
    relays = [each for each in real if each.message.subject is Subject.RELAY]
    warnings = [each for each in real if each.message.subject not in (Subject.TOWN, Subject.RELAY)]
    keys = {each.message.key for each in real}
    cancels = [each for each in relays if each.message.event not in keys]

    def in_turn(group: list[Contender], *, owed: bool) -> Iterator[tuple[Contender, Mask]]:
        for each in group:
            for envelope in relays:
                if envelope.message.event == each.message.key:
                    yield envelope, envelope.owed & _open_to_envelopes(each, owed=owed)
            yield each, each.owed if owed else each.area

    yield from in_turn(warnings[::-1], owed=True)
    # A cancel's warning has gone. One that the network will not take must hold back no town.
    yield from ((each, each.owed & each.accepted) for each in cancels)
    yield from in_turn(towns, owed=True)
    yield from ((each, each.owed) for each in cancels)
    yield from in_turn(towns[::-1], owed=False)
    yield from in_turn(warnings[::-1], owed=False)
    yield from ((each, each.area) for each in relays[::-1])
    yield from ((each, each.area) for each in contenders[::-1] if each.message.drill)


def _open_to_envelopes(warning: Contender, *, owed: bool) -> Mask:
    """Where an envelope shares this rank of its warning: never before the warning itself is out."""
    if not owed:
        return warning.accepted | ~warning.area
    within = warning.owed & warning.accepted
    return within if warning.served.any() else within | ~warning.area
