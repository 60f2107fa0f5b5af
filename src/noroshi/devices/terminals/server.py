"""The centre's listener for terminals behind NAT, and the fan-out of each report to them.

It writes straight to non-blocking sockets. asyncio's transports cost time on every line, for a
buffer that is not wanted: a terminal whose socket is full is cut off.
"""

import asyncio
import contextlib
import logging
import math
import os
import socket
import struct
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from noroshi.devices import limits
from noroshi.devices.messages import SiteRows, by_urgency, is_told
from noroshi.devices.output import Clock
from noroshi.devices.terminals.acceptor import NOT_READY, Acceptor, server_tls
from noroshi.devices.terminals.protocol import (
    ACK,
    HeartbeatMessage,
    HelloMessage,
    ProtocolError,
    decode,
    encode,
    nak,
)
from noroshi.devices.terminals.report_lines import ReportLines, prepare
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.errors import InputError, NoroshiError
from noroshi.health import Health
from noroshi.settings import HostPort
from noroshi.sites.signals import SiteForecasts
from noroshi.wording.devices import TerminalsText
from noroshi.wording.text import NO_TEXT

log = logging.getLogger(__name__)

# Terminals written to in one turn of the loop: about a millisecond, so cell broadcast never waits.
_SLICE = 128
# Lines made at once. numpy's cost is mostly by the call.
_BATCH = 8 * _SLICE
_SILENT_HEARTBEATS = 3
_LISTEN_AGAIN_S = 0.5
_NO_ROW = -1
_TLS_RECORD_BYTES = 16_384
_RESET = struct.pack("ii", 1, 0)


@dataclass(slots=True, eq=False)
class ConnectedTerminal:
    connection: socket.socket
    site: str
    token: str
    drills: bool
    slot: int | None  # None once it has gone
    heard_bytes: int = 0
    silent_heartbeats: int = 0
    answers: int = 0
    unfinished: bytes = b""
    # A terminal answers each line in turn, so an answer is known by its number.
    awaited: dict[int, Callable[[bytes], None]] = field(default_factory=dict)


class DialInHandler(Protocol):
    """The output that sends a site's rule signals to its terminals."""

    reports: bool  # whether they also hear every earthquake report

    def catch_up(self, terminal: ConnectedTerminal) -> None: ...


def _descriptors_for_terminals() -> float:
    """With none to spare, the node could not take a feed's call or reconnect to a peer."""
    most = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    return math.inf if most < 0 else max(most // 2, most - limits.SPARE_DESCRIPTORS)


class TerminalServer:
    """Serves the terminals that dial in. Use it from the event loop's thread only."""

    def __init__(self, settings: TerminalSettings, *, clock: Clock = time.time) -> None:
        self.settings = settings
        self.tokens = SiteTokens.of(settings)
        self.cut_off_for: Counter[str] = Counter()
        self.refused_for: Counter[str] = Counter()
        self._tls = server_tls(settings)
        self._clock = clock
        self._acceptor: Acceptor | None = None
        self._not_listening = TerminalsText.NOT_LISTENING()
        self._beating: asyncio.Task[None] | None = None
        # Each terminal has an index in these arrays, so a fan-out is planned with no Python loop.
        self._slots: list[ConnectedTerminal | None] = []
        self._free: list[int] = []
        self._vacated: list[int] = []  # not free while a fan-out may still address them
        self._descriptor = np.empty(0, dtype=np.intc)
        self._row = np.empty(0, dtype=np.intp)
        self._takes_drills = np.empty(0, dtype=np.bool_)
        self._takes_reports = np.empty(0, dtype=np.bool_)
        self._asked = np.empty(0, dtype=np.int64)
        self._by_site: dict[str, list[ConnectedTerminal]] = {}
        self._handlers: dict[str, DialInHandler] = {}
        self._site_rows = SiteRows()
        self._rows: dict[str, int] | None = None
        self._latest: dict[tuple[str, bool], tuple[ReportLines, dict[str, int]]] = {}
        self._fan_outs: deque[Iterator[None]] = deque()
        prepare()

    async def start(self) -> None:
        """If the port is taken, that shows in health, and it is tried again."""
        self._listen()
        self._beating = asyncio.create_task(self._beat())

    def _listen(self) -> None:
        try:
            self._acceptor = Acceptor(self.settings.listen, self._tls, self._on_hello)
        except NoroshiError as error:
            if error.text != self._not_listening:
                log.error("terminals: %s; trying again", error)
            self._not_listening = error.text

    @property
    def address(self) -> HostPort:
        """Where it listens: with port 0, the port that it was given."""
        return self._acceptor.address if self._acceptor else self.settings.listen

    def connected(self, site: str | None = None) -> int:
        empty = len(self._free) + len(self._vacated)
        return len(self._slots) - empty if site is None else len(self._by_site.get(site, ()))

    def terminals_of(self, site: str) -> list[ConnectedTerminal]:
        return list(self._by_site.get(site, ()))

    def add_handler(self, site: str, handler: DialInHandler) -> None:
        self._handlers[site] = handler
        self._note_who_takes_reports(site)

    def remove_handler(self, site: str, handler: DialInHandler) -> None:
        if self._handlers.get(site) is handler:
            del self._handlers[site]
            self._note_who_takes_reports(site)

    def _site_takes_reports(self, site: str) -> bool:
        return site not in self._handlers or self._handlers[site].reports

    def _note_who_takes_reports(self, site: str) -> None:
        for terminal in self._by_site.get(site, ()):
            self._takes_reports[terminal.slot] = self._site_takes_reports(site)

    def ask(
        self, terminal: ConnectedTerminal, line: bytes, answered: Callable[[bytes], None]
    ) -> None:
        """Write one line now. `answered` gets its answer, unless the terminal goes first."""
        if terminal.slot is None:
            return
        if len(terminal.awaited) >= limits.MAX_UNANSWERED:
            self._cut_off(terminal, "it did not answer")
            return
        terminal.awaited[int(self._asked[terminal.slot])] = answered
        self._write(terminal, line)

    def _is_full(self) -> bool:
        return self.connected() >= min(self.settings.max_terminals, _descriptors_for_terminals())

    def health(self) -> Health:
        if self._acceptor is None:
            return Health("terminals", str(self.address), "down", self._not_listening)
        trouble = self._acceptor.trouble or (TerminalsText.FULL() if self._is_full() else NO_TEXT)
        counts = [TerminalsText.CONNECTED(count=self.connected())]
        if unhandled := len(self._by_site.keys() - self._handlers.keys()):
            counts.append(TerminalsText.SITES_WITHOUT_DIAL_IN(count=unhandled))
        detail = TerminalsText.STATE(parts=[*counts, trouble] if trouble else counts)
        return Health("terminals", str(self.address), "degraded" if trouble else "ok", detail)

    def replace(self, settings: TerminalSettings) -> None:
        """Take new tokens, limits and certificate, and cut off revoked tokens. Not the address."""
        if (settings.certificate is None) != (self._tls is None):
            raise InputError(TerminalsText.TLS_NEEDS_RESTART())
        self.tokens, self._tls = SiteTokens.of(settings, self.tokens.salts), server_tls(settings)
        self.settings = settings
        if self._acceptor:
            self._acceptor.tls = self._tls
        self._cut_off_revoked(list(self._by_site))

    def set_salts(self, salts: Mapping[str, str]) -> None:
        """Take those of the console's sites, and cut off the tokens that this revokes."""
        old, self.tokens.salts = self.tokens.salts, salts
        self._cut_off_revoked({site for site, _ in old.items() ^ salts.items()})

    def _cut_off_revoked(self, sites: Iterable[str]) -> None:
        for terminal in (each for site in sites for each in self.terminals_of(site)):
            if self.tokens.issue(terminal.site) != terminal.token:
                self._cut_off(terminal, "its token was revoked")

    def set_sites(self, sites: Sequence[str], rows: dict[str, int] | None = None) -> None:
        """Index a new site table now, so that the next warning need not."""
        rows = self._site_rows.of(sites, rows)
        if rows is not self._rows:
            self._rows = rows
            by_slot = [rows.get(t.site, _NO_ROW) if t else _NO_ROW for t in self._slots]
            self._row[: len(by_slot)] = by_slot

    def forecasts(self, forecasts: SiteForecasts) -> None:
        """Returns at once. The fan-out begins on the loop's next turn."""
        self._fan_outs.append(self._fan_out(ReportLines(forecasts, self._clock())))
        if len(self._fan_outs) == 1:
            asyncio.get_running_loop().call_soon(self._continue)

    def _continue(self) -> None:
        try:
            next(self._fan_outs[0])
        except Exception as error:
            self._fan_outs.popleft()
            self._free += self._vacated
            self._vacated.clear()
            if not isinstance(error, StopIteration):
                log.exception("a report did not reach every terminal")
        if self._fan_outs:
            asyncio.get_running_loop().call_soon(self._continue)

    def _fan_out(self, report: ReportLines) -> Iterator[None]:
        forecasts = report.forecasts
        self.set_sites(forecasts.sites)
        key = forecasts.event, forecasts.drill
        self._latest.pop(key, None)
        self._latest[key] = report, self._site_rows.of(forecasts.sites)
        if len(self._latest) > limits.MAX_EVENTS:
            del self._latest[next(iter(self._latest))]
        # Whoever connects from here on gets it from `_latest`.
        listening = (self._row != _NO_ROW) & self._takes_reports
        slots = np.flatnonzero(listening & self._takes_drills if forecasts.drill else listening)
        slots = slots[by_urgency(forecasts, self._row[slots])]
        rows = self._row[slots]
        for batch in range(0, len(slots), _BATCH):
            lines = report.lines(rows[batch : batch + _BATCH], self._clock())
            for start in range(0, len(lines), _SLICE):
                self._write_slice(slots[batch + start :][:_SLICE], lines[start : start + _SLICE])
                yield

    def _write_slice(self, slots: NDArray[np.intp], lines: list[bytes]) -> None:
        if self._tls:
            for slot, line in zip(slots.tolist(), lines, strict=True):
                if terminal := self._slots[slot]:
                    self._write(terminal, line)
            return
        self._asked[slots] += 1
        # The loop runs in C and touches no terminal's object: that would be a cache miss each.
        writes = map(os.write, self._descriptor[slots].tolist(), lines)
        written: list[int] = []
        while len(written) < len(lines):
            try:
                written += writes
            except OSError as error:  # also if it has gone since the fan-out began
                self._lose(self._slots[slots[len(written)]], error)
                written.append(0)
        if sum(written) < sum(map(len, lines)):
            for slot, line, size in zip(slots.tolist(), lines, written, strict=True):
                if size < len(line):
                    self._lose(self._slots[slot], BlockingIOError())

    def _write(self, terminal: ConnectedTerminal, data: bytes) -> None:
        """One line that is to be answered."""
        if terminal.slot is None:
            return
        self._asked[terminal.slot] += 1
        try:
            if terminal.connection.send(data) < len(data):
                raise BlockingIOError
        except OSError as error:
            self._lose(terminal, error)

    def _read(self, terminal: ConnectedTerminal) -> None:
        try:
            data = terminal.connection.recv(_TLS_RECORD_BYTES)
        except NOT_READY:
            return
        except OSError:
            data = b""
        terminal.heard_bytes += len(data)
        if not data:
            self._unregister(terminal)
        elif terminal.heard_bytes > limits.MAX_ANSWER_BYTES:
            self._cut_off(terminal, "it sent too much")
        else:
            *answers, rest = (terminal.unfinished + data).split(b"\n")
            terminal.unfinished, first = rest[: limits.MAX_REPLY_BYTES], terminal.answers
            terminal.answers += len(answers)
            # Most answers only show that it is alive, and are not read.
            for number in [n for n in terminal.awaited if first <= n < terminal.answers]:
                terminal.awaited.pop(number)(answers[number - first])

    def _on_hello(self, connection: socket.socket, line: bytes) -> None:
        try:
            site, hello = self._admit(decode(line))
        except ProtocolError as error:
            self.refused_for[str(error)] += 1
            with connection, contextlib.suppress(OSError):
                connection.send(nak(error))
            return
        terminal = self._register(connection, site, hello)
        self._write(terminal, ACK + self._heartbeat())
        if handler := self._handlers.get(site):
            handler.catch_up(terminal)
        now = self._clock()
        for report, rows in self._latest.values() if self._site_takes_reports(site) else ():
            row = rows.get(site)
            if row is None or (report.forecasts.drill and not hello.drills):
                continue
            if is_told(report.forecasts, row) and report.is_live(row, now):
                self._write(terminal, report.line(row, now))

    def _admit(self, hello: object) -> tuple[str, HelloMessage]:
        if not isinstance(hello, HelloMessage):
            raise ProtocolError("say hello first")
        if (site := self.tokens.site_of(hello.token)) is None:
            raise ProtocolError("the token is wrong or revoked")
        if self._rows is not None and site not in self._rows:
            raise ProtocolError("the centre has no such site")
        if self._is_full():
            raise ProtocolError("the centre is full")
        if self.connected(site) >= self.settings.max_per_site:
            raise ProtocolError("too many terminals use this token")
        return site, hello

    def _register(
        self, connection: socket.socket, site: str, hello: HelloMessage
    ) -> ConnectedTerminal:
        if not self._free:
            self._add_slots()
        slot = self._free.pop()
        self._slots[slot] = terminal = ConnectedTerminal(
            connection, site, hello.token, hello.drills, slot
        )
        self._descriptor[slot] = connection.fileno()
        self._row[slot] = (self._rows or {}).get(site, _NO_ROW)
        self._takes_drills[slot] = hello.drills
        self._takes_reports[slot] = self._site_takes_reports(site)
        self._asked[slot] = 0
        self._by_site.setdefault(site, []).append(terminal)
        asyncio.get_running_loop().add_reader(connection.fileno(), self._read, terminal)
        return terminal

    def _add_slots(self) -> None:
        more = 256
        self._free += reversed(range(len(self._slots), len(self._slots) + more))
        self._slots += [None] * more
        self._descriptor = np.pad(self._descriptor, (0, more), constant_values=-1)
        self._row = np.pad(self._row, (0, more), constant_values=_NO_ROW)
        self._takes_drills = np.pad(self._takes_drills, (0, more))
        self._takes_reports = np.pad(self._takes_reports, (0, more))
        self._asked = np.pad(self._asked, (0, more))

    def _unregister(self, terminal: ConnectedTerminal) -> None:
        if (slot := terminal.slot) is not None:
            terminal.slot = self._slots[slot] = None
            self._descriptor[slot] = -1
            self._row[slot] = _NO_ROW
            (self._vacated if self._fan_outs else self._free).append(slot)
            self._by_site[terminal.site].remove(terminal)
            if not self._by_site[terminal.site]:
                del self._by_site[terminal.site]
            asyncio.get_running_loop().remove_reader(terminal.connection.fileno())
            terminal.connection.close()

    def _lose(self, terminal: ConnectedTerminal | None, error: OSError) -> None:
        if terminal and isinstance(error, NOT_READY):
            self._cut_off(terminal, "it was too slow")
        elif terminal:
            self._unregister(terminal)

    def _cut_off(self, terminal: ConnectedTerminal, reason: str) -> None:
        if terminal.slot is not None:
            log.info("cut off a terminal of site %s: %s", terminal.site, reason)
            self.cut_off_for[reason] += 1
            # A reset, or what the kernel still holds could arrive much later as if it were new.
            terminal.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET)
            self._unregister(terminal)

    def _heartbeat(self) -> bytes:
        return encode(HeartbeatMessage(round(self.settings.heartbeat_s * 1000)))

    async def _beat(self) -> None:
        while self._acceptor is None:
            await asyncio.sleep(_LISTEN_AGAIN_S)
            self._listen()
        while True:
            # Spread over the interval, so that neither beats nor their answers come all at once.
            starts = range(0, len(self._slots) or 1, _SLICE)
            for start in starts:
                await asyncio.sleep(self.settings.heartbeat_s / len(starts))
                line = self._heartbeat()
                for terminal in filter(None, self._slots[start : start + _SLICE]):
                    self._beat_once(terminal, line)

    def _beat_once(self, terminal: ConnectedTerminal, line: bytes) -> None:
        terminal.silent_heartbeats = 0 if terminal.heard_bytes else terminal.silent_heartbeats + 1
        terminal.heard_bytes = 0
        if terminal.silent_heartbeats > _SILENT_HEARTBEATS:
            self._cut_off(terminal, "it fell silent")
        else:
            self._write(terminal, line)

    async def close(self) -> None:
        if self._beating:
            self._beating.cancel()
        if self._acceptor:
            await self._acceptor.close()
            self._acceptor = None
        while self._fan_outs:
            await asyncio.sleep(0)
        for terminal in filter(None, list(self._slots)):
            self._unregister(terminal)
