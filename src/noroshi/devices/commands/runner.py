"""Runs one local program at a time, and leaves none running, even if the node is killed."""

import asyncio
import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from signal import SIGTERM
from typing import IO, TypeVar

from noroshi.devices.output import FinalError
from noroshi.wording.devices import DevicesText

T = TypeVar("T")

_POLL_S = 0.02
_GRACE_S = 0.3
# Its input ends only when the node does. It then stops the program's group, which is "$1".
_WATCHER = 'read -r line; kill -s TERM -- "-$1" && sleep 1 && kill -s KILL -- "-$1"'


class _Program:
    def __init__(
        self, arguments: Sequence[str], env: Mapping[str, str], stdin: IO[bytes] | None
    ) -> None:
        self.process = subprocess.Popen(
            arguments,
            env=os.environ | dict(env),
            stdin=stdin or subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._watcher: subprocess.Popen[bytes] | None = None
        with contextlib.suppress(OSError):  # with no shell, the program still runs
            self._watcher = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHER, "sh", str(self.process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def stop(self) -> None:
        process = self.process
        if process.poll() is None:
            if sys.platform != "win32":
                with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(process.pid, SIGTERM)  # the group: a script's player must stop too
                    process.wait(_GRACE_S)
            process.kill()
            process.wait()
        if self._watcher:
            self._watcher.kill()
            self._watcher.communicate()


class Runner:
    """It has a thread, since starting a process takes milliseconds, which the loop cannot spare."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="command")

    async def call(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(work))

    async def run(
        self,
        arguments: Sequence[str],
        timeout_s: float,
        env: Mapping[str, str] | None = None,
        stdin: IO[bytes] | None = None,
    ) -> int:
        """Returns its exit status. Cancelling this stops the program."""
        starting = self._thread.submit(_Program, arguments, env or {}, stdin)
        try:
            async with asyncio.timeout(timeout_s):
                process = (await asyncio.wrap_future(starting)).process
                while (status := process.poll()) is None:
                    await asyncio.sleep(_POLL_S)
        except TimeoutError:
            cause = DevicesText.PROGRAM_KILLED(program=arguments[0], seconds=round(timeout_s, 2))
            raise FinalError(cause) from None
        except OSError as error:
            cause = DevicesText.CANNOT_RUN(program=arguments[0], cause=error.strerror)
            raise FinalError(cause) from None
        finally:
            # On the same thread, so that it is gone before the next one starts.
            self._thread.submit(lambda: starting.result().stop())
        return status

    async def close(self) -> None:
        await asyncio.to_thread(self._thread.shutdown)
