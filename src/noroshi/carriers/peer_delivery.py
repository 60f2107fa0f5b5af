"""One message at one peer: the writes and stops that it is owed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from noroshi.carriers.addressing import Addresses
from noroshi.carriers.asking import AskAbout, Asking, AskStation, SendShorter, StopFirst
from noroshi.carriers.delivery import Delivery, Progress
from noroshi.carriers.evidence import Evidence
from noroshi.carriers.history import TableChange
from noroshi.carriers.limits import SAFE_STOP_OCTETS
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

# After going station by station for so long, it tries whether the peer takes longer requests.
_TRIAL_AFTER_S = 1.0
_FEW_STOPS = 4


class PeerDelivery:
    """Decides what this peer is sent next. The dispatcher sends it, and keeps the status."""

    def __init__(self, delivery: Delivery, peer: Peer) -> None:
        self.delivery, self.peer = delivery, peer
        self.writes, self.stops = RequestQueue(peer), RequestQueue(peer)
        self.may_hold = delivery.resumed  # its stations may have the message
        self.taken = False  # it has accepted the message
        self._longest: int | None = None  # of lists, once longer ones were accepted and lost
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._owed: Mask | None = None  # and not yet sent
        self._stale = False  # what waits must be planned again
        self._confirming = False  # what is owed is on its way already, and only asked about
        self._trial_at: float | None = None  # infinite once this pass has had its trial
        self.asking = Asking(self.delivery)

    @property
    def evidence(self) -> Evidence:
        return self.asking.evidence

    @property
    def rows(self) -> Rows:
        return self.delivery.routing.rows_of_pool(self.peer.settings.pool)

    def change_table(self, delivery: Delivery, change: TableChange) -> None:
        """Answers to the old table's requests are still to come, and must be matched to them."""
        self.delivery, self.may_hold = delivery, True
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
            self.asking.unasked |= self.writes.pending
            self.writes.add([request for request in self.writes.clear() if request.reload])
            self._owed, self._confirming, self._trial_at = None, False, None
        self._owed = cells.copy() if self._owed is None else self._owed | cells
        self._stale = True

    def revise(self) -> None:
        """Its cells or the budget have changed, so what waits is planned again."""
        self._stale |= self.writes.pending

    def on_retry(self) -> None:
        """An operator wants everything tried again, at once."""
        self.asking.on_retry()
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
        for request in () if self.asking.is_allowed else burst:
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
            self.asking.on_settled(request, now)
        if result.outcome is Outcome.BUSY:
            self.asking.note_if_held(now)
            for request in result.failed:
                probes = request.batch.station in self.asking.probes
                request.asks = probes or (self._confirming and not request.reload)
            if self._confirming and self.asking.rounds:  # the next round will do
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
        if (idle := not self.writes.pending and not self._stale) or self._confirming:
            self.asking.schedule(now, idle=idle)

    def has_reported(self, now: float) -> bool:
        """Whether it has been asked about every cell, and has said what it will."""
        return self.asking.has_reported(now, writing=self.writes.pending)

    def on_indication(self, now: float, confirmed: Rows | None = None) -> None:
        """Its stations have answered, so it may take a request that it has refused."""
        self.writes.wake()
        self.asking.note_if_held(now)
        if self._confirming and self._owed is not None and confirmed is not None:
            self._stale |= bool(self._owed[confirmed].any())
        if self.asking.due_at is None:
            self._check_when_idle(now)

    def check(self, failed: Mask, clear: Callable[[Mask], None]) -> None:
        """Take the next step for the cells that have not confirmed."""
        asking, delivery = self.asking, self.delivery
        asking.due_at = None
        if (busy := self.writes.pending or self._stale) and not self._confirming:
            return
        wanted = self.rows[delivery.wanted[self.rows]]
        rows = wanted[(delivery.progress[wanted] != Progress.CONFIRMED) & ~failed[wanted]]
        # Asking station by station may take minutes, and a lost request cannot wait for that.
        match asking.look_for_lost_requests(rows) if busy else asking.next_round(rows):
            case AskAbout(rows):
                self._owed = delivery.routing.mask_of(rows)
                self._confirming = self._stale = True
                self._trial_at = math.inf if asking.rounds else None
            case AskStation(station):
                own = delivery.routing.inventory.station[wanted] == station
                self.owe_reload(wanted[own], station)
            case SendShorter(rows, octets):
                self._longest = octets
                self.owe(delivery.routing.mask_of(rows))
            case StopFirst(rows):
                clear(delivery.routing.mask_of(rows))

    def on_clock_step(self, seconds: float) -> None:
        self.asking.on_clock_step(seconds)
        if self._trial_at is not None:
            self._trial_at += seconds
        for queue in (self.writes, self.stops):
            queue.heard_at += seconds
            if queue.not_before:
                queue.not_before += seconds
