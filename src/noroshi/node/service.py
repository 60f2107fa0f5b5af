"""`noroshi serve`: a node with its child processes, from start-up to a clean end."""

import asyncio
import ctypes
import gc
import logging
import resource
import signal
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from noroshi.config.model import Config
from noroshi.engine.tables import Tables
from noroshi.node import systemd
from noroshi.node.children import ChildProcess
from noroshi.node.data_folder import holding
from noroshi.node.engine_server import EngineServer, LabControl
from noroshi.node.node import Node

log = logging.getLogger(__name__)

CONSOLE_MODULE = "noroshi.web.process"
SEISMIC_MODULE = "noroshi.node.seismic_process"

# How long another thread may keep the interpreter from a warning. Python's default is 5 ms.
_SWITCH_INTERVAL_S = 0.0002
_WATCHDOG_S = 2.0
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, of mallopt(3).
_MALLOC_OPTIONS = {-1: 32 << 20, -3: 8 << 20}


def _tune_process() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with suppress(OSError, ValueError):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    # glibc would hand a warning's buffers back to the kernel, and fault them in again next time.
    with suppress(AttributeError, OSError):
        for option, size in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, size)
    # What was loaded stays; the collector need not walk it in the middle of a warning.
    gc.freeze()
    gc.enable()


@asynccontextmanager
async def running(
    config: Config,
    tables: Tables,
    *,
    lab: LabControl | None = None,
    demo: bool = False,
    resume: bool = False,
) -> AsyncIterator[Node]:
    """`lab` answers the console's calls about the lab, when the peers are the lab's."""
    async with AsyncExitStack() as stack:
        stack.enter_context(holding(config.node.data))
        node = Node(config, tables, lab=lab is not None)
        server = EngineServer(node, lab, demo=demo)
        _tune_process()
        stack.push_async_callback(node.close)
        await node.start(resume=resume)

        children = [
            console := ChildProcess("console", CONSOLE_MODULE, server.answer, config.web.listen)
        ]
        node.console_url = config.having("web", listen=console.address).web.url
        node.push = console.push
        if config.stations:
            children.append(ChildProcess("seismometers", SEISMIC_MODULE, server.answer))
        for child in children:
            server.more_health.append(child.health)
            stack.push_async_callback(child.close)
        yield node


async def until_stopped(node: Node, read_config: Callable[[], Config]) -> None:
    """Wait for SIGTERM or SIGINT, reloading on SIGHUP."""
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    reloads: set[asyncio.Task[None]] = set()

    def reload() -> None:
        reloads.add(task := asyncio.create_task(node.reload(read_config)))
        task.add_done_callback(reloads.discard)

    loop.add_signal_handler(signal.SIGHUP, reload)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopped.set)
    systemd.notify("READY=1")
    while not stopped.is_set():
        systemd.notify("WATCHDOG=1")
        with suppress(TimeoutError):
            await asyncio.wait_for(stopped.wait(), _WATCHDOG_S)
    systemd.notify("STOPPING=1")
    for task in reloads:
        task.cancel()
