"""The writes, or the stops, of one message at one peer: when each leaves, and what became of it.

Requests leave in bursts, and a burst is judged when all of it has been answered. Answers carry no
transaction id, so if one is missing, none of the others can be told apart, and all are sent again.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from http import HTTPStatus
from itertools import islice

from noroshi.backoff import Backoff
from noroshi.carriers.addressing import Addresses
from noroshi.carriers.limits import MAX_BURST
from noroshi.carriers.pdus import Cause, Response
from noroshi.carriers.peer import HUNG_S, Peer
from noroshi.carriers.pool import AreaBatch

_RETRY = Backoff(first_s=0.5, longest_s=8.0)
# An MME may refuse a message with these while an earlier request for it is open, for up to 30 s.
BUSY = (Cause.AREA_NOT_VALID, Cause.REFERENCE_ALREADY_USED, HTTPStatus.CONFLICT)
_BUSY_RETRY = Backoff(first_s=0.01, longest_s=0.25)
_BUSY_ATTEMPTS = 160
# Refusals in a row after which requests that should go first hold back no others.
_FIRST_ATTEMPTS = 12
_OVERDUE_WAIT_S = 2.0


@dataclass(frozen=True, eq=False)
class OwedStop:
    """Cells to be stopped through every peer of their pool."""

    addresses: Addresses
    clears: bool = False  # it makes stations take the same message again


@dataclass(eq=False)
class PendingRequest:
    batch: AreaBatch
    first: bool = False  # it must be taken before the others leave
    reload: bool = False  # for a station that this peer reported restarted
    asks: bool = False  # for indications
    trial: bool = False  # longer than the budget; shorter ones for its cells wait behind it
    stop: OwedStop | None = None
    part: Addresses | None = None  # of that stop
    encoded: bytes | None = None  # for the first attempt; later ones have fewer repeats left
    answer: Response | None = None

    @property
    def cells(self) -> int:
        return len(self.part or self.batch.rows)

    @property
    def settled(self) -> bool:
        """Whether the answer says that sending it again would change nothing."""
        if (answer := self.answer) is None:
            return False
        if answer.cause in (Cause.ACCEPTED, None) or self.unknown_area:
            return True
        if answer.stop:
            return answer.cause == Cause.NO_SUCH_MESSAGE
        # An RNC says of each service area that it has the message. An MME's cause proves nothing.
        return bool(answer.refused) and answer.cause == Cause.REFERENCE_ALREADY_USED

    @property
    def unknown_area(self) -> bool:
        """Whether it was refused by a peer that knows none of its tracking areas."""
        answer, tais = self.answer, self.batch.tais
        if not (answer and tais and answer.unknown_tais and answer.cause == Cause.AREA_NOT_VALID):
            return False
        return set(tais.identities().tolist()) <= set(answer.unknown_tais.identities().tolist())


def _differ(one: PendingRequest, other: PendingRequest) -> bool:
    return one.batch.areas != other.batch.areas


class Outcome(Enum):
    TAKEN = auto()
    BUSY = auto()
    TOO_LONG = auto()  # perhaps: the budget has been lowered
    FAILED = auto()


@dataclass
class BurstResult:
    outcome: Outcome
    settled: list[PendingRequest] = field(default_factory=list)
    failed: list[PendingRequest] = field(default_factory=list)


class RequestQueue:
    """Requests that must go first, trials, those never sent, then those that were not taken."""

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self.burst: list[PendingRequest] = []  # sent, and not yet judged
        self.heard_at = 0.0  # when the burst left, or was last answered
        self.not_before = 0.0
        self.failures = 0  # bursts in a row of which nothing was taken
        self.overdue: deque[PendingRequest] = deque(maxlen=MAX_BURST)  # may yet be answered
        self.refused_while_overdue = False
        # Stops whose answer may have been an overdue one. No indication would show it.
        self._doubted: list[PendingRequest] = []
        self._repeating = False
        self.patience = 1  # times the usual wait, for a peer that has answered late
        self._answered = self._rounds = 0
        self._window, self._busy = MAX_BURST, False
        self._ahead: deque[PendingRequest] = deque()
        self._trials: deque[PendingRequest] = deque()
        self._ready: deque[PendingRequest] = deque()
        self._fresh: Iterator[PendingRequest] | None = None
        self._again: deque[PendingRequest] = deque()

    @property
    def waiting(self) -> bool:
        return bool(self._ahead or self._trials or self._ready or self._fresh or self._again)

    @property
    def pending(self) -> bool:
        return bool(self.burst) or self.waiting

    @property
    def is_polling(self) -> bool:
        """Whether a busy peer is being tried again and again, which is not worth recording."""
        return self._busy and self.failures > 0

    @property
    def complete(self) -> bool:
        return bool(self.burst) and self._answered == len(self.burst)

    def add(self, requests: Iterable[PendingRequest]) -> None:
        for request in requests:
            usual = self._trials if request.trial else self._ready
            (self._ahead if request.first else usual).append(request)

    @property
    def goes_by_station(self) -> bool:
        return self._fresh is not None or any(r.batch.station is not None for r in self._again)

    def add_lazily(self, requests: Iterator[PendingRequest]) -> None:
        self._fresh = requests

    def queued(self) -> list[PendingRequest]:
        """Those that wait, less trials and the ones that are yet to be made."""
        return [*self._ahead, *self._ready, *self._again, *self._doubted]

    def clear(self) -> list[PendingRequest]:
        queued, self._fresh = self.queued(), None
        self._doubted = []
        for queue in (self._ahead, self._trials, self._ready, self._again):
            queue.clear()
        return queued

    def next_burst(self, *, made_only: bool = False) -> list[PendingRequest]:
        if alone := self._ahead or self._trials:
            return [alone.popleft() for _ in range(min(self._window, len(alone)))]
        burst = [self._ready.popleft() for _ in range(min(self._window, len(self._ready)))]
        if made_only:
            return burst
        burst += islice(self._fresh or (), self._window - len(burst))
        if len(burst) < self._window:
            self._fresh = None
        room = min(self._window - len(burst), len(self._again))
        return burst + [self._again.popleft() for _ in range(room)]

    def on_sent(self, burst: list[PendingRequest], now: float) -> None:
        for request in burst:
            request.answer = request.encoded = None
        self.burst, self._answered, self.heard_at = burst, 0, now
        if self._repeating:
            self._repeating = False
            self.overdue.clear()

    def on_answer(self, response: Response | None, now: float) -> None:
        """A peer answers like requests in order. None stands for an Error-Indication."""
        request = self.burst[self._answered]
        request.answer, self._answered, self.heard_at = response, self._answered + 1, now
        self.refused_while_overdue |= bool(self.overdue) and not request.settled

    def timeout_at(self, answer_timeout_s: float) -> float:
        return self.heard_at + max(answer_timeout_s, min(answer_timeout_s * self.patience, HUNG_S))

    def judge(self, now: float) -> BurstResult:
        """End the burst, whether or not it is complete, and queue again what was not taken."""
        burst, self.burst = self.burst, []
        self.overdue.extend(burst[self._answered :])
        lost = any(request.answer is None for request in burst)
        settled = [] if lost else [request for request in burst if request.settled]
        failed = burst if lost else [request for request in burst if not request.settled]
        hard = [r for r in failed if lost or r.answer is None or r.answer.cause not in BUSY]
        if hard and hard[0].trial:
            self._trials.clear()
            return BurstResult(Outcome.TAKEN, settled)
        self.failures = 0 if settled else self.failures + 1
        self._rounds = 0 if settled else self._rounds
        self._requeue(failed)
        if self.overdue:
            stops = [request for request in settled if request.stop]
            self._doubted += [r for r in stops if any(_differ(r, o) for o in self.overdue)]
        for request in settled:
            if not request.trial:
                self._peer.on_taken(request.batch.octets)
        self._busy = bool(failed) and not hard
        if not hard:
            self._window = min(
                MAX_BURST, 2 * (len(settled) if failed and settled else self._window)
            )
            if failed:
                backoff = _BUSY_RETRY if self.failures < _BUSY_ATTEMPTS else _RETRY
                self.not_before = now + backoff.after(self.failures + 1)
            self._repeat_doubted(now)
            return BurstResult(Outcome.BUSY if failed else Outcome.TAKEN, settled, failed)
        self._window = max(1, len(settled))
        if self._peer.shrink(max(request.batch.octets for request in hard), now):
            return BurstResult(Outcome.TOO_LONG, settled, failed)
        if not settled and (answer := hard[0].answer):
            self._peer.refusal = answer.cause
        self._rounds += 1
        self.not_before = now + _RETRY.after(self._rounds)
        return BurstResult(Outcome.FAILED, settled, failed)

    def _repeat_doubted(self, now: float) -> None:
        """Once the rest is done, and any overdue answers have had time to come."""
        if self._doubted and not self.waiting:
            self._again.extend(self._doubted)
            self._doubted, self._repeating, self.not_before = [], True, now + _OVERDUE_WAIT_S

    def _requeue(self, failed: list[PendingRequest]) -> None:
        if self.failures > _FIRST_ATTEMPTS:
            for request in failed:
                request.first = False
        self._ahead.extendleft(request for request in reversed(failed) if request.first)
        for request in failed:
            if request.trial:
                self._trials.append(request)
            elif not request.first:
                # A list that met a busy peer must not wait behind thousands of single stations.
                busy = request.answer is not None and request.answer.cause in BUSY
                early = busy and request.batch.station is None
                (self._ready if early else self._again).append(request)

    def on_link_down(self) -> list[PendingRequest]:
        """Returns the requests that will now never be answered, which wait again."""
        burst, self.burst = self.burst, []
        self._requeue(burst)
        self._trials.clear()
        self.overdue.clear()
        return burst

    def wake(self) -> None:
        self.not_before = 0.0
