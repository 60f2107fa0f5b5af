"""One node of a lab pair: a real `noroshi serve`, its two providers, and its faults."""

import asyncio
import math
import os
import resource
import signal
import sqlite3
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import aiohttp

from noroshi.errors import NoroshiError
from noroshi.journal.format import JOURNAL_NAME
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.lab.pair.servers import PATIENCE_S, children_of, free_address, signal_family
from noroshi.wording.lab import LabText

NOROSHI = (sys.executable, "-P", "-m", "noroshi")

# Less than one page of a journal with its header, and enough for libfaketime's shared memory.
_FULL_DISK_BYTES = 4096


async def true_within(condition: Callable[[], object], patience_s: float) -> bool:
    loop = asyncio.get_running_loop()
    deadline = loop.time() + patience_s
    while not condition():
        if loop.time() > deadline:
            return False
        await asyncio.sleep(0.02)
    return True


async def until(condition: Callable[[], object], what: str) -> None:
    async with _waiting_for(what):
        await true_within(condition, math.inf)


@asynccontextmanager
async def _waiting_for(what: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(PATIENCE_S):
            yield
    except TimeoutError:
        raise NoroshiError(LabText.GAVE_UP(what=what)) from None


def faketime_library() -> Path | None:
    folders = [*Path("/usr/lib").glob("*/faketime"), Path("/usr/lib64/faketime")]
    return next((at for folder in folders if (at := folder / "libfaketimeMT.so.1").exists()), None)


class PairNode:
    """With `own_clock` it runs under libfaketime, so that its clock alone can be stepped."""

    def __init__(
        self, name: str, folder: Path, command: Sequence[str] = NOROSHI, *, own_clock: bool = False
    ) -> None:
        self.name, self.folder = name, folder
        self.config, self.data, self.log = (folder / n for n in ("noroshi.toml", "data", "log"))
        self.console, self.terminals, self.link, self.callback = (free_address() for _ in range(4))
        self.url = f"http://{self.console}"
        self.line = JmaProvider(connect=free_address())
        self.dmdata = DmdataServer()
        self._command, self._own_clock = command, own_clock
        self._process: asyncio.subprocess.Process | None = None
        self._copying: asyncio.Task[None] | None = None
        self._started = False
        self._file_limit = resource.getrlimit(resource.RLIMIT_FSIZE)
        self._lock: sqlite3.Connection | None = None
        folder.mkdir(mode=0o700, parents=True)
        self.set_clock(0)

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.returncode is None

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    def _environment(self) -> dict[str, str]:
        if not self._own_clock:
            return dict(os.environ)
        if not (library := faketime_library()):
            raise NoroshiError(LabText.NEEDS_FAKETIME())
        return os.environ | {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self.folder / "clock"),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # with it, threads spin for the interpreter's lock
            "NO_FAKE_STAT": "1",
        }

    async def start(self) -> None:
        """Returns at once. `ready` waits until it takes telegrams."""
        await self.exited()
        self._started = False
        pipe = asyncio.subprocess.PIPE
        self._process = process = await asyncio.create_subprocess_exec(
            *self._command,
            *("serve", "--json", "--config", self.config),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe,
            env=self._environment(),
            start_new_session=True,
        )
        if self._file_limit != resource.getrlimit(resource.RLIMIT_FSIZE):
            self._limit_files()
        self._copying = asyncio.create_task(self._copy_output(process))

    async def _copy_output(self, process: asyncio.subprocess.Process) -> None:
        async def first_line(output: asyncio.StreamReader) -> None:
            self._started = bool(await output.readline())

        assert process.stdout and process.stderr
        starting = asyncio.create_task(first_line(process.stdout))
        # Through us, so that the log is still written while the node's own disk is full.
        with self.log.open("ab", buffering=0) as log:
            while data := await process.stderr.read(65536):
                log.write(data)
        await starting

    async def ready(self) -> None:
        await until(lambda: self._started or not self.running, f"node {self.name} to start")
        if not self.running:
            await self.exited()
            said = self.log.read_text(errors="replace").splitlines()[-5:]
            raise NoroshiError(
                LabText.NODE_ENDED(node=self.name, log="".join(f"\n  {line}" for line in said))
            )

    async def console_ready(self) -> None:
        """Until its console answers and has reached the store."""
        async with _waiting_for(f"the console of node {self.name}"):
            while await self.health("store") in (None, "down"):
                await self.ready()
                await asyncio.sleep(0.1)

    async def health(self, part: str) -> str | None:
        """The level of the first part of that kind or name, or None if the console does not say."""
        with suppress(aiohttp.ClientError):
            _, status = await self.call("GET", "/healthz")
            parts = status.get("parts", ())
            return next((p["level"] for p in parts if part in (p["kind"], p["name"])), None)
        return None

    async def readiness(self) -> tuple[bool, frozenset[str]] | None:
        """Whether it says that it is ready, and the parts that it shows as ok."""
        with suppress(aiohttp.ClientError, TimeoutError, ValueError):
            async with asyncio.timeout(1):
                status, _ = await self.call("GET", "/readyz")
                parts = (await self.call("GET", "/healthz"))[1].get("parts", ())
            return status == 200, frozenset(p["name"] for p in parts if p["level"] == "ok")
        return None

    async def call(
        self, method: str, path: str, token: str = "", body: object = None, key: str = ""
    ) -> tuple[int, Any]:
        """The status and the JSON. `key` makes a repeated request harmless."""
        headers = {"Authorization": token and f"Bearer {token}", "Idempotency-Key": key}
        async with aiohttp.request(
            method,
            self.url + path,
            json=body,
            headers={name: value for name, value in headers.items() if value},
            timeout=aiohttp.ClientTimeout(PATIENCE_S),
        ) as answer:
            return answer.status, await answer.json(content_type=None)

    async def call_with_retry(
        self, method: str, path: str, token: str, body: object = None, key: str = ""
    ) -> Any:
        """The same, tried again until the console and the store are there."""
        async with _waiting_for(f"node {self.name} to answer {path}"):
            while True:
                with suppress(aiohttp.ClientError):
                    status, answer = await self.call(method, path, token, body, key)
                    if status < 300:
                        return answer
                    if status != 503:
                        raise NoroshiError(
                            LabText.NODE_ANSWERED(node=self.name, path=path, answer=answer)
                        )
                await asyncio.sleep(0.1)

    def _signal(self, number: signal.Signals) -> None:
        if self.running:
            signal_family(self.pid, number)

    async def kill(self) -> None:
        self._signal(signal.SIGKILL)
        await self.exited()

    def kill_console(self) -> None:
        for child in children_of(self.pid) if self.running else ():
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)

    def terminate(self) -> None:
        """Ask it to shut down in order. `exited` waits for that."""
        self.thaw()
        if self._process and self.running:
            self._process.terminate()

    async def exited(self) -> None:
        if self._process and self._copying:
            await until(lambda: not self.running, f"node {self.name} to end")
            await asyncio.wait([self._copying], timeout=PATIENCE_S)
            if self._own_clock:  # libfaketime leaves these behind when its process is killed
                for name in (f"faketime_shm_{self.pid}", f"sem.faketime_sem_{self.pid}"):
                    Path("/dev/shm", name).unlink(missing_ok=True)
            self._copying = None

    def reload(self) -> None:
        """Once it has started, since the signal would end it before then."""

        async def when_started() -> None:
            await true_within(lambda: self._started or not self.running, PATIENCE_S)
            if self._process and self.running:
                self._process.send_signal(signal.SIGHUP)

        self._reloading = asyncio.create_task(when_started())

    def freeze(self) -> None:
        self._signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)

    def set_clock(self, offset_s: int) -> None:
        (draft := self.folder / "clock.new").write_text(f"{offset_s:+d}\n")
        draft.replace(self.folder / "clock")

    def set_disk_full(self, full: bool) -> None:
        """Its writes fail, now and after a restart."""
        usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)
        self._file_limit = _FULL_DISK_BYTES if full else usual, most
        self._limit_files()

    def _limit_files(self) -> None:
        if self.running:
            with suppress(ProcessLookupError):
                resource.prlimit(self.pid, resource.RLIMIT_FSIZE, self._file_limit)
                for child in children_of(self.pid):
                    resource.prlimit(child, resource.RLIMIT_FSIZE, self._file_limit)

    async def stall_disk(self) -> None:
        """Its journal's commits wait, since we hold the lock."""
        self._lock = sqlite3.connect(
            self.data / JOURNAL_NAME, PATIENCE_S, isolation_level=None, check_same_thread=False
        )
        await asyncio.to_thread(self._lock.execute, "BEGIN IMMEDIATE")

    def free_disk(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = None

    async def close(self) -> None:
        self.free_disk()
        self.terminate()
        if not await true_within(lambda: not self.running, 30):
            self._signal(signal.SIGKILL)
        await self.exited()
