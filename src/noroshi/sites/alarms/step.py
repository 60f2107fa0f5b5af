"""What one step of the site alarms gives back."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import overload

from noroshi.sites.signals import Signal, SiteForecasts
from noroshi.wording.text import NO_TEXT, CodedText


class Signals(Sequence[Signal]):
    """Runs of signals end to end. Each signal is built when it is read, so that the first site's
    alarm can leave before the last site's exists. Later steps do not change it."""

    def __init__(self, parts: Iterable[Sequence[Signal]] = ()) -> None:
        self._parts = [part for part in parts if len(part)]

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def __iter__(self) -> Iterator[Signal]:
        return chain.from_iterable(self._parts)

    @overload
    def __getitem__(self, index: int) -> Signal: ...
    @overload
    def __getitem__(self, index: slice) -> list[Signal]: ...
    def __getitem__(self, index: int | slice) -> Signal | list[Signal]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self._at(position) for position in chosen]
        return self._at(chosen)

    def _at(self, position: int) -> Signal:
        for part in self._parts:
            if position < len(part):
                break
            position -= len(part)
        return part[position]

    def __repr__(self) -> str:
        return f"<{len(self)} signals>"


class MergedSignals(Signals):
    """Runs that are each in order of time left, merged into one such order."""

    def __iter__(self) -> Iterator[Signal]:
        if len(self._parts) < 2:
            return super().__iter__()
        return iter(heapq.merge(*self._parts, key=lambda signal: signal.arrival or -math.inf))

    def _at(self, position: int) -> Signal:
        return super()._at(position) if len(self._parts) < 2 else next(islice(self, position, None))


@dataclass(frozen=True, slots=True)
class AlarmStep:
    """Publish `withdrawn`, then `forecasts`; send `signals` in order, least time left first."""

    signals: Sequence[Signal] = ()
    forecasts: SiteForecasts | None = None
    withdrawn: tuple[SiteForecasts, ...] = ()  # drills that ended early, as cancels
    reason: CodedText = NO_TEXT  # of a telegram's step
    interrupted: tuple[str, ...] = ()  # the drills that its real alarm ended
