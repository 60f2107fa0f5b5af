"""The terminals that connect to the centre with one site's token, as an output for its rules.

It has no worker. A line is written to each of them at once, so that a silent one delays no other,
and again to any that connects while it still matters.
"""

import asyncio
import time
from functools import cache, partial
from typing import NamedTuple

from noroshi.devices import limits
from noroshi.devices.output import AlarmKey, DeliveryResult, Output, OutputContext
from noroshi.devices.terminals.protocol import ProtocolError, check_answer
from noroshi.devices.terminals.server import ConnectedTerminal, TerminalServer
from noroshi.devices.terminals.settings import DialIn
from noroshi.devices.terminals.signals import (
    FOLLOWS_REPORTS,
    EarlyReleases,
    is_in_reports,
    signal_line,
)
from noroshi.health import Health
from noroshi.sites.signals import Signal
from noroshi.wording.devices import DevicesText, TerminalsText
from noroshi.wording.text import NO_TEXT, CodedText, quoted

# A release is repeated for as long as its alarm would have lasted, but is reported after this.
_RELEASE_REPORTED_S = 120.0
# Health is read from thousands of these outputs on the loop, so its usual texts are made once.
_NONE_IS_CONNECTED = TerminalsText.NONE_IS_CONNECTED()


@cache
def _connected(count: int) -> CodedText:
    return TerminalsText.CONNECTED(count=count)


class _Unconfirmed(NamedTuple):
    since: float
    giving_up: asyncio.TimerHandle


class DialInOutput(Output):
    settings: DialIn

    def __init__(
        self, settings: DialIn, context: OutputContext, server: TerminalServer | None
    ) -> None:
        super().__init__(context)
        self.settings = settings
        self.reports = settings.reports
        self._server = server
        self._releases = EarlyReleases()
        self._unconfirmed: dict[Signal, _Unconfirmed] = {}
        self._written: set[Signal] = set()  # those of them that a terminal was sent

    def _terminals(self) -> list[ConnectedTerminal]:
        return self._server.terminals_of(self.settings.site) if self._server else []

    def signal(self, signal: Signal) -> None:
        if self.reports and is_in_reports(signal, self.live()):
            self.context.report(signal, DeliveryResult.SKIPPED, FOLLOWS_REPORTS)
        else:
            self._releases.note(signal, self.live())
            super().signal(signal)

    def raised(self, signal: Signal, until: float) -> None:
        self._send(signal, until)

    def released(self, signal: Signal) -> None:
        self._send(signal, time.monotonic() + _RELEASE_REPORTED_S)

    def _send(self, signal: Signal, until: float) -> None:
        for earlier in self._unconfirmed.keys() - self._written:
            if AlarmKey.of(earlier) == AlarmKey.of(signal):
                self._give_up(earlier)
        terminals, now = self._terminals(), time.monotonic()
        if signal.drill and terminals and not any(terminal.drills for terminal in terminals):
            self.context.report(
                signal, DeliveryResult.SKIPPED, TerminalsText.TERMINALS_TAKE_NO_DRILLS()
            )
            return
        if len(self._unconfirmed) >= limits.MAX_REMEMBERED:
            self._give_up(next(iter(self._unconfirmed)))
        timer = asyncio.get_running_loop().call_later(until - now, self._give_up, signal)
        self._unconfirmed[signal] = _Unconfirmed(now, timer)
        line = signal_line(signal, self.context.clock())
        for terminal in terminals:
            self._write(terminal, signal, line)

    def catch_up(self, terminal: ConnectedTerminal) -> None:
        for signal, line in self._releases.lines(self.live()):
            self._write(terminal, signal, line)
        for signal, _ in list(self.live().values()):
            self._write(terminal, signal, signal_line(signal, self.context.clock()))

    def _write(self, terminal: ConnectedTerminal, signal: Signal, line: bytes) -> None:
        if self._server and (terminal.drills or not signal.drill):
            if signal in self._unconfirmed:
                self._written.add(signal)
            self._server.ask(terminal, line, partial(self._answered, signal))

    def _answered(self, signal: Signal, answer: bytes) -> None:
        try:
            check_answer(answer)
        except ProtocolError as error:
            self._finish(signal, DeliveryResult.FAILED, quoted(error))
        else:
            self._finish(signal, DeliveryResult.DELIVERED)

    def _give_up(self, signal: Signal) -> None:
        cause = (
            TerminalsText.NONE_ANSWERED()
            if signal in self._written
            else TerminalsText.NONE_WAS_CONNECTED()
        )
        self._finish(signal, DeliveryResult.FAILED, cause)

    def _finish(self, signal: Signal, outcome: DeliveryResult, detail: CodedText = NO_TEXT) -> None:
        if waiting := self._unconfirmed.pop(signal, None):
            waiting.giving_up.cancel()
            self._written.discard(signal)
            self.context.report(signal, outcome, detail)

    def health(self) -> Health:
        overdue = time.monotonic() - self.settings.timeout_s
        if self._server is None:
            trouble = TerminalsText.NO_SECTION()
        elif not (connected := self._server.connected(self.settings.site)):
            trouble = _NONE_IS_CONNECTED
        elif any(self._unconfirmed[signal].since < overdue for signal in self._written):
            trouble = DevicesText.NO_ANSWER()
        else:
            return Health("device", self.settings.label, "ok", _connected(connected))
        return Health("device", self.settings.label, "down", trouble)

    def start(self) -> None:
        if self._server:
            self._server.add_handler(self.settings.site, self)

    async def close(self) -> None:
        """Its terminals keep their alarms: a node that stops says nothing about the tsunami."""
        if self._server:
            self._server.remove_handler(self.settings.site, self)
        deadline = time.monotonic() + min(self.settings.timeout_s, limits.MAX_CLOSING_S)
        while self._written and self._terminals() and time.monotonic() < deadline:
            await asyncio.sleep(0.02)
        for signal in list(self._unconfirmed):
            self._give_up(signal)
