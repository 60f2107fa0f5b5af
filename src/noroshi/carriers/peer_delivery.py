"""One message at one peer: the writes and stops that it is owed, and the asking until confirmed.

An MME that is asked for indications may refuse the same message until its stations have answered.
So a message that needs several requests is first sent without asking, and then again with it.
A station answers such a repeat without starting anew (TS 36.413 8.12.1.2).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from noroshi.backoff import Backoff
from noroshi.carriers.addressing import Addresses
from noroshi.carriers.delivery import Delivery, Progress
from noroshi.carriers.evidence import Evidence
from noroshi.carriers.history import TableChange
from noroshi.carriers.limits import MIN_LIST_OCTETS, SAFE_STOP_OCTETS
from noroshi.carriers.pdus import Budget, Request, StopRequest, WriteReplaceRequest
from noroshi.carriers.peer import Peer
from noroshi.carriers.pool import AreaBatch, RequestPlan, station_batch
from noroshi.carriers.request_queue import (
    BurstResult,
    Outcome,
    OwedStop,
    PendingRequest,
    RequestQueue,
)
from noroshi.cells.inventory import Mask, Rows

# Between rounds of asking again for the cells that have not confirmed.
_CHECK = Backoff(first_s=2.0, longest_s=30.0)
# Stations asked alone, to tell a peer that never confirms from one that loses long requests.
_PROBES = 2
# After going station by station for so long, it tries whether the peer takes longer requests.
_TRIAL_AFTER_S = 1.0
# A peer that has kept a request open for so long is not asked twice: a reload would wait as long.
_HELD_S = 10.0
_FEW_STOPS = 4


class PeerDelivery:
    """Decides what this peer is sent next. The dispatcher sends it, and keeps the status."""

    def __init__(self, delivery: Delivery, peer: Peer) -> None:
        self.delivery, self.peer = delivery, peer
        self.writes, self.stops = RequestQueue(peer), RequestQueue(peer)
        self.may_hold = delivery.resumed  # its stations may have the message
        self.taken = False  # it has accepted the message
        self.check_at: float | None = None
        self._longest: int | None = None  # of lists, once longer ones were accepted and lost
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._owed: Mask | None = None  # and not yet sent
        self._stale = False  # what waits must be planned again
        self._confirming = False  # what is owed is on its way already, and only asked about
        self._unasked = False  # some were taken without asking for indications
        self._checks = 0
        self._trial_at: float | None = None  # infinite once this pass has had its trial
        self._asked_at: float | None = None  # when it last took a request that asks
        self._holds = self._asked_all = False
        self._probes: set[int] = set()
        self._cleared: set[int] = set()
        self._evidence: Evidence | None = None

    @property
    def evidence(self) -> Evidence:
        if self._evidence is None:
            self._evidence = Evidence(self.delivery.routing.inventory)
            self._evidence.repeated = self.delivery.resumed
        return self._evidence

    @property
    def rows(self) -> Rows:
        return self.delivery.routing.rows_of_pool(self.peer.settings.pool)

    def change_table(self, delivery: Delivery, change: TableChange) -> None:
        """Answers to the old table's requests are still to come, and must be matched to them."""
        self.delivery, self.check_at, self.may_hold = delivery, None, True
        self.writes.clear()
        self.stops.add([r for r in self.stops.clear() if r.stop and r.stop.clears])
        for request in {*self.writes.burst, *self.writes.overdue}:
            rows = change.rows(request.batch.rows)
            request.batch = replace(request.batch, find_rows=partial(np.asarray, rows))
        self._start_afresh()
        self._stale = True

    # What is owed

    def owe(self, cells: Mask) -> None:
        if self._confirming:  # a write is more urgent, and asking is taken up again after it
            self._unasked |= self.writes.pending
            self.writes.add([request for request in self.writes.clear() if request.reload])
            self._owed, self._confirming, self._trial_at = None, False, None
        self._owed = cells.copy() if self._owed is None else self._owed | cells
        self._stale = True

    def revise(self) -> None:
        """Its cells or the budget have changed, so what waits is planned again."""
        self._stale |= self.writes.pending

    def on_retry(self) -> None:
        """An operator wants everything tried again, at once."""
        self._checks, self._holds = 0, False
        self._cleared.clear()
        self.writes.wake()

    def owe_reload(self, rows: Rows, station: int) -> None:
        inventory = self.delivery.routing.inventory
        kind = self.delivery.routing.kind_for(self.peer.settings)
        batch = station_batch(inventory, kind, rows, station)
        self.evidence.singled_out.add(station)
        asks = self._confirming or not self.writes.pending
        self.writes.add([PendingRequest(batch, first=True, reload=True, asks=asks)])
        self.writes.wake()

    def owe_stop(self, stop: OwedStop, now: float) -> None:
        self._add_stops(stop, stop.addresses, now)

    def _add_stops(self, stop: OwedStop, addresses: Addresses, now: float) -> None:
        """A station takes any number of stops, so these are cut anywhere.

        Nothing would show that a stop was accepted and dropped. So they are no longer than the
        stated limit, or else than a confirmed write. If that makes many, longer ones go first.
        """
        budget = self._budget(now, 0)
        passed = self.evidence.longest_answered(SAFE_STOP_OCTETS)
        known = passed + len(self.delivery.message.content) if passed else SAFE_STOP_OCTETS
        known = budget.octets if self.peer.limit_is_stated else known
        safe = list(addresses.parts(budget._replace(octets=min(budget.octets, known))))
        quick = known < budget.octets // 2 and len(safe) > _FEW_STOPS and not stop.clears
        for parts, trial in ((addresses.parts(budget) if quick else (), True), (safe, False)):
            for part in parts:
                batch = AreaBatch.of(part.kind, part.area, part.tai, np.empty(0, np.intp), None)
                self.stops.add([PendingRequest(batch, trial=trial, stop=stop, part=part)])

    def owed_stops(self) -> list[OwedStop]:
        return [r.stop for r in (*self.stops.burst, *self.stops.queued()) if r.stop]

    def _budget(self, now: float, content_octets: int) -> Budget:
        budget = self.peer.budget(now, content_octets)
        return budget._replace(octets=min(budget.octets, self._longest or budget.octets))

    def budgets(self, now: float) -> tuple[Budget, Budget | None]:
        """For a write: the present one, and that beyond which tracking areas are named."""
        size = len(self.delivery.message.content)
        names = self.delivery.routing.may_name_tracking_areas(self.peer.settings)
        return self._budget(now, size), self.peer.full_budget(size) if names else None

    @property
    def _may_ask(self) -> bool:
        return not (self._holds and self._asked_all)

    def follow(self, plan: RequestPlan) -> None:
        alone = len(plan.first) + len(plan.bulk) == 1 and plan.by_station is None
        asks = self._confirming or (alone and not self.writes.pending)
        for batch in plan.first:
            self.evidence.singled_out.add(batch.station or 0)
            self.writes.add([PendingRequest(batch, first=True, asks=asks)])
        self.writes.add(PendingRequest(batch, asks=asks) for batch in plan.bulk)
        if plan.by_station:
            self.writes.add_lazily(PendingRequest(batch, asks=asks) for batch in plan.by_station)

    def begin(self, plan: RequestPlan, link_is_up: bool) -> list[PendingRequest]:
        """A new warning's first burst. Requests for single stations would delay it."""
        self.follow(plan)
        return self.writes.next_burst(made_only=True) if link_is_up else []

    def on_launched(self) -> None:
        if self.writes.waiting:
            self._owed = self.delivery.wanted.copy()

    def _plan_again(self, now: float) -> None:
        wanted, self._stale = self.delivery.wanted, False
        owed = np.zeros_like(wanted) if self._owed is None else self._owed
        for request in self.writes.clear():
            rows, station = request.batch.rows, request.batch.station
            if not request.reload or station is None:
                owed[rows] = True
            elif wanted[rows].any():
                self.owe_reload(rows[wanted[rows]], station)
        if self._confirming:
            owed &= self.delivery.progress != Progress.CONFIRMED
        self._owed = owed = owed & wanted
        if pool := self.delivery.routing.pool(self.peer.settings.pool):
            self.follow(pool.plan_owed(owed, wanted, *self.budgets(now)))

    def _try_longer_requests(self, now: float) -> None:
        """The short ones stay owed, since a peer may accept a long request and drop it."""
        if not self.writes.goes_by_station:
            return
        self._trial_at = now + _TRIAL_AFTER_S if self._trial_at is None else self._trial_at
        if now < self._trial_at:
            return
        self._trial_at, delivery = math.inf, self.delivery
        budget = self.peer.trial_budget(now, len(delivery.message.content))
        pool = delivery.routing.pool(self.peer.settings.pool)
        if budget and pool and self._owed is not None and self._longest is None:
            plan = pool.plan_owed(self._owed, delivery.wanted, budget, None)
            asks = self._confirming
            self.writes.add(PendingRequest(batch, first=True) for batch in plan.first)
            self.writes.add(PendingRequest(batch, asks=asks, trial=True) for batch in plan.bulk)

    # What is sent

    def due_at(self, queue: RequestQueue) -> float | None:
        """When the next burst may leave, if the link is up."""
        if queue.burst or not (queue.waiting or (queue is self.writes and self._stale)):
            return None
        # A stop would undo a write that it overtook. One that fails must not hold the write back.
        if queue is self.writes and self.stops.pending and not self.stops.failures:
            return None
        return queue.not_before

    def next_burst(self, queue: RequestQueue, now: float) -> list[PendingRequest]:
        if queue is self.writes and self._stale:
            self._plan_again(now)
        if queue is self.writes:
            self._try_longer_requests(now)
        if not (burst := queue.next_burst()) and queue is self.writes:
            self._check_when_idle(now)
        for request in () if self._may_ask else burst:
            request.asks = False
        return burst

    def pdu(self, request: PendingRequest, now: float) -> Request:
        message, batch = self.delivery.message, request.batch
        if request.stop:
            return StopRequest(message.identifier, message.serial, batch.tais, batch.areas)
        return WriteReplaceRequest(
            message.identifier,
            message.serial,
            batch.tais,
            batch.areas,
            message.period_s,
            message.repeats_left(now),
            warning_type=message.warning_type,
            dcs=message.dcs,
            content=message.content,
            want_indication=request.asks,
            station=batch.station,
        )

    def on_written(self, burst: list[PendingRequest]) -> None:
        self.may_hold = True
        if self._owed is not None and not burst[0].trial:
            self._owed[np.concatenate([request.batch.rows for request in burst])] = False

    def on_judged(self, queue: RequestQueue, result: BurstResult, now: float) -> None:
        resized = result.outcome in (Outcome.TOO_LONG, Outcome.FAILED)
        if queue is self.stops:
            if resized:
                self.cut_stops_again(now)
            return
        self._stale |= resized
        for request in result.settled:
            self._asked_at = now if request.asks else self._asked_at
            if request.trial:
                continue
            if not request.asks:
                self._unasked, self.evidence.repeated = self._may_ask, True
            elif not (request.reload or self._checks):
                self.evidence.asked.append(request.batch)
        if result.outcome is Outcome.BUSY:
            self._note_if_held(now)
            for request in result.failed:
                probes = request.batch.station in self._probes
                request.asks = probes or (self._confirming and not request.reload)
            if self._confirming and self._checks:  # the next round will do
                self.writes.add([request for request in self.writes.clear() if request.reload])
                self._owed = None
        self._check_when_idle(now)

    def cut_stops_again(self, now: float) -> None:
        left: dict[OwedStop, list[Addresses]] = {}
        for request in self.stops.clear():
            if request.stop and request.part:
                left.setdefault(request.stop, []).append(request.part)
        for stop, parts in left.items():
            self._add_stops(stop, stop.addresses.only(stop.addresses.among(parts)), now)

    # Asking until confirmed

    def _check_when_idle(self, now: float) -> None:
        if not self.writes.pending and not self._stale:
            self.check_at = now if self._unasked else now + _CHECK.after(self._checks + 1)
        elif self._confirming and self.check_at is None:
            self.check_at = now + _CHECK.first_s

    def has_reported(self, now: float) -> bool:
        """Whether it has been asked about every cell, and has said what it will."""
        asking = self._unasked or (self.writes.pending and not self._checks and not self._probes)
        return not asking and self.evidence.is_complete(now)

    def _note_if_held(self, now: float) -> None:
        self._holds |= self._asked_at is not None and now - self._asked_at >= _HELD_S

    def on_indication(self, now: float, confirmed: Rows | None = None) -> None:
        """Its stations have answered, so it may take a request that it has refused."""
        self.writes.wake()
        self._note_if_held(now)
        if self._confirming and self._owed is not None and confirmed is not None:
            self._stale |= bool(self._owed[confirmed].any())
        if self.check_at is None:
            self._check_when_idle(now)

    def check(self, failed: Mask, clear: Callable[[Rows], None], now: float) -> None:
        """Ask about the cells that have not confirmed, for as long as that may tell anything."""
        self.check_at, delivery, evidence = None, self.delivery, self.evidence
        if (busy := self.writes.pending or self._stale) and not self._confirming:
            return
        rows = self.rows[delivery.wanted[self.rows]]
        rows = rows[(delivery.progress[rows] != Progress.CONFIRMED) & ~failed[rows]]
        if busy:  # asking station by station may take minutes
            self._look_for_lost_requests(rows)
            return
        unasked, self._unasked = self._unasked, False
        if not len(rows):
            return
        if not unasked:
            self._asked_all = True
            if self._look_for_lost_requests(rows):
                return
            self._checks += 1
            if not evidence.confirms or evidence.unreadable:
                rows = rows[delivery.progress[rows] < Progress.ACCEPTED]
            elif len(empty := self._newly_empty(rows)):
                clear(empty)  # a station that knows the serial takes it again only after a stop
                return
        if len(rows):
            self._owed = np.zeros_like(delivery.wanted)
            self._owed[rows] = self._confirming = self._stale = True
            self._trial_at = math.inf if self._checks else None

    def _newly_empty(self, rows: Rows) -> Rows:
        rows = self.evidence.said_empty(rows)
        stations = self.delivery.routing.inventory.station[rows].tolist()
        new = np.array([station not in self._cleared for station in stations], dtype=np.bool_)
        self._cleared.update(stations)
        return rows[new]

    def _look_for_lost_requests(self, unconfirmed: Rows) -> bool:
        """An MME may accept a request, and then drop it as too long. True if more is sent."""
        evidence, delivery = self.evidence, self.delivery
        silent = [
            batch
            for batch in evidence.asked
            if batch.station is None
            and batch.octets > MIN_LIST_OCTETS
            and not evidence.is_answered(batch)
            and np.isin(batch.rows, unconfirmed).any()
        ]
        if evidence.unreadable or not silent:
            return False
        if self._probes and evidence.confirmed_at(self._probes):
            self._longest = max(max(batch.octets for batch in silent) // 4, MIN_LIST_OCTETS)
            evidence.asked = [batch for batch in evidence.asked if batch not in silent]
            self._probes.clear()
            self._checks, self._asked_all = 0, False
            lost = np.zeros_like(delivery.wanted)
            lost[np.concatenate([batch.rows for batch in silent])] = True
            self.owe(lost)
            return True
        if len(self._probes) == _PROBES:
            return False
        station_of = delivery.routing.inventory.station
        candidates = silent[0].rows[np.isin(silent[0].rows, unconfirmed)]
        station = int(station_of[candidates[-1 if self._probes else 0]])
        if station in self._probes:
            return False
        self._probes.add(station)
        rows = self.rows[(station_of[self.rows] == station) & delivery.wanted[self.rows]]
        self.owe_reload(rows, station)
        return True

    def on_clock_step(self, seconds: float) -> None:
        self.evidence.news_at += seconds
        self.check_at, self._trial_at, self._asked_at = (
            None if at is None else at + seconds
            for at in (self.check_at, self._trial_at, self._asked_at)
        )
        for queue in (self.writes, self.stops):
            queue.heard_at += seconds
            if queue.not_before:
                queue.not_before += seconds
