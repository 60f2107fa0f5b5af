"""The Trickle timer (RFC 6206 4.2): send soon after a change, and seldom otherwise."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Turn(NamedTuple):
    """An interval's moment to transmit."""

    number: int  # of the interval, from 0 at the last change
    redundant: bool  # enough neighbours have said the same


class Trickle:
    def __init__(
        self, shortest_s: float, longest_s: float, redundancy: int, draw: Callable[[], float]
    ) -> None:
        self._shortest_s = shortest_s
        self._longest_s = longest_s
        self._redundancy = redundancy
        self._draw = draw
        self._heard = self._number = 0
        self._interval_s = self._transmit_at = self._ends_at = math.inf

    @property
    def deadline(self) -> float:
        return min(self._transmit_at, self._ends_at)

    def _begin(self, interval_s: float, now: float) -> None:
        self._interval_s = interval_s
        self._heard = 0
        self._transmit_at = now + interval_s * (1 + self._draw()) / 2  # rule 2
        self._ends_at = now + interval_s

    def agree(self) -> None:
        self._heard += 1  # rule 3

    def reset(self, now: float) -> None:
        if self._interval_s > self._shortest_s:  # rule 6
            self.restart(now)

    def restart(self, now: float) -> None:
        self._number = 0
        self._begin(self._shortest_s, now)

    def turn(self, now: float) -> Turn | None:
        """The turn that has come, if any."""
        turn = None
        if now >= self._transmit_at:  # rule 4
            self._transmit_at = math.inf
            turn = Turn(self._number, 0 < self._redundancy <= self._heard)
        if now >= self._ends_at:  # rule 5
            self._number += 1
            self._begin(min(2 * self._interval_s, self._longest_s), now)
        return turn
