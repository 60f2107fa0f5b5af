"""One worker for each tower or relay board, which brings it to the state its users want.

A channel is opened once at start-up, in case a crash left it closed, and once at each release.
It is not opened again while idle, since a second node may be holding it. While closed it is
closed again every second, which mends a board that restarted or that another node released.
"""

import asyncio
import contextlib
import logging
import math
import os
import time
from typing import Protocol

from noroshi.devices import limits
from noroshi.devices.boards.protocols import OFF, Drive, Drives, protocol_of
from noroshi.devices.boards.settings import (
    BoardSettings,
    Coil,
    PatlitePns,
    SerialBoard,
)
from noroshi.devices.lines import DeviceLine, SerialLine, TcpLine
from noroshi.devices.output import DeviceError, DeviceHealth, retry_delay

log = logging.getLogger(__name__)

_REFRESH_S = 1.0


class BoardUser(Protocol):
    """Times are monotonic."""

    def wanted(self, now: float) -> Drives:
        """Each of its channels, OFF included."""

    def next_change(self, now: float) -> float: ...

    def settled(self, confirmed: Drives, now: float) -> None:
        """Called after each attempt, with the channels whose state the board has confirmed."""


class Board:
    def __init__(self, line: DeviceLine, name: str, settings: BoardSettings) -> None:
        self.line = line
        self.condition = DeviceHealth(name)
        self.refused: set[int] = set()  # channels, at the last attempt that the board answered
        self._protocol = protocol_of(settings)
        self._users: dict[BoardUser, BoardSettings] = {}
        self._timeout_s, self._heartbeat_s = settings.timeout_s, settings.heartbeat_s
        self._channels: set[int] = set()
        self._confirmed: dict[int, Drive] = {}
        self._wake = asyncio.Event()
        self._unused_since = math.inf

    def join(self, user: BoardUser, settings: BoardSettings) -> None:
        self._users[user] = settings
        self._channels.update(user.wanted(time.monotonic()))
        self._timeout_s = max(each.timeout_s for each in self._users.values())
        self._heartbeat_s = min(each.heartbeat_s for each in self._users.values())
        self._unused_since = math.inf
        self.wake()

    def leave(self, user: BoardUser) -> None:
        del self._users[user]
        if not self._users:
            self._unused_since = time.monotonic()
        self.wake()

    def wake(self) -> None:
        self._wake.set()

    def is_wanted(self, channels: Drives, now: float) -> bool:
        """Whether any user wants one of these channels active."""
        wants = (user.wanted(now) for user in self._users)
        return any(want.get(channel, OFF).level for want in wants for channel in channels)

    def is_releasing(self) -> bool:
        """Whether a channel that no output has any more may still be closed."""
        now = time.monotonic()
        return bool(self._channels.difference(*(user.wanted(now) for user in self._users)))

    def _wanted(self, now: float) -> dict[int, Drive]:
        whole: dict[int, Drive] = {}
        for user in self._users:
            for channel, drive in user.wanted(now).items():
                whole[channel] = max(drive, whole.get(channel, OFF), key=lambda d: d.rank)
        # A channel that no output has any more is ours until it is known to be open.
        for channel in self._channels - whole.keys():
            if self._confirmed.get(channel) == OFF:
                self._channels.remove(channel)
                del self._confirmed[channel]
            else:
                whole[channel] = OFF
        return whole

    def _changes(self, whole: Drives) -> dict[int, Drive]:
        changed = (item for item in whole.items() if self._confirmed.get(item[0]) != item[1])
        return dict(sorted(changed, key=lambda item: not item[1].level))  # closing comes first

    async def run(self) -> None:
        """Work until nobody uses the board and all of it is released."""
        failures, checked = 0, -math.inf
        while True:
            self._wake.clear()
            now = time.monotonic()
            whole = self._wanted(now)
            if not self._users and (not whole or now > self._unused_since + limits.MAX_RETIRING_S):
                return
            held = {n: drive for n, drive in whole.items() if drive.level and drive.held}
            interval = min(self._heartbeat_s, _REFRESH_S) if held else self._heartbeat_s
            changes = self._changes(whole)
            try:
                if changes or failures or now >= checked + interval:
                    checked = now
                    await self._send(changes | held if failures else changes or held, whole)
                    failures = 0
                    self.condition.good()
            except Exception as error:  # whatever a driver raises, the release must go on
                failures += 1
                self.condition.bad(error)
            for user in list(self._users):
                user.settled(self._confirmed, time.monotonic())
            if self._wanted(time.monotonic()) != whole:
                continue  # something ended or began while the board was being told
            if failures:
                urgent = not self._users or any(drive.level for drive in whole.values())
                due = time.monotonic() + retry_delay(failures, urgent=urgent)
            else:
                due = checked + interval if self._users else now
            due = min([due, *(user.next_change(now) for user in self._users)])
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(max(0.001, due - time.monotonic())):
                    await self._wake.wait()

    async def _send(self, changes: Drives, whole: Drives) -> None:
        refused: set[int] = set()
        refusal: DeviceError | None = None
        if not changes:
            self.refused = refused
            await self.line.ask(self._protocol.heartbeat(min(whole, default=0)), self._timeout_s)
            return
        for exchange, drives in self._protocol.steps(changes, whole):
            # With no answer we cannot know whether it acted, so the state is unknown till then.
            for channel in drives:
                self._confirmed.pop(channel, None)
            try:
                await self.line.ask(exchange, self._timeout_s)
            except DeviceError as error:  # one mistyped coil must not hold up its neighbours
                refusal = error
                refused.update(drives)
            except OSError:
                self.refused = set()
                raise
            else:
                self._confirmed.update({n: drive for n, drive in drives.items() if drive})
        self.refused = refused
        if refusal:
            raise refusal


class Boards:
    """Gives outputs on one board the same worker, and boards on one port the same line."""

    def __init__(self) -> None:
        self._lines: dict[str, DeviceLine] = {}
        self._boards: dict[str, Board] = {}
        self._tasks: dict[Board, asyncio.Task[None]] = {}

    def join(self, user: BoardUser, settings: BoardSettings) -> Board:
        if isinstance(settings, SerialBoard):
            place = os.path.realpath(settings.port)
            line = self._lines.get(place) or SerialLine(settings)
            if isinstance(line, SerialLine):
                line.configure(settings)
        else:
            place = str(settings.address)
            line = self._lines.get(place) or TcpLine(settings.address)
            line.keep_open = settings.keep_open
        self._lines[place] = line
        name = f"{settings.kind} {place}"
        if isinstance(settings, Coil):
            name += f" unit {settings.unit}"
        elif isinstance(settings, PatlitePns):
            name += f" {settings.product}"
        if name not in self._boards:
            self._boards[name] = Board(line, name, settings)
        self._boards[name].join(user, settings)
        return self._boards[name]

    def start(self, board: Board) -> None:
        if board not in self._tasks:
            self._tasks[board] = asyncio.create_task(self._run(board))

    def are_releasing(self) -> bool:
        return any(board.is_releasing() for board in self._boards.values())

    async def _run(self, board: Board) -> None:
        try:
            await board.run()
        finally:
            del self._tasks[board], self._boards[board.condition.name]
            if all(other.line is not board.line for other in self._boards.values()):
                self._lines = {at: ln for at, ln in self._lines.items() if ln is not board.line}
                board.line.close()

    async def close(self) -> list[str]:
        """Call once every user has left. Names the boards that did not confirm their release."""
        if self._tasks:
            await asyncio.wait(self._tasks.values(), timeout=limits.MAX_CLOSING_S)
        stuck = dict(self._tasks)
        for board, task in stuck.items():
            log.error("%s did not confirm its release: check it", board.condition.name)
            task.cancel()
        await asyncio.gather(*stuck.values(), return_exceptions=True)
        return [board.condition.name for board in stuck]
