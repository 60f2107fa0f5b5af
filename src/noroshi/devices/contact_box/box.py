"""The contact box at work: the terminal protocol in, eight contacts out."""

import asyncio
import math
import time
from collections.abc import Callable

from noroshi.devices.base_settings import reveal
from noroshi.devices.boards.board import Board, Boards
from noroshi.devices.boards.protocols import OFF, ON, Drives, drives_of
from noroshi.devices.contact_box.contacts import Contacts
from noroshi.devices.contact_box.settings import BoxSettings
from noroshi.devices.output import client_tls
from noroshi.devices.terminals.client import TerminalClient
from noroshi.devices.terminals.protocol import (
    AlertMessage,
    CancelMessage,
    ClearMessage,
    HelloMessage,
)
from noroshi.devices.terminals.settings import TERMINAL_PORT
from noroshi.errors import NoroshiError
from noroshi.settings import LOOPBACK, HostPort
from noroshi.wording.devices import ContactBoxText
from noroshi.wording.text import CodedText, quoted

Line = dict[str, object]


def message_line(message: AlertMessage | CancelMessage | ClearMessage, verdict: str) -> Line:
    line: Line = {"event": message.event, "drill": message.drill, "verdict": verdict}
    if not isinstance(message, AlertMessage):
        return {"type": "cancel" if isinstance(message, CancelMessage) else "clear", **line}
    return {
        "type": "warning",
        **line,
        "id": message.id,
        "hazard": message.hazard.value,
        "report": message.report,
        "class": None if message.intensity_class is None else message.intensity_class.label,
        "intensity": message.intensity,
        "tsunami": None if message.tsunami is None else message.tsunami.name.lower(),
        "unofficial": message.unofficial,
        "long_period": message.long_period,
        "probability": message.probability,
        "rule_class": None if message.rule_class is None else message.rule_class.label,
        "seconds_left": None if message.left_ms is None else max(0, message.left_ms) / 1000,
    }


def _detail(text: CodedText) -> Line:
    if not text:
        return {"detail": ""}
    return {"detail": text, "detail_code": text.code, "detail_values": text.to_json()["values"]}


def link_line(centre: str, up: bool, detail: str) -> Line:
    return {"type": "link", "centre": centre, "up": up, **_detail(quoted(detail))}


class ContactBox:
    """`tell` gets a line for each message, link, change of the contacts, and of the board."""

    def __init__(self, settings: BoxSettings, tell: Callable[[Line], None]) -> None:
        self._settings = settings
        self._tell = tell
        self._contacts = Contacts(settings)
        self._client = TerminalClient(self._take, lambda *link: tell(link_line(*link)))
        self._boards = Boards()
        self._board: Board | None = None
        self._channels: dict[int, int] = {}
        self._shown: frozenset[int] | None = None
        self._board_shown: tuple[str, str] | None = None
        self._timer: asyncio.TimerHandle | None = None

    async def start(self) -> None:
        settings = self._settings
        if settings.listen or not settings.connect:
            listen = settings.listen or HostPort(LOOPBACK, TERMINAL_PORT)
            address = await self._client.listen(listen, settings.allow_from)
            self._tell({"type": "listening", "address": str(address)})
        if settings.connect and settings.token:
            hello = HelloMessage(reveal(settings.token), settings.drills)
            tls = None if settings.plain else client_tls(settings.ca_file)
            for centre in settings.connect:
                self._client.connect(centre, hello, tls)
        if settings.board:
            first = min(drives_of(settings.board))
            self._channels = {n: first + n - 1 for n, c in settings.contacts.items() if c.enabled}
            self._board = self._boards.join(self, settings.board)
            self._boards.start(self._board)
        self._show()

    def _take(self, message: AlertMessage | CancelMessage | ClearMessage) -> None:
        verdict = self._contacts.take(message, time.monotonic())
        if self._board:
            self._board.wake()
        self._tell(message_line(message, verdict))
        self._show()

    def _show(self) -> None:
        now = time.monotonic()
        self._show_closed(self._contacts.closed(now))
        if self._timer:
            self._timer.cancel()
        if (due := self._contacts.next_change(now)) < math.inf:
            self._timer = asyncio.get_running_loop().call_later(max(0.001, due - now), self._show)

    def _show_closed(self, closed: frozenset[int]) -> None:
        if closed != self._shown:
            self._shown = closed
            self._tell({"type": "contacts", "closed": sorted(closed)})

    def wanted(self, now: float) -> Drives:
        closed = self._contacts.closed(now)
        return {channel: ON if n in closed else OFF for n, channel in self._channels.items()}

    def next_change(self, now: float) -> float:
        return self._contacts.next_change(now)

    def settled(self, confirmed: Drives, now: float) -> None:
        assert self._board
        state = self._board.condition.level, self._board.condition.detail
        if state != self._board_shown:
            self._board_shown = state
            self._tell({"type": "board", "level": state[0], **_detail(state[1])})

    async def close(self) -> None:
        """Open every contact."""
        await self._client.close()
        if self._timer:
            self._timer.cancel()
        if self._board:
            self._board.leave(self)
        if await self._boards.close():
            raise NoroshiError(ContactBoxText.CONTACTS_UNCONFIRMED())
        if self._shown is not None:
            self._show_closed(frozenset())
