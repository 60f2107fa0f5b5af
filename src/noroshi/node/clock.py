"""Watches the system clock: against the monotonic clock, and against the feed's own times."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from noroshi.engine.engine import Receipt
from noroshi.feeds.telegram import Telegram
from noroshi.health import Health
from noroshi.wording.node import NodeText

STEP_S = 1.0
# JMA's times are to the second, and a feed adds a little.
TRUSTED_OFFSET_S = 10.0
_STEP_SHOWN_S = 600.0
# One late or misdated telegram, or one burst of them, counts against the clock for this long.
UNCONFIRMED_S = 600.0
# Two that are this far apart, and agree on the offset, count until another contradicts them.
_APART_S = 60.0
_KEPT_OFFSETS = 3
# A cache between us and a provider can give a date that is a minute old.
_PROVIDER_TOLERANCE_S = 90.0
_SINCE_BOOT = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def _elapsed() -> float:
    """Counts through a suspend where it can: that time has really passed, and is no step."""
    return time.clock_gettime(_SINCE_BOOT)


def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


class _Offset(NamedTuple):
    """Our time less one telegram's."""

    seconds: float
    seen: float  # by `_elapsed`


class ClockMonitor:
    """Gives the node's time, notices steps of the system clock, and estimates its error."""

    def __init__(self) -> None:
        self._base = time.time() - _elapsed()
        self._boot = _boot_id()
        self._last_step: tuple[float, float] | None = None  # monotonic time, seconds
        self._offsets: deque[_Offset] = deque(maxlen=_KEPT_OFFSETS)
        self.provider_offsets: Callable[[], list[float | None]] = list

    def now(self) -> float:
        """The node's time. It follows a step only within `step`, so never in mid-decision."""
        return self._base + _elapsed()

    def step(self) -> float:
        """By how much the clock has been set since the last call; 0 if it has just run."""
        before, wall, after = _elapsed(), time.time(), _elapsed()
        if after - before > STEP_S / 10:
            return 0.0  # we were paused between the readings
        # The least change that fits the readings, so that the node's time does not jitter.
        base = min(max(self._base, wall - after), wall - before)
        step, self._base = base - self._base, base
        if abs(step) < STEP_S:
            return 0.0
        self._last_step = after, step
        # The offsets move with the clock, so that a wrong or corrected clock shows at once.
        self._offsets = deque((_Offset(s + step, seen) for s, seen in self._offsets), _KEPT_OFFSETS)
        return step

    def saved(self) -> dict[str, Any]:
        """Which clock the journal's times are by."""
        return {"boot": self._boot, "base": self._base}

    def step_since(self, saved: Mapping[str, Any], last_at: float) -> float:
        """By how much the clock was set since an earlier run, whose last record has that time."""
        if self._boot and saved.get("boot") == self._boot:
            step = self._base - float(saved["base"])
        else:
            # After a reboot, a step forward looks just like a long absence.
            step = min(0.0, self.now() - last_at)
        return step if abs(step) >= STEP_S else 0.0

    def observe_telegram(self, telegram: Telegram, receipt: Receipt) -> None:
        if receipt.report and not telegram.catch_up:
            offset_s = telegram.received - receipt.report.heading.issued.timestamp()
            self.observe(offset_s, withheld=receipt.decision.too_old)

    def observe(self, offset_s: float, *, withheld: bool) -> None:
        """Our time when a live telegram arrived, less its issue time."""
        agreeing = [o for o in self._offsets if abs(o.seconds - offset_s) <= TRUSTED_OFFSET_S]
        # A warning lost to its age, or two telegrams in a row that agree, outweigh older evidence.
        if withheld or (agreeing and agreeing[-1] is self._offsets[-1]):
            self._offsets = deque(agreeing, _KEPT_OFFSETS)
        self._offsets.append(_Offset(offset_s, _elapsed()))

    def _provider_offset_s(self) -> float | None:
        """Our time less the providers' own, if all that tell theirs show ours to be wrong."""
        known = [offset for offset in self.provider_offsets() if offset is not None]
        least = min(known, key=abs, default=0.0)
        return least if abs(least) > _PROVIDER_TOLERANCE_S else None

    @property
    def offset_s(self) -> float | None:
        if provider := self._provider_offset_s():
            return provider
        # One late telegram says nothing of the clock; the quickest of the last few does.
        return min((offset.seconds for offset in self._offsets), key=abs, default=None)

    def too_fast(self, age_limit_s: float) -> bool:
        """Whether a warning issued now would be withheld as older than that."""
        if (self.offset_s or 0.0) <= age_limit_s:
            return False
        if self._provider_offset_s():
            return True
        newest = max(self._offsets[-1].seen, self._last_step[0] if self._last_step else 0.0)
        return _elapsed() - newest < UNCONFIRMED_S or any(
            abs(one.seconds - other.seconds) <= TRUSTED_OFFSET_S
            and other.seen - one.seen > _APART_S
            for one, other in combinations(self._offsets, 2)
        )

    def health(self) -> Health:
        offset = self.offset_s
        if offset is not None and abs(offset) > TRUSTED_OFFSET_S:
            detail = (
                NodeText.CLOCK_AHEAD(seconds=offset)
                if offset > 0
                else NodeText.CLOCK_BEHIND(seconds=-offset)
            )
            return Health("clock", "clock", "degraded", detail)
        if self._last_step and _elapsed() - self._last_step[0] < _STEP_SHOWN_S:
            return Health(
                "clock", "clock", "degraded", NodeText.CLOCK_STEPPED(seconds=self._last_step[1])
            )
        detail = (
            NodeText.CLOCK_UNCOMPARED() if offset is None else NodeText.CLOCK_OFFSET(seconds=offset)
        )
        return Health("clock", "clock", "ok", detail)
