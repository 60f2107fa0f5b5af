"""The centre's side of a connection to a terminal that listens, such as the contact box."""

import time

from noroshi.devices import limits
from noroshi.devices.lines import Exchange, TcpLine
from noroshi.devices.output import DeliveryResult, FinalError, OutputContext
from noroshi.devices.queued_output import QueuedMessage, SiteReport
from noroshi.devices.task_output import TaskOutput
from noroshi.devices.terminals.protocol import HeartbeatMessage, ProtocolError, check_answer, encode
from noroshi.devices.terminals.report_lines import ReportLines, prepare
from noroshi.devices.terminals.settings import Terminal
from noroshi.devices.terminals.signals import (
    FOLLOWS_REPORTS,
    EarlyReleases,
    is_in_reports,
    signal_line,
)
from noroshi.sites.signals import Signal
from noroshi.wording.text import quoted


def _answered(reply: bytes) -> bool:
    if b"\n" in reply:
        check_answer(reply.partition(b"\n")[0])
    return b"\n" in reply


class TerminalOutput(TaskOutput):
    settings: Terminal

    def __init__(self, settings: Terminal, context: OutputContext) -> None:
        super().__init__(settings, context)
        self.heartbeat_s = settings.heartbeat_s
        self._line = TcpLine(settings.address)
        self._latest: dict[tuple[str, bool], tuple[ReportLines, int]] = {}
        self._releases = EarlyReleases()
        self._caught_up = 0  # the connection on which the terminal has heard all that is live
        prepare()

    def signal(self, signal: Signal) -> None:
        if self.settings.reports and is_in_reports(signal, self.live()):
            self.context.report(signal, DeliveryResult.SKIPPED, FOLLOWS_REPORTS)
        else:
            self._releases.note(signal, self.live())
            super().signal(signal)

    def raised(self, signal: Signal, until: float) -> None:
        self.post(signal, until)  # a resumed one too: the terminal holds, and does not pulse

    def report(self, report: SiteReport) -> None:
        assert report.row is not None
        key = report.forecasts.event, report.forecasts.drill
        self._latest.pop(key, None)
        self._latest[key] = ReportLines(report.forecasts, self.context.clock()), report.row
        if len(self._latest) > limits.MAX_EVENTS:
            del self._latest[next(iter(self._latest))]
        super().report(report)

    async def deliver(self, queued: QueuedMessage) -> None:
        content, now = queued.content, self.context.clock()
        if isinstance(content, Signal):
            await self._send(signal_line(content, now))
        elif latest := self._latest.get((content.forecasts.event, content.forecasts.drill)):
            # After an outage only the newest report counts, and only while it is live.
            report, row = latest
            if report.forecasts is content.forecasts and report.is_live(row, now):
                await self._send(report.line(row, now))

    async def heartbeat(self) -> None:
        await self._send(encode(HeartbeatMessage(round(self.settings.heartbeat_s * 1000))))
        if self._caught_up == (connection := self._line.opened):
            return
        # It may have restarted. If it did not, it drops these as copies.
        for _, line in self._releases.lines(self.live()):
            await self._send(line)
        for report, row in list(self._latest.values()):
            if report.is_live(row, self.context.clock()):
                await self._send(report.line(row, self.context.clock()))
        for alarm in list(self.live().values()):
            if alarm.until > time.monotonic():
                await self._send(signal_line(alarm.signal, self.context.clock()))
        self._caught_up = connection

    async def _send(self, line: bytes) -> None:
        try:
            await self._line.ask(Exchange(line, _answered), self.settings.timeout_s)
        except ProtocolError as error:
            raise FinalError(quoted(error)) from None

    async def disconnect(self) -> None:
        self._line.close()
