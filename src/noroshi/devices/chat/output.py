"""Tells people by chat or e-mail: one message for an occasion, however many sites it alarms.

An update follows at once if the worst figure rises, or a tsunami is warned of anew. Other news,
such as a further site, is gathered into an update now and then.
"""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from typing import NamedTuple

from noroshi.devices import limits
from noroshi.devices.base_settings import BaseOutput, require_extra
from noroshi.devices.chat.mail import MailSender
from noroshi.devices.chat.services import ChatSender, HttpSender
from noroshi.devices.chat.settings import Chat, ChatService
from noroshi.devices.chat.text import compose
from noroshi.devices.output import (
    AlarmKey,
    DeliveryResult,
    DeviceHealth,
    FinalError,
    Output,
    OutputContext,
    retry_after_of,
)
from noroshi.devices.pace import Pace
from noroshi.devices.posting import wait_after
from noroshi.devices.queued_output import OVERTAKEN_BY
from noroshi.devices.told import Occasion, Told, severity
from noroshi.errors import InputError
from noroshi.sites.signals import Hazard, Signal, SignalKind
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText
from noroshi.wording.text import NO_TEXT, CodedText, quoted

# A step's signals come over many turns of the loop. They are gathered until none has come for the
# first of these, and for the second at most.
_QUIET_S, _LONGEST_GATHERING_S = 0.05, 2.0
_BETWEEN_UPDATES_S = 15.0
_BEFORE_EXPIRY_S = 1.0
_ALREADY_TOLD, _END_NOT_TOLD = OutputsText.ALREADY_TOLD(), OutputsText.END_NOT_TOLD()


class _Untold(NamedTuple):
    signal: Signal
    until: float


class _Sent(NamedTuple):
    at: float
    worst: int
    decided: float  # the time of its signals


def _is_urgent(group: list[Signal], last: _Sent) -> bool:
    """Tsunami telegrams are few, so the news of each goes at once."""
    if group[0].hazard is Hazard.TSUNAMI and any(signal.at != last.decided for signal in group):
        return True
    return max(map(severity, group)) > last.worst


def sender_for(settings: Chat) -> ChatSender:
    """It reads the secrets, and contacts nothing. Raises InputError."""
    try:
        if settings.service is ChatService.APPRISE:
            require_extra("chat", "apprise")
            from noroshi.devices.chat.through_apprise import AppriseSender

            return AppriseSender(settings)
        return (MailSender if settings.service is ChatService.EMAIL else HttpSender)(settings)
    except ValueError as error:
        raise InputError(quoted(error)) from None


class ChatOutput(Output):
    settings: Chat
    uses_tls = True

    @classmethod
    def load(cls, settings: BaseOutput) -> None:
        super().load(settings)
        if isinstance(settings, Chat) and settings.service is ChatService.APPRISE:
            with contextlib.suppress(InputError):  # making it will say which output is wrong
                sender_for(settings)  # Apprise loads its plugins on first use

    def __init__(self, settings: Chat, context: OutputContext) -> None:
        super().__init__(context)
        self.settings = settings
        self.condition = DeviceHealth(DevicesText.AT_OUTPUT(output=settings.label))
        self.condition.good(DevicesText.NOTHING_SENT())
        self._sender = sender_for(settings)
        self._untold: dict[AlarmKey, _Untold] = {}
        self._sending: dict[AlarmKey, _Untold] = {}
        self._told = Told(by_site=True)
        self._sent: dict[Occasion, _Sent] = {}
        self._pace = Pace(1, wait_after)
        self._failed: set[tuple[Occasion, SignalKind]] = set()  # since the last success
        self._wake, self._idle = asyncio.Event(), asyncio.Event()
        self._is_closing = False
        self._task: asyncio.Task[None] | None = None

    def raised(self, signal: Signal, until: float) -> None:
        if signal.resumed:
            self.context.report(signal, DeliveryResult.SKIPPED, DevicesText.NOT_REPEATED())
        else:
            self._add(signal, until)

    def released(self, signal: Signal) -> None:
        self._told.forget(AlarmKey.of(signal))
        if signal.kind is SignalKind.CANCEL or signal.hazard is Hazard.TSUNAMI:
            self._add(signal, time.monotonic() + signal.expires - self.context.clock())
        else:
            self._overtake(signal)
            self.context.report(signal, DeliveryResult.SKIPPED, _END_NOT_TOLD)

    def _add(self, signal: Signal, until: float) -> None:
        self._overtake(signal)
        self._untold[AlarmKey.of(signal)] = _Untold(signal, until)
        self._idle.clear()
        self._wake.set()

    def _overtake(self, newer: Signal) -> None:
        if older := self._untold.pop(AlarmKey.of(newer), None):
            failed = self.condition.level == "down"
            outcome = DeliveryResult.FAILED if failed else DeliveryResult.SKIPPED
            self.context.report(older.signal, outcome, OVERTAKEN_BY[newer.kind])

    def start(self) -> None:
        self._task = self._task or asyncio.create_task(self._run())

    async def _run(self) -> None:
        while True:
            gathered_by = time.monotonic() + _LONGEST_GATHERING_S
            while self._wake.is_set() and time.monotonic() < gathered_by:
                self._wake.clear()
                await asyncio.sleep(_QUIET_S)
            now = time.monotonic()
            groups = [(self._due(group), group) for group in self._groups(now)]
            if ready := [group for due, group in groups if due <= now]:
                # Real before drill, and alarms before their ends.
                first = min(ready, key=lambda g: (g[0].drill, g[0].kind is not SignalKind.ALARM))
                await self._send(first)
                continue
            if not groups:
                self._failed.clear()
                self._pace.rested()
                self._idle.set()
            ends = (untold.until for untold in self._untold.values())
            wait_s = min((*(due for due, _ in groups), *ends), default=now + 3600) - now
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(max(_QUIET_S, wait_s)):
                    await self._wake.wait()

    def _groups(self, now: float) -> list[list[Signal]]:
        """What is still worth telling, by message. The rest is given its result."""
        live, groups = self.live(), defaultdict[tuple[Occasion, SignalKind], list[Signal]](list)
        in_tsunami = {a.signal.site for a in live.values() if a.signal.hazard is Hazard.TSUNAMI}
        gave_up = DevicesText.GAVE_UP(cause=self.condition.detail or DevicesText.EXPIRED_IN_QUEUE())
        for key, (signal, until) in list(self._untold.items()):
            outcome, alarm = DeliveryResult.SKIPPED, signal.kind is SignalKind.ALARM
            if until <= now:
                outcome, reason = DeliveryResult.FAILED, gave_up
            elif alarm and signal.drill and self.is_live(drill=False):
                reason = DevicesText.DRILL_ENDED()
            elif alarm and not self._told.is_news(signal, live):
                reason = _ALREADY_TOLD
            elif not alarm and signal.hazard is Hazard.TSUNAMI and signal.site in in_tsunami:
                reason = DevicesText.OTHER_ALARM_LIVE()
            else:
                groups[Occasion.of(signal), signal.kind].append(signal)
                continue
            del self._untold[key]
            self.context.report(signal, outcome, reason)
        return list(groups.values())

    def _last_sent(self, group: list[Signal]) -> _Sent | None:
        is_alarm = group[0].kind is SignalKind.ALARM and group[0].hazard is not Hazard.TEST
        return self._sent.get(Occasion.of(group[0])) if is_alarm else None

    def _due(self, group: list[Signal]) -> float:
        due, last = -math.inf, self._last_sent(group)
        if last and not (_is_urgent(group, last) or self._is_closing):
            first_end = min(self._untold[AlarmKey.of(signal)].until for signal in group)
            due = min(last.at + _BETWEEN_UPDATES_S, first_end - _BEFORE_EXPIRY_S)
        is_tried = (Occasion.of(group[0]), group[0].kind) in self._failed
        return max(due, self._pace.retry_at if is_tried else self._pace.news_at)

    async def _send(self, group: list[Signal]) -> None:
        occasion, last = Occasion.of(group[0]), self._last_sent(group)
        self._sending = {key: self._untold.pop(key) for key in map(AlarmKey.of, group)}
        try:
            language, escape = self.settings.language, self._sender.escape
            await self._sender.send(compose(group, language, escape, is_update=last is not None))
        except Exception as error:
            self.condition.bad(error)
            if not isinstance(error, FinalError):
                self._pace.failed(time.monotonic(), retry_after_of(error))
                self._failed.add((occasion, group[0].kind))
                self._take_back()
            self._finish_sending(DeliveryResult.FAILED, self.condition.detail)
            return
        self.condition.good()
        self._pace.succeeded()
        self._failed.clear()
        self._sent.pop(occasion, None)
        if group[0].kind is SignalKind.ALARM:
            worst = max(*map(severity, group), last.worst if last else 0)
            self._sent[occasion] = _Sent(time.monotonic(), worst, group[-1].at)
            if len(self._sent) > limits.MAX_EVENTS:
                del self._sent[next(iter(self._sent))]
            live = self.live()
            for signal in group:
                self._told.note(signal, live)
        self._finish_sending(DeliveryResult.DELIVERED)

    def _take_back(self) -> None:
        """What failed waits again, unless a later signal of its alarm came meanwhile."""
        live = self.live()
        for key, untold in list(self._sending.items()):
            if key not in self._untold and (key in live) == (
                untold.signal.kind is SignalKind.ALARM
            ):
                self._untold[key] = self._sending.pop(key)

    def _finish_sending(self, outcome: DeliveryResult, detail: CodedText = NO_TEXT) -> None:
        sent, self._sending = self._sending, {}
        for signal, _ in sent.values():
            self.context.report(signal, outcome, detail)

    def _give_up(self, cause: CodedText) -> None:
        untold, self._untold = self._untold, {}
        for signal, _ in untold.values():
            self.context.report(signal, DeliveryResult.FAILED, cause)

    def hand_over(self, successor: Output) -> None:
        super().hand_over(successor)
        self._give_up(DevicesText.CHANGED_FIRST())

    async def close(self) -> None:
        if self._task:
            if (self._untold or self._sending) and self.condition.level != "down":
                self._is_closing = True
                self._wake.set()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(limits.MAX_CLOSING_S):
                        await self._idle.wait()
            self._task.cancel()
            await asyncio.wait([self._task])
        self._finish_sending(DeliveryResult.FAILED, DevicesText.CLOSED_FIRST())
        self._give_up(DevicesText.CLOSED_FIRST())
        await self._sender.close()
