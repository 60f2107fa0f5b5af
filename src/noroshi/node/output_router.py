"""Takes forecasts and signals to the outputs, the terminals and the console."""

import asyncio
import gc
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from noroshi.devices import output
from noroshi.devices.outputs import Outputs
from noroshi.devices.terminals.server import TerminalServer
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.engine.site_setup import SiteSetup
from noroshi.health import Health
from noroshi.journal.events import NodeEvent, OutputAnswered, SignalGiven
from noroshi.sites.alarms.plan import OutputKey
from noroshi.sites.alarms.step import AlarmStep
from noroshi.sites.signals import Signal, SiteForecasts
from noroshi.wording.text import quoted

# Signals handed over in one turn of the loop, so that a telegram never waits behind a long run.
_SLICE = 32
# Recording a signal takes longer than sending it. So a fleet's records wait until the outputs have
# been quiet for this long, or after the second figure are written a few at a time.
_QUIET_S = 0.02
_LONGEST_UNRECORDED_S = 5.0

# What became of a signal, why, and when. With no outcome, it has only been given to its output.
_Unrecorded = tuple[Signal, output.DeliveryResult | None, str, float]


class OutputRouter:
    """Passes on each `AlarmStep`, and records each signal and its result. `noted` follows both."""

    def __init__(
        self,
        terminals: TerminalSettings | None,
        clock: Callable[[], float],
        record: Callable[[NodeEvent, str], None],
        show: Callable[[SiteForecasts], None],
        noted: Callable[[], None],
        confirm: Callable[[Signal], None],
    ) -> None:
        self.terminals = TerminalServer(terminals, clock=clock) if terminals else None
        self.outputs = Outputs([], self._on_result, clock=clock, terminals=self.terminals)
        self._record, self._show, self._noted = record, show, noted
        self._confirm = confirm
        self._batches: deque[Iterator[Signal]] = deque()
        self.has_signalled = False
        self._unrecorded: deque[_Unrecorded] = deque()
        self._record_by: float | None = None  # set while recording is under way or put off
        self._is_busy = False  # something was given or answered since recording last looked
        self._paused_collector = False

    def configure(self, setup: SiteSetup) -> set[OutputKey]:
        """Returns the outputs that are new or changed."""
        changed = self.outputs.replace(setup.outputs)
        self.outputs.set_sites(setup.plan.ids, setup.plan.row_of)
        if self.terminals:
            self.terminals.set_salts(setup.token_salts)
            self.terminals.set_sites(setup.plan.ids, setup.plan.row_of)
        return changed

    async def start(self) -> None:
        await self._drain()  # resumed alarms first, or a held contact would open for a moment
        await self.outputs.start()
        if self.terminals:
            await self.terminals.start()

    async def _drain(self) -> None:
        while self._batches:
            await asyncio.sleep(0)

    async def close(self) -> None:
        await self._drain()
        if self.terminals:
            await self.terminals.close()
        await self.outputs.close()
        self._record_some(len(self._unrecorded))
        self._resume_collector()

    def health(self) -> list[Health]:
        return [*self.outputs.health(), *([self.terminals.health()] if self.terminals else [])]

    def health_of_used(self, setup: SiteSetup) -> list[Health]:
        """Of the receivers that a warning would reach: those that a rule or a report drives."""
        if not setup.plan.ids:
            return []
        used = {
            each.label
            for each in setup.outputs
            if each.name in setup.plan.driven_outputs or getattr(each, "reports", False)
        }
        return [part for part in self.health() if part.kind != "device" or part.name in used]

    def take(self, outcome: AlarmStep) -> None:
        for forecasts in (*outcome.withdrawn, *filter(None, [outcome.forecasts])):
            if self.terminals:
                self.terminals.forecasts(forecasts)
            self.outputs.forecasts(forecasts)
            asyncio.get_running_loop().call_soon(self._show, forecasts)
        if outcome.signals:
            self.has_signalled = True
            self._batches.append(iter(outcome.signals))
            if len(self._batches) == 1:
                self._send_slice()

    def _send_slice(self) -> None:
        signals = list(islice(self._batches[0], _SLICE))
        if len(signals) < _SLICE:
            self._batches.popleft()
        if self._batches:
            asyncio.get_running_loop().call_soon(self._send_slice)
        for signal in signals:
            self._unrecorded.append((signal, None, "", 0.0))
            self.outputs.signal(signal)
        self._record_soon()

    def _on_result(
        self, signal: Signal, outcome: output.DeliveryResult, detail: str, at: float
    ) -> None:
        # A failed signal stays owed, and is tried again at a restart or a reload.
        if outcome is not output.DeliveryResult.FAILED and detail is not output.REPEAT:
            self._confirm(signal)
        self._unrecorded.append((signal, outcome, detail, at))
        self._record_soon()

    def _record_soon(self) -> None:
        self._is_busy = True
        if self._record_by is None:
            self._record_by = time.monotonic() + _LONGEST_UNRECORDED_S
            asyncio.get_running_loop().call_soon(self._record_slice)

    def _record_slice(self) -> None:
        loop, was_busy, self._is_busy = asyncio.get_running_loop(), self._is_busy, False
        is_fleet = bool(self._batches) or len(self._unrecorded) > 2 * _SLICE
        if was_busy and is_fleet:
            # The collector waits too: its passes over the queues would take a third of the time.
            self._paused_collector |= gc.isenabled()
            gc.disable()
            if time.monotonic() > (self._record_by or 0.0):
                self._record_some(2 * _SLICE)
            loop.call_later(_QUIET_S, self._record_slice)
            return
        self._resume_collector()
        self._record_some(2 * _SLICE)
        if self._unrecorded:
            loop.call_soon(self._record_slice)
        else:
            self._record_by = None

    def _resume_collector(self) -> None:
        if self._paused_collector:
            self._paused_collector = False
            gc.enable()

    def _record_some(self, most: int) -> None:
        for _ in range(min(most, len(self._unrecorded))):
            signal, outcome, detail, at = self._unrecorded.popleft()
            if outcome is None:
                self._record(SignalGiven.of(signal), signal.event)
                continue
            answered = OutputAnswered(
                signal=signal.id,
                site=signal.site,
                output=signal.output,
                signal_kind=signal.kind,
                outcome=outcome,
                detail=quoted(detail),
                at=at,
                drill=signal.drill,
            )
            self._record(answered, signal.event)
        self._noted()
