"""Judges whether an open DMDATA socket is still sent what we asked for.

When one classification's contract ends, its telegrams stop and the socket stays open. Renewing
brings them back only on a new socket. Times are monotonic, and are passed in.
"""

from noroshi.backoff import Backoff
from noroshi.feeds.dmdata.codes import (
    ALARMING,
    CLASSIFICATION_OF,
    DELIVERY_TEST,
    types_received,
)
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.limits import MAX_DELIVERY_TEST_GAP_S
from noroshi.wording.feeds import DmdataText
from noroshi.wording.text import CodedText, joined

_LONGEST_RETRY_S = 3600.0


class DmdataGrants:
    def __init__(self, settings: DmdataSettings, first_retry_s: float) -> None:
        self._wanted = frozenset(settings.classifications)
        received = types_received(settings)
        self._needed = frozenset(CLASSIFICATION_OF[kind] for kind in received & ALARMING)
        self._wants_test = settings.tests and DELIVERY_TEST in received
        self._withheld: frozenset[str] = frozenset()  # from this socket, as it started
        self._lapsed: frozenset[str] = frozenset()  # by the latest list of contracts
        self._renewed: frozenset[str] = frozenset()  # since this socket started
        self._backoff = Backoff(first_retry_s, _LONGEST_RETRY_S)
        self._retry_s = first_retry_s
        self._started = self._counted_from = 0.0
        self._untested_s = 0.0  # on earlier sockets. No test can come while none is open.

    @property
    def missing(self) -> frozenset[str]:
        return self._withheld | self._lapsed | self._renewed

    def socket_started(self, now: float, *granted: frozenset[str] | None) -> None:
        """`granted` is what the ticket and the start message each name, if they do."""
        self._withheld = frozenset().union(*(self._wanted - g for g in granted if g is not None))
        self._renewed = frozenset()
        self._started = self._counted_from = now
        if not self._withheld:
            self._retry_s = self._backoff.first_s

    def socket_ended(self, now: float) -> None:
        self._untested_s = self._without_test_s(now)

    def contracts_listed(self, valid: frozenset[str] | None) -> None:
        """None means that the key may not list them, so the last answer no longer counts."""
        lapsed = frozenset() if valid is None else self._wanted - valid
        self._renewed |= self._lapsed - lapsed
        self._lapsed = lapsed

    def test_arrived(self, now: float) -> None:
        self._untested_s, self._counted_from = 0.0, now

    def trouble(self, now: float) -> CodedText:
        found = [DmdataText.NOT_GRANTED(classification=name) for name in sorted(self.missing)]
        if self._test_overdue(now):
            found.append(DmdataText.TEST_MISSING(kind=DELIVERY_TEST))
        if not self._needed:
            found.append(DmdataText.NOTHING_ACTED_ON())
        return joined(found)

    def can_warn(self, now: float) -> bool:
        return bool(self._needed) and not (self._needed & self.missing or self._test_overdue(now))

    def take_reason_to_restart(self, now: float) -> str:
        """Why a new socket should be started now, or nothing. Each leaves a short gap."""
        open_s = now - self._started
        if self._renewed:
            return f"the contract for {', '.join(sorted(self._renewed))} may have been renewed"
        if self._withheld - self._lapsed and open_s >= self._retry_s:
            self._retry_s = self._backoff.after_waiting(self._retry_s)
            return f"asking again for {', '.join(sorted(self._withheld))}"
        # As the test falls overdue, and again whenever a socket has gone as long without one.
        if self._test_overdue(now) and (
            self._untested_s <= MAX_DELIVERY_TEST_GAP_S or open_s > MAX_DELIVERY_TEST_GAP_S
        ):
            return f"the hourly test, {DELIVERY_TEST}, is overdue"
        return ""

    def _without_test_s(self, now: float) -> float:
        expected = self._wants_test and CLASSIFICATION_OF[DELIVERY_TEST] not in self.missing
        return self._untested_s + now - self._counted_from if expected else 0.0

    def _test_overdue(self, now: float) -> bool:
        return self._without_test_s(now) > MAX_DELIVERY_TEST_GAP_S
