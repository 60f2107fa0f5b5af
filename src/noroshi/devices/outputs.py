"""All of a node's outputs. Signals and forecasts go in at once; each device has its own worker."""

import asyncio
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pkgutil import resolve_name

import numpy as np

from noroshi.devices.boards.board import Boards
from noroshi.devices.boards.output import BoardOutput
from noroshi.devices.boards.settings import BoardSettings
from noroshi.devices.messages import SiteRows, by_urgency, is_told
from noroshi.devices.output import Clock, DeliveryResult, Output, OutputContext
from noroshi.devices.queued_output import QueuedOutput, SiteReport
from noroshi.devices.settings import OutputSettings, check_outputs
from noroshi.devices.terminals.dial_in import DialInOutput
from noroshi.devices.terminals.output import TerminalOutput
from noroshi.devices.terminals.server import TerminalServer
from noroshi.devices.terminals.settings import DialIn
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.sites.signals import Signal, SiteForecasts
from noroshi.wording.devices import DevicesText
from noroshi.wording.text import CodedText

Key = tuple[str | None, str]

_OUTPUTS_A_SLICE = 100


def load_drivers(settings: Iterable[OutputSettings]) -> None:
    """The slow part of making these outputs. Call it off the loop, before `Outputs.replace`."""
    drivers = cache(resolve_name)
    for each in settings:
        drivers(each.driver).load(each)


class Outputs:
    """Routes signals and reports to the outputs. Use it from the event loop's thread only.

    `on_result(signal, outcome, detail, time)` is called once for every signal. Give resumed
    signals before `start()` or straight after it, and a held contact does not open in between.
    """

    def __init__(
        self,
        settings: Sequence[OutputSettings],
        on_result: Callable[[Signal, DeliveryResult, CodedText, float], None],
        *,
        clock: Clock = time.time,
        terminals: TerminalServer | None = None,
    ) -> None:
        self._terminals = terminals
        self._context = OutputContext(clock, on_result)
        self._boards = Boards()
        self._outputs: dict[Key, Output] = {}
        self._report_outputs: list[QueuedOutput] = []
        self._rows = SiteRows()
        self._reports: list[SiteForecasts] = []
        self._fanning_out: asyncio.Task[None] | None = None
        self._closing: set[asyncio.Task[None]] = set()
        self._started = False
        self.replace(settings)

    async def start(self) -> None:
        """Does not wait for any device."""
        self._started = True
        for output in self._outputs.values():
            output.start()

    def signal(self, signal: Signal) -> None:
        outputs = self._outputs
        if output := outputs.get((signal.site, signal.output)) or outputs.get(
            (None, signal.output)
        ):
            output.signal(signal)
        else:
            detail = DevicesText.NO_SUCH_OUTPUT(site=signal.site, output=signal.output)
            self._context.report(signal, DeliveryResult.FAILED, detail)

    def forecasts(self, forecasts: SiteForecasts) -> None:
        if self._report_outputs:
            self._reports.append(forecasts)
            if len(self._reports) == 1:
                self._fanning_out = asyncio.create_task(self._fan_out())

    async def _fan_out(self) -> None:
        try:
            for forecasts in self._reports:  # which may grow meanwhile
                for count, (output, row) in enumerate(self._outputs_by_urgency(forecasts), 1):
                    output.report(SiteReport(forecasts, row))
                    if count % _OUTPUTS_A_SLICE == 0:
                        await asyncio.sleep(0)
        finally:
            self._reports.clear()

    def _outputs_by_urgency(
        self, forecasts: SiteForecasts
    ) -> list[tuple[QueuedOutput, int | None]]:
        rows = self._rows.of(forecasts.sites)
        outputs = [o for o in self._report_outputs if o.settings.drills or not forecasts.drill]
        if forecasts.resumed:
            outputs = [o for o in outputs if isinstance(o, TerminalOutput)]
        sited = [(o, rows[o.settings.site]) for o in outputs if o.settings.site in rows]
        order = by_urgency(forecasts, np.array([row for _, row in sited], dtype=np.intp))
        fleets = [o for o in outputs if o.settings.site is None]
        everyone = fleets and is_told(forecasts, np.arange(len(forecasts.sites))).any()
        return [*(sited[n] for n in order.tolist()), *((o, None) for o in fleets if everyone)]

    def set_sites(self, sites: Sequence[str], rows: dict[str, int] | None = None) -> None:
        """Index a new site table now, so that the next warning need not."""
        self._rows.of(sites, rows)

    def replace(self, settings: Sequence[OutputSettings]) -> set[Key]:
        """Unchanged outputs are left alone, changed ones are made anew, removed ones release.

        Returns the new and changed ones, which must be sent their live and pending signals. Raises
        InputError, with nothing changed, if the new settings cannot be used.
        """
        check_outputs(settings)
        old = self._outputs
        self._change_to(settings)
        for key in old.keys() - self._outputs.keys():
            if not isinstance(old[key], BoardOutput):  # a switch opens as it closes
                old[key].release_all()
        return {key for key, output in self._outputs.items() if output is not old.get(key)}

    def _change_to(self, settings: Sequence[OutputSettings]) -> None:
        old = self._outputs
        wanted = {(each.site, each.name): each for each in settings}
        kept = {key: old[key] for key in wanted if key in old and old[key].settings == wanted[key]}
        # Boards last: the others read secrets and can fail, but touch nothing until they start.
        made = {key: self._make(each) for key, each in wanted.items() if key not in kept}
        self._outputs = {}
        for key, each in wanted.items():
            output = kept.get(key) or made[key]
            if output is None:
                assert isinstance(each, BoardSettings)
                output = BoardOutput(each, self._context, self._boards)
            self._outputs[key] = output
            if key in old and key not in kept:
                old[key].hand_over(output)
            if self._started:
                output.start()
        self._report_outputs = [
            output
            for output in self._outputs.values()
            if isinstance(output, QueuedOutput) and getattr(output.settings, "reports", False)
        ]
        for key in old.keys() - kept.keys():
            task = asyncio.create_task(old[key].close())
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)

    def _make(self, settings: OutputSettings) -> Output | None:
        """None for a board's output, which joins its board as soon as it is made."""
        if isinstance(settings, BoardSettings):
            return None
        if isinstance(settings, DialIn):
            return DialInOutput(settings, self._context, self._terminals)
        driver: Callable[[OutputSettings, OutputContext], Output] = resolve_name(settings.driver)
        try:
            return driver(settings, self._context)
        except InputError as error:
            raise InputError(
                error.text, place=DevicesText.AT_OUTPUT(output=settings.label)
            ) from None

    def is_releasing(self) -> bool:
        """Whether an output that has been removed may still be active."""
        return bool(self._closing) or self._boards.are_releasing()

    def health(self) -> list[Health]:
        return [output.health() for output in self._outputs.values()]

    async def close(self) -> None:
        """Release everything that is held, waiting a few seconds at most for dead devices."""
        if self._fanning_out:
            await asyncio.wait([self._fanning_out])
        self._change_to([])
        await asyncio.gather(*self._closing, self._close_boards())

    async def _close_boards(self) -> None:
        await asyncio.sleep(0)  # the switches leave their boards first
        await self._boards.close()
