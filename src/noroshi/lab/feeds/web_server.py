"""What the lab's DMDATA and Atom servers share."""

from aiohttp import web

from noroshi.errors import NoroshiError
from noroshi.feeds.jma_socket.line import os_cause
from noroshi.settings import LOOPBACK, HostPort
from noroshi.wording.lab import LabText


class WebServer:
    """An HTTP server whose connections can be cut."""

    def __init__(self, listen: HostPort | None) -> None:
        self.address = listen or HostPort(LOOPBACK, 0)
        self.app = web.Application()
        self._runner = web.AppRunner(
            self.app, access_log=None, shutdown_timeout=0.1, handler_cancellation=True
        )

    async def start(self) -> None:
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, *self.address).start()
        except OSError as error:
            await self._runner.cleanup()
            raise NoroshiError(
                LabText.CANNOT_LISTEN(address=self.address, cause=os_cause(error))
            ) from None
        self.address = HostPort(*self._runner.addresses[0][:2])

    async def close(self) -> None:
        self.drop()
        await self._runner.cleanup()

    def drop(self) -> None:
        """Cut every connection."""
        for connection in self._runner.server.connections if self._runner.server else ():
            if connection.transport:
                connection.transport.abort()
