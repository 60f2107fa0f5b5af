"""Runs the console and the seismometers as child processes, off the warning's path."""

import asyncio
import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import Any

from noroshi.backoff import Backoff, Reconnection
from noroshi.errors import NoroshiError
from noroshi.health import Health
from noroshi.ipc.client import CHANNEL_VARIABLE, LISTENER_VARIABLE
from noroshi.ipc.frames import IpcFrame
from noroshi.ipc.protocol import Push, Request, RequestRefused
from noroshi.ipc.stream import IpcStream
from noroshi.settings import HostPort
from noroshi.wording.engine import EngineText
from noroshi.wording.node import NodeText
from noroshi.wording.text import NO_TEXT, quoted

log = logging.getLogger(__name__)

NICENESS = 10
_RESTART = Backoff(1.0, 30.0)
_EXIT_PATIENCE_S = 5.0
_LISTEN_AGAIN_S = 0.25

Answer = Callable[[Request[Any]], Awaitable[object]]


def start_module(module: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Run one of our modules at low priority. In its own group, Ctrl-C reaches only us."""
    process = subprocess.Popen([sys.executable, "-P", "-m", module], process_group=0, **options)
    with suppress(OSError):
        niceness = os.getpriority(os.PRIO_PROCESS, 0) + NICENESS
        os.setpriority(os.PRIO_PROCESS, process.pid, niceness)
    return process


class ChildProcess:
    """Keeps one process running. With `listen`, it is started once that address can be had."""

    def __init__(
        self, name: str, module: str, answer: Answer, listen: HostPort | None = None
    ) -> None:
        self._name, self._module, self._answer = name, module, answer
        self._channel: IpcStream | None = None
        self._trouble = NodeText.STARTING()
        self.address = listen
        self._listener: socket.socket | None = None
        self._listen()
        self._calls: set[asyncio.Task[None]] = set()
        self._task = asyncio.create_task(self._keep_running())

    def push(self, push: Push) -> None:
        if self._channel:
            self._channel.send(IpcFrame.of(push))

    def health(self) -> Health:
        return Health("process", self._name, "down" if self._trouble else "ok", self._trouble)

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        if self._listener:
            self._listener.close()

    def _listen(self) -> None:
        if not (address := self.address):
            return
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            self._listener = socket.create_server(address, family=family, backlog=1024)
        except (OSError, UnicodeError) as error:
            if (
                trouble := NodeText.CANNOT_LISTEN(address=str(address), cause=error)
            ) != self._trouble:
                log.error(
                    "the %s %s; it keeps trying, and warnings still go out", self._name, trouble
                )
            self._trouble = trouble
        else:
            self.address = HostPort(address.host, self._listener.getsockname()[1])
            if self._trouble.wording is not NodeText.STARTING:
                log.warning("the %s now listens on %s", self._name, self.address)

    async def _keep_running(self) -> None:
        while self.address and not self._listener:
            await asyncio.sleep(_LISTEN_AGAIN_S)
            await asyncio.to_thread(self._listen)  # a host's name may be slow to look up
        restarts = Reconnection(_RESTART)
        while True:
            began = time.monotonic()
            try:
                self._trouble = NodeText.EXITED(status=await self._run_once())
            except OSError as error:
                self._trouble = NodeText.CANNOT_START(cause=error)
            log.error("the %s process %s; starting it again", self._name, self._trouble)
            await asyncio.sleep(restarts.after(time.monotonic() - began))

    async def _run_once(self) -> int:
        ours, theirs = socket.socketpair()
        inherited = {CHANNEL_VARIABLE: theirs.fileno()}
        if self._listener:
            inherited[LISTENER_VARIABLE] = self._listener.fileno()
        with theirs, ExitStack() as unless_started:
            unless_started.enter_context(ours)
            process = start_module(
                self._module,
                pass_fds=list(inherited.values()),
                env=os.environ | {name: str(fd) for name, fd in inherited.items()},
                stdin=subprocess.DEVNULL,
            )
            unless_started.pop_all()
        try:
            self._channel = await IpcStream.over(ours, self._on_request)
            await self._channel.closed.wait()
        finally:
            patience = time.monotonic() + _EXIT_PATIENCE_S
            process.terminate()
            while process.poll() is None:
                if time.monotonic() > patience:
                    process.kill()
                await asyncio.sleep(0.02)
            # Closed last, so that a child's last requests are still answered.
            if self._channel:
                self._channel.close()
            self._channel = None
        return process.returncode

    def _on_request(self, frame: IpcFrame) -> None:
        self._trouble = NO_TEXT
        task = asyncio.create_task(self._reply(self._channel, frame))
        self._calls.add(task)
        task.add_done_callback(self._calls.discard)

    async def _reply(self, channel: IpcStream | None, frame: IpcFrame) -> None:
        try:
            reply = IpcFrame.of(await self._answer(frame.value()), frame.number)
        except (NoroshiError, ValueError) as error:
            reply = IpcFrame.of(RequestRefused(quoted(error)), frame.number)
        except Exception as error:
            log.exception("could not answer %s from the %s process", frame.class_name, self._name)
            cause = EngineText.INTERNAL_ERROR(error=repr(error))
            reply = IpcFrame.of(RequestRefused(cause), frame.number)
        if channel:
            channel.send(reply)
