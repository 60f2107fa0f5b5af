import contextlib
import gc

import pytest
from aiohttp import web


@pytest.fixture(autouse=True)
def no_lost_errors(caplog):
    """An exception in a callback or a forgotten task reaches only the log."""
    yield
    gc.collect(0)
    assert [r.getMessage() for r in caplog.get_records("call") if r.name == "asyncio"] == []


@pytest.fixture
def aiohttp_receiver():
    """`async with aiohttp_receiver(handler) as address` serves HTTP on loopback."""

    @contextlib.asynccontextmanager
    async def serving(handler):
        runner = web.ServerRunner(web.Server(handler), shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        try:
            yield f"127.0.0.1:{runner.addresses[0][1]}"
        finally:
            await runner.cleanup()

    return serving
