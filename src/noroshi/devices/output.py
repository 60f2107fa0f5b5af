"""What every output shares: which alarms are live on it, and which signals it skips.

Deadlines are moved to the monotonic clock on receipt, so a stepped clock holds no contact.
"""

import logging
import math
import os
import socket
import ssl
import time
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from noroshi.backoff import Backoff
from noroshi.devices import limits
from noroshi.devices.base_settings import BaseOutput
from noroshi.errors import InputError
from noroshi.health import Health, Level
from noroshi.sites.signals import Signal, SignalKind
from noroshi.wording.devices import DevicesText
from noroshi.wording.text import NO_TEXT, CodedText, quoted

log = logging.getLogger(__name__)

# Their errno is not the system's.
_OWN_NUMBERS = (ssl.SSLError, socket.gaierror)
_URGENT_BACKOFF = Backoff(0.05, 0.5)
_IDLE_BACKOFF = Backoff(0.05, 5.0)

REPEAT = DevicesText.REPEAT()  # which says nothing of whether the first was delivered

Clock = Callable[[], float]


class DeliveryResult(StrEnum):
    DELIVERED = "delivered"  # the device confirmed it
    FAILED = "failed"  # given up
    SKIPPED = "skipped"  # not sent, on purpose


class DeviceError(Exception):
    """A device refused, or answered nonsense."""

    def __init__(self, cause: CodedText, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s  # how long it asked to be left alone


class FinalError(DeviceError):
    """A failure that trying again would not mend."""


def retry_after_of(error: BaseException) -> float:
    return error.retry_after_s if isinstance(error, DeviceError) else 0.0


@dataclass(frozen=True, slots=True)
class OutputContext:
    """The clock that signals are dated by, and where results go."""

    clock: Clock
    on_result: Callable[[Signal, DeliveryResult, CodedText, float], None]

    def report(self, signal: Signal, outcome: DeliveryResult, detail: CodedText = NO_TEXT) -> None:
        try:
            self.on_result(signal, outcome, detail, self.clock())
        except Exception:  # a failing journal must not stop a device
            log.exception("could not record the result of signal %s", signal.id)


def explain(error: BaseException) -> CodedText:
    """The cause of a failure, as health and the journal show it."""
    if isinstance(error, TimeoutError):
        return DevicesText.NO_ANSWER()
    if isinstance(error, OSError) and error.errno and not isinstance(error, _OWN_NUMBERS):
        return quoted(os.strerror(error.errno).lower())
    if error.args and isinstance(error.args[0], CodedText):
        return error.args[0]
    return quoted(str(error) or type(error).__name__)


def retry_delay(failures: int, *, urgent: bool) -> float:
    """Short while an alarm waits, and longer for a device that is offline with none."""
    return (_URGENT_BACKOFF if urgent else _IDLE_BACKOFF).after(failures)


@cache
def system_tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def client_tls(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else system_tls()
    except OSError as error:
        raise InputError(DevicesText.CANNOT_LOAD_CA(cause=error.strerror), source=ca_file) from None


class DeviceHealth:
    """A device's health. Each change is logged once."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.level: Level = "degraded"
        self.detail = DevicesText.NOT_REACHED()

    def good(self, detail: CodedText = NO_TEXT) -> None:
        if self.level == "down":
            log.info("%s is back", self.name)
        self.level, self.detail = "ok", detail

    def bad(self, error: BaseException) -> None:
        if self.level != "down":
            log.warning("%s is down: %s", self.name, explain(error))
        self.level, self.detail = "down", explain(error)


class AlarmKey(NamedTuple):
    site: str
    alarm: str
    drill: bool  # part of the key, so that no drill can release a real alarm

    @classmethod
    def of(cls, signal: Signal) -> "AlarmKey":
        return tuple.__new__(cls, (signal.site, signal.alarm, signal.drill))  # twice as quick


class LiveAlarm(NamedTuple):
    signal: Signal
    until: float


class Output(ABC):
    """The base of every kind of output. A subclass acts on `raised` and `released`."""

    settings: BaseOutput
    condition: DeviceHealth
    uses_tls = False  # if so, the system's certificates are loaded beforehand, off the loop

    @classmethod
    def load(cls, settings: BaseOutput) -> None:
        """The slow part of making one. It is called beforehand, off the loop."""
        if cls.uses_tls:
            system_tls()

    def __init__(self, context: OutputContext) -> None:
        self.context = context
        self._alarms: dict[AlarmKey, LiveAlarm] = {}
        self._first_end = math.inf
        self._drilling = False
        self._seen: OrderedDict[tuple[AlarmKey, str, SignalKind], float] = OrderedDict()

    def live(self) -> dict[AlarmKey, LiveAlarm]:
        """All real, or all of drills: a real alarm ends the drills and keeps new ones out."""
        if (now := time.monotonic()) >= self._first_end:
            self._alarms = {key: alarm for key, alarm in self._alarms.items() if alarm.until > now}
            self._first_end = min((a.until for a in self._alarms.values()), default=math.inf)
        return self._alarms

    def next_end(self) -> float:
        """No live alarm runs out before this. With none live, it is the past."""
        return self._first_end if self.live() else 0.0

    def is_live(self, *, drill: bool) -> bool:
        return bool(self.live()) and self._drilling == drill

    def signal(self, signal: Signal) -> None:
        key, now = AlarmKey.of(signal), self.context.clock()
        if reason := self._refusal(signal, key, now):
            self.context.report(signal, DeliveryResult.SKIPPED, reason)
            return
        self._seen[key, signal.id, signal.kind] = signal.expires
        most = limits.MAX_REMEMBERED_AT_A_SITE if self.settings.site else limits.MAX_REMEMBERED
        if len(self._seen) > most:
            self._seen.popitem(last=False)
        if signal.kind is SignalKind.ALARM:
            if self._drilling != signal.drill:
                self._alarms, self._drilling = {}, signal.drill
            until = time.monotonic() + signal.expires - now
            self._alarms[key] = LiveAlarm(signal, until)
            if until < self._first_end:
                self._first_end = until
            self.raised(signal, until)
        else:
            if ended := self._alarms.pop(key, None):
                # Its rule may come back, after a mistaken reload, and raise it again.
                self._seen.pop((key, ended.signal.id, SignalKind.ALARM), None)
            self.released(signal)

    def _refusal(self, signal: Signal, key: AlarmKey, now: float) -> CodedText:
        if signal.drill and not self.settings.drills:
            return DevicesText.NO_DRILLS()
        alarm = signal.kind is SignalKind.ALARM
        earlier = self._seen.get((key, signal.id, signal.kind))
        # The rules prolong a live alarm by sending it again, resumed, with another end.
        prolongs = signal.resumed and key in self.live() and earlier != signal.expires
        if earlier is not None and not (prolongs if alarm else key in self.live()):
            return REPEAT
        if alarm and signal.expires <= now:
            return DevicesText.ALREADY_OVER()
        if alarm and signal.drill and self.is_live(drill=False):
            return DevicesText.REAL_ALARM_LIVE()
        return NO_TEXT

    def hand_over(self, successor: "Output") -> None:
        """Its settings have changed. The successor is sent the live and pending signals."""
        self._alarms = {}

    def release_all(self) -> None:
        """It is being removed, so the rules' own releases will no longer find it."""
        now = self.context.clock()
        for signal, _ in list(self.live().values()):
            release = f"{signal.alarm}/removed-{signal.expires:.0f}"
            self.signal(signal._replace(id=release, kind=SignalKind.CLEAR, at=now, resumed=False))

    def health(self) -> Health:
        return Health("device", self.settings.label, self.condition.level, self.condition.detail)

    @abstractmethod
    def raised(self, signal: Signal, until: float) -> None: ...

    @abstractmethod
    def released(self, signal: Signal) -> None: ...

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    async def close(self) -> None: ...
