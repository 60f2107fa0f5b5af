"""A Link whose callbacks are recorded."""

import asyncio

from noroshi.carriers.transport.link import PeerLink


async def until(condition):
    async with asyncio.timeout(60):  # bounds a hang, and measures nothing
        while not condition():
            await asyncio.sleep(0.005)


class Probe:
    def __init__(self, settings, wait=True):
        self.data, self.states, self._wait = [], [], wait
        self.link = PeerLink(settings, self.data.append, self.states.append)

    async def __aenter__(self):
        self.link.start()
        await until(lambda: self.link.up or not self._wait)
        return self

    async def __aexit__(self, *_):
        await self.link.close()
