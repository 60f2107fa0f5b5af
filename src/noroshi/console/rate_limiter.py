"""Keeps each organisation to its share of the work that requests put on the warning process."""

from noroshi.console.limits import PACE_WINDOW_S
from noroshi.web.problems import TooMany


class RateLimiter:
    def __init__(self, what: str, most: int) -> None:
        self._what, self._most = what, most
        self._begun: dict[str, list[float]] = {}

    def begin(self, organisation: str | None, now: float) -> None:
        """An administrator, who has no organisation, is not held back."""
        if organisation is None:
            return
        recent = [at for at in self._begun.get(organisation, ()) if now - at < PACE_WINDOW_S]
        if len(recent) >= self._most:
            cause = f"an organisation may start {self._most} {self._what} in {PACE_WINDOW_S:.0f} s"
            raise TooMany("too_many", cause)
        self._begun[organisation] = [*recent, now]
