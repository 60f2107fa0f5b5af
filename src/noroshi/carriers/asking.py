"""When one peer is asked again about one message, and for which cells, until all have confirmed.

An MME that is asked for indications may refuse the same message until its stations have answered.
So a message that needs several requests is first sent without asking, and then again with it.
A station answers such a repeat without starting anew (TS 36.413 8.12.1.2).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noroshi.backoff import Backoff
from noroshi.carriers.delivery import Delivery, Progress
from noroshi.carriers.evidence import Evidence
from noroshi.carriers.limits import MIN_LIST_OCTETS
from noroshi.carriers.request_queue import PendingRequest
from noroshi.cells.inventory import Rows

_ROUNDS = Backoff(first_s=2.0, longest_s=30.0)
# Stations asked alone, to tell a peer that never confirms from one that loses long requests.
_PROBES = 2
# A peer that has kept a request open for so long is not asked twice: a reload would wait as long.
_HELD_S = 10.0


class AskAbout(NamedTuple):
    rows: Rows


class AskStation(NamedTuple):
    station: int


class SendShorter(NamedTuple):
    """The requests for these cells were accepted, and then dropped as too long."""

    rows: Rows
    octets: int


class StopFirst(NamedTuple):
    """A station that knows the serial takes it again only after a stop."""

    rows: Rows


class Asking:
    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self.due_at: float | None = None
        self.rounds = 0
        self.unasked = False  # some were taken without asking for indications
        self.probes: set[int] = set()
        self._asked_at: float | None = None  # when it last took a request that asks
        self._holds = self._asked_all = False
        self._cleared: set[int] = set()

    @cached_property
    def evidence(self) -> Evidence:
        evidence = Evidence(self._delivery.routing.inventory)
        evidence.repeated = self._delivery.resumed
        return evidence

    @property
    def is_allowed(self) -> bool:
        return not (self._holds and self._asked_all)

    def on_retry(self) -> None:
        self.rounds, self._holds = 0, False
        self._cleared.clear()

    def on_settled(self, request: PendingRequest, now: float) -> None:
        self._asked_at = now if request.asks else self._asked_at
        if request.trial:
            return
        if not request.asks:
            self.unasked, self.evidence.repeated = self.is_allowed, True
        elif not (request.reload or self.rounds):
            self.evidence.asked.append(request.batch)

    def note_if_held(self, now: float) -> None:
        self._holds |= self._asked_at is not None and now - self._asked_at >= _HELD_S

    def schedule(self, now: float, *, idle: bool) -> None:
        if idle:
            self.due_at = now if self.unasked else now + _ROUNDS.after(self.rounds + 1)
        elif self.due_at is None:
            self.due_at = now + _ROUNDS.first_s

    def has_reported(self, now: float, *, writing: bool) -> bool:
        asking = self.unasked or (writing and not self.rounds and not self.probes)
        return not asking and self.evidence.is_complete(now)

    def next_round(
        self, unconfirmed: Rows
    ) -> AskAbout | AskStation | SendShorter | StopFirst | None:
        """For as long as asking may tell anything."""
        unasked, self.unasked, rows = self.unasked, False, unconfirmed
        if len(rows) and not unasked:
            self._asked_all = True
            if step := self.look_for_lost_requests(rows):
                return step
            self.rounds += 1
            if not self.evidence.confirms or self.evidence.unreadable:
                rows = rows[self._delivery.progress[rows] < Progress.ACCEPTED]
            elif len(empty := self._newly_empty(rows)):
                return StopFirst(empty)
        return AskAbout(rows) if len(rows) else None

    def _newly_empty(self, rows: Rows) -> Rows:
        rows = self.evidence.said_empty(rows)
        stations = self._delivery.routing.inventory.station[rows].tolist()
        new = np.array([station not in self._cleared for station in stations], dtype=np.bool_)
        self._cleared.update(stations)
        return rows[new]

    def look_for_lost_requests(self, unconfirmed: Rows) -> AskStation | SendShorter | None:
        evidence = self.evidence
        silent = [
            batch
            for batch in evidence.asked
            if batch.station is None
            and batch.octets > MIN_LIST_OCTETS
            and not evidence.is_answered(batch)
            and np.isin(batch.rows, unconfirmed).any()
        ]
        if evidence.unreadable or not silent:
            return None
        if self.probes and evidence.confirmed_at(self.probes):
            evidence.asked = [batch for batch in evidence.asked if batch not in silent]
            self.probes.clear()
            self.rounds, self._asked_all = 0, False
            octets = max(max(batch.octets for batch in silent) // 4, MIN_LIST_OCTETS)
            return SendShorter(np.concatenate([batch.rows for batch in silent]), octets)
        candidates = silent[0].rows[np.isin(silent[0].rows, unconfirmed)]
        station = int(
            self._delivery.routing.inventory.station[candidates[-1 if self.probes else 0]]
        )
        if len(self.probes) == _PROBES or station in self.probes:
            return None
        self.probes.add(station)
        return AskStation(station)

    def on_clock_step(self, seconds: float) -> None:
        self.evidence.news_at += seconds
        self.due_at, self._asked_at = (
            None if at is None else at + seconds for at in (self.due_at, self._asked_at)
        )
