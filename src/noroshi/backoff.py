"""How long to wait before trying again. Every retry loop takes its waits from here."""

import random
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Backoff:
    """Waits that double from `first_s` up to `longest_s`."""

    first_s: float
    longest_s: float

    def after(self, failures: int) -> float:
        """The wait after so many failures in a row, counted from 1."""
        return min(self.first_s * 2.0 ** min(failures - 1, 32), self.longest_s)

    def after_waiting(self, wait_s: float) -> float:
        """The wait that follows one of `wait_s`, for a loop whose back-off changes as it goes."""
        return min(2 * wait_s, self.longest_s)


class Reconnection:
    """A link's waits between attempts, with jitter so that nodes do not return in step."""

    def __init__(self, backoff: Backoff) -> None:
        self._backoff = backoff
        self._failures = 0

    def after(self, lasted_s: float = 0.0) -> float:
        """The wait after an attempt. Only a link that lasted starts the doubling afresh."""
        self._failures = 1 if lasted_s > self._backoff.longest_s else self._failures + 1
        return self._backoff.after(self._failures) * random.uniform(0.5, 1.0)
