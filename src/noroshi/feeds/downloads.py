"""What DMDATA's list and Atom share in downloading telegrams: what counts, and when to retry."""

import asyncio
import re
from dataclasses import dataclass

from noroshi.errors import InputError
from noroshi.feeds.limits import (
    MAX_DOCUMENT_ATTEMPTS,
    MAX_HOLD_BACK_S,
    MAX_INFORMATION_LOOK_BACK_S,
    MAX_RETRY_AFTER_S,
    MAX_WARNING_LOOK_BACK_S,
)
from noroshi.feeds.web_feed import LinkError
from noroshi.reports.read import telegram_text
from noroshi.wording.feeds import FeedsText
from noroshi.wording.text import NO_TEXT, CodedText

TSUNAMI_WARNING_KINDS = ("VTSE41", "VTSE40")
TSUNAMI_INFORMATION_KIND = "VTSE51"

_ROOT = re.compile(rb"<(?:\w+:)?Report[\s>]")


def look_back_s(kind: str) -> float:
    """The age up to which a missed telegram of this kind is worth a download."""
    return MAX_WARNING_LOOK_BACK_S if kind in TSUNAMI_WARNING_KINDS else MAX_INFORMATION_LOOK_BACK_S


async def require_telegram(body: bytes) -> None:
    """An error page sent with HTTP 200 is a failed download. A faulty telegram is not."""
    try:
        found = _ROOT.search(await asyncio.to_thread(telegram_text, body))
    except InputError:
        found = None
    if not found:
        raise LinkError(FeedsText.NOT_A_TELEGRAM())


@dataclass(slots=True)
class DownloadFailures:
    """The failed downloads of one telegram. Times are monotonic."""

    kind: str
    count: int = 0
    first: float = 0.0
    next_try: float = 0.0
    cause: CodedText = NO_TEXT

    def add(self, cause: CodedText, now: float) -> None:
        """Attempts follow at the caller's own pace at first, and then ever further apart."""
        self.first = self.first if self.count else now
        self.count, self.cause = self.count + 1, cause
        failing_s = now - self.first
        # No delay for tsunami telegrams, or a warning could be fetched before its lift.
        urgent = self.kind in TSUNAMI_WARNING_KINDS and failing_s < MAX_INFORMATION_LOOK_BACK_S
        if self.count >= MAX_DOCUMENT_ATTEMPTS and not urgent:
            self.next_try = now + min(failing_s, MAX_RETRY_AFTER_S)

    def holds_back_older(self, now: float) -> bool:
        """It may be the lift of an older warning. But that may stand, so the wait is short."""
        return (
            self.kind in TSUNAMI_WARNING_KINDS
            and self.count < MAX_DOCUMENT_ATTEMPTS
            and now - self.first < MAX_HOLD_BACK_S
        )
