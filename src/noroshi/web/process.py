"""The console's process. The warning process starts it, and it ends when that one does."""

import asyncio
import gc
import importlib
import logging
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

if __name__ == "__main__":
    gc.disable()  # until the API is imported: what start-up makes is there to stay

import uvicorn
import uvloop
from starlette.types import ASGIApp, Receive, Scope, Send

from noroshi.config.web_settings import WebSettings
from noroshi.console.status import NodeHealth
from noroshi.ipc.client import (
    LISTENER_VARIABLE,
    EngineClient,
    EngineUnavailableError,
    inherited_socket,
)
from noroshi.ipc.protocol import GetSetup, NodeSetup, Push
from noroshi.node.background import collector_paused
from noroshi.node.logs import logging_to_stderr
from noroshi.web.connections import ConsoleListener
from noroshi.web.guard import Guard
from noroshi.web.probes import answer_probe

if TYPE_CHECKING:
    from noroshi.console.console import Console

log = logging.getLogger("noroshi.web")

_PROBES = ("/healthz", "/readyz", "/metrics")


class ProbeDispatcher:
    """Answers the probes itself, so that they wait neither for the API's import nor behind it."""

    def __init__(self) -> None:
        self.console: Console | None = None
        self._api: asyncio.Future[ASGIApp] = asyncio.get_running_loop().create_future()
        self._early: list[Push] = []

    def on_push(self, push: Push) -> None:
        if self.console:
            self.console.on_push(push)
        else:
            self._early.append(push)

    async def open(self, engine: EngineClient, setup: NodeSetup) -> None:
        self._health = NodeHealth(engine)
        with collector_paused():
            module = await asyncio.to_thread(importlib.import_module, "noroshi.web.app")
        self.console = console = module.Console(engine, setup, self._health)
        while self._early:
            console.on_push(self._early.pop(0))
        self._api.set_result(module.make_app(console))
        await console.start()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in _PROBES and scope["method"] == "GET":
            app: ASGIApp = await answer_probe(self._health, scope["path"])
        else:
            app = await asyncio.shield(self._api)
        await app(scope, receive, send)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # `run` handles them, since event streams must be ended first


def _server(app: Callable[..., Any], settings: WebSettings) -> uvicorn.Server:
    config = uvicorn.Config(
        app,
        interface="asgi3",
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=bool(settings.trusted_proxies),
        forwarded_allow_ips=[str(network) for network in settings.trusted_proxies],
        ssl_certfile=settings.certificate,
        ssl_keyfile=settings.key,
        timeout_graceful_shutdown=1,
    )
    config.load()
    return _Server(config)


async def run(stack: ExitStack) -> None:
    dispatcher = ProbeDispatcher()
    engine = await EngineClient.open(dispatcher.on_push)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, engine.channel.close)
    setup = await engine.ask(GetSetup())
    stack.enter_context(logging_to_stderr(setup.config["node"]["log_format"], "warning"))
    settings = WebSettings.model_validate(setup.config["web"])
    server = _server(Guard(dispatcher, settings), settings)
    opening = asyncio.create_task(dispatcher.open(engine, setup))
    serving = asyncio.create_task(server.serve([]))
    listener = ConsoleListener(inherited_socket(LISTENER_VARIABLE), server)
    waiting = {opening, serving, asyncio.create_task(engine.channel.closed.wait())}
    while not engine.channel.closed.is_set() and not serving.done():
        done, waiting = await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    listener.close()
    opening.cancel()
    server.should_exit = True
    if dispatcher.console:
        await dispatcher.console.close()
    await serving


async def _run_and_exit() -> None:
    status = 0
    with ExitStack() as stack:
        try:
            await run(stack)
        except EngineUnavailableError:
            status = 1  # its node has gone, or will start another
        except Exception:
            log.exception("the console failed")
            status = 1
    # A thread may be stuck on a dead disk or busy with tables; nothing in it is worth waiting for.
    os._exit(status)


if __name__ == "__main__":
    uvloop.run(_run_and_exit())
