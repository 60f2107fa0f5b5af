"""Keeps each organisation to its share of the work that requests put on the warning process."""

from noroshi.console.limits import PACE_WINDOW_S
from noroshi.store.refusals import TooMany
from noroshi.wording.text import Wording


class RateLimiter:
    """Allows each organisation `most` starts within the window."""

    def __init__(self, refusal: Wording, most: int) -> None:
        self._refusal, self._most = refusal, most
        self._begun: dict[str, list[float]] = {}

    def begin(self, organisation: str | None, now: float) -> None:
        """An administrator, who has no organisation, is not limited."""
        if organisation is None:
            return
        recent = [at for at in self._begun.get(organisation, ()) if now - at < PACE_WINDOW_S]
        if len(recent) >= self._most:
            raise TooMany("too_many", self._refusal(most=self._most, seconds=PACE_WINDOW_S))
        self._begun[organisation] = [*recent, now]
