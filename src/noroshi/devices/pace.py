"""How soon, and how many at once, a receiver may be sent messages. No sockets and no clocks."""

from collections.abc import Callable

# However long a receiver asks to be left alone, what it has not yet seen is offered after this.
_LONGEST_WAIT_OF_NEWS_S = 10.0
# So that one request that hangs does not hold up a new alarm.
_FEWEST_AT_ONCE = 4


class Pace:
    """Failures halve the number at once, and each success adds one. While a receiver fails, one
    retry at a time finds out whether it is back, however many messages wait for it."""

    def __init__(self, most_at_once: int, wait_after: Callable[[int], float]) -> None:
        self.at_once = self._most = most_at_once
        self.failures = 0  # in a row; those within one wait count once
        self.news_at = self.retry_at = 0.0  # no first attempt, and no retry, before these
        self.asked_until = 0.0  # by Retry-After
        self._wait_after = wait_after

    def succeeded(self) -> None:
        self.failures, self.retry_at = 0, self.asked_until
        if self.at_once < self._most:
            self.at_once += 1

    def failed(self, now: float, retry_after_s: float = 0.0) -> None:
        self.at_once = max(self.at_once // 2, min(self._most, _FEWEST_AT_ONCE))
        if now >= self.retry_at or not self.failures:
            self.failures += 1
            self.retry_at = now + self._wait_after(self.failures)
        if retry_after_s:
            self.asked_until = now + retry_after_s
            self.news_at = now + min(retry_after_s, _LONGEST_WAIT_OF_NEWS_S)
        self.retry_at = max(self.retry_at, self.asked_until)

    def rested(self) -> None:
        """Nothing waits any more, so the next event starts at full speed."""
        self.succeeded()
        self.at_once = self._most
