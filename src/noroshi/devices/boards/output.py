"""A lamp, buzzer or relay as an output: held while any alarm is live, or pulsed."""

import math
import time
from dataclasses import dataclass

from noroshi.devices import limits
from noroshi.devices.boards.board import Boards
from noroshi.devices.boards.protocols import OFF, Drives, drives_of
from noroshi.devices.boards.settings import BoardSettings
from noroshi.devices.output import AlarmKey, DeliveryResult, Output, OutputContext
from noroshi.health import Health
from noroshi.sites.signals import Signal, SignalKind
from noroshi.wording.devices import BoardsText, DevicesText
from noroshi.wording.text import NO_TEXT, CodedText

# A release is retried for ever, but is reported as failed after this long.
_RELEASE_REPORTED_S = 30.0


@dataclass(frozen=True, slots=True)
class _Waiting:
    signal: Signal
    until: float


class BoardOutput(Output):
    settings: BoardSettings

    def __init__(self, settings: BoardSettings, context: OutputContext, boards: Boards) -> None:
        super().__init__(context)
        self.settings = settings
        self._on = drives_of(settings)
        self._on_for_drill = {n: drive._replace(drill=True) for n, drive in self._on.items()}
        self._off = dict.fromkeys(self._on, OFF)
        self._waiting: list[_Waiting] = []  # for the board's confirmation
        # A pulse is timed from when the board confirmed it, so a slow start does not eat it.
        self._pulses: dict[AlarmKey, float] = {}
        self._boards = boards
        self._board = boards.join(self, settings)
        self.condition = self._board.condition

    def raised(self, signal: Signal, until: float) -> None:
        if signal.resumed and self.settings.mode == "pulse":
            self.context.report(signal, DeliveryResult.SKIPPED, BoardsText.PULSE_NOT_REPEATED())
        else:
            self._wait(signal, until)

    def released(self, signal: Signal) -> None:
        if signal.kind is SignalKind.CANCEL:
            self._pulses.pop(AlarmKey.of(signal), None)
        pulses = signal.kind is SignalKind.CANCEL and self.settings.pulse_on_cancel
        life_s = signal.expires - self.context.clock() if pulses else _RELEASE_REPORTED_S
        self._wait(signal, time.monotonic() + life_s)

    def _starts_pulse(self, waiting: _Waiting, now: float) -> bool:
        signal = waiting.signal
        if signal.kind is SignalKind.ALARM:
            return self.settings.mode == "pulse" and AlarmKey.of(signal) in self.live()
        on_cancel = signal.kind is SignalKind.CANCEL and self.settings.pulse_on_cancel
        return on_cancel and not signal.drill and now < waiting.until and not self.live()

    def _wait(self, signal: Signal, until: float) -> None:
        if len(self._waiting) < limits.MAX_WAITING:
            self._waiting.append(_Waiting(signal, until))
        else:
            self.context.report(signal, DeliveryResult.FAILED, BoardsText.TOO_MANY_SIGNALS())
        self._board.wake()

    def wanted(self, now: float) -> Drives:
        causes = [key for key, end in self._pulses.items() if end > now]
        causes += [AlarmKey.of(w.signal) for w in self._waiting if self._starts_pulse(w, now)]
        if self.settings.mode == "hold":
            causes += self.live()
        if not causes:
            return self._off
        return self._on_for_drill if all(key.drill for key in causes) else self._on

    def next_change(self, now: float) -> float:
        ends = [*self._pulses.values(), *(alarm.until for alarm in self._alarms.values())]
        ends += [each.until for each in self._waiting]
        return min((end for end in ends if end > now), default=math.inf)

    def settled(self, confirmed: Drives, now: float) -> None:
        closed = all(confirmed.get(channel, OFF).level for channel in self._on)
        known = all(channel in confirmed for channel in self._on)
        wanted = bool(self._waiting) and self._board.is_wanted(self._on, now)
        waiting, self._waiting = self._waiting, []
        for each in waiting:
            signal, key = each.signal, AlarmKey.of(each.signal)
            if self._starts_pulse(each, now):
                if closed:
                    self._pulses[key] = now + self.settings.pulse_s
                    self.context.report(signal, DeliveryResult.DELIVERED)
                else:
                    self._waiting.append(each)
            elif signal.kind is not SignalKind.ALARM:
                if known and (not closed or wanted):
                    detail = BoardsText.STILL_ACTIVE() if closed else NO_TEXT
                    self.context.report(signal, DeliveryResult.DELIVERED, detail)
                elif now >= each.until:
                    self._fail(signal, BoardsText.RELEASE_UNCONFIRMED())
                else:
                    self._waiting.append(each)
            elif closed:
                self.context.report(signal, DeliveryResult.DELIVERED)
            elif key in self.live():
                self._waiting.append(each)
            else:
                self._fail(signal, BoardsText.ENDED_UNCONFIRMED())
        self._pulses = {key: end for key, end in self._pulses.items() if end > now}

    def _fail(self, signal: Signal, reason: CodedText) -> None:
        if self.condition.level == "down":
            reason = DevicesText.WITH_CAUSE(reason=reason, cause=self.condition.detail)
        self.context.report(signal, DeliveryResult.FAILED, reason)

    def hand_over(self, successor: Output) -> None:
        """A contact must not open while its successor waits to be signalled."""
        if isinstance(successor, BoardOutput):
            successor._pulses = dict(self._pulses)
            for signal, _ in self.live().values():
                successor.signal(signal._replace(id=f"{signal.id}/held", resumed=True))

    def health(self) -> Health:
        refused = self._board.refused
        if refused and refused.isdisjoint(self._on):  # the trouble is another output's channel
            return Health("device", self.settings.label, "ok", NO_TEXT)
        return super().health()

    def start(self) -> None:
        self._boards.start(self._board)

    async def close(self) -> None:
        self._board.leave(self)
        for each in self._waiting:
            self._fail(each.signal, BoardsText.CLOSED_UNCONFIRMED())
