"""The lab's mosquitto, with what tests need to watch it."""

import asyncio
import contextlib

import aiomqtt

from noroshi.lab.pair.servers import Mosquitto
from tests.devices.rig import output, until


class Broker(Mosquitto):
    @property
    def port(self):
        return self.address.port

    def start(self, anonymous="true"):
        self.options = f"allow_anonymous {anonymous}\nlog_type subscribe"
        super().start()

    async def announced(self, outputs=1):
        """Until so many have subscribed, which each does last."""
        await until(lambda: self.log().count("homeassistant/status") >= outputs)

    def output(self, **keys):
        return output("mqtt", address=f":{self.port}", **{"site": "plant", "timeout_s": 30, **keys})

    @contextlib.asynccontextmanager
    async def subscriber(self, *, only_retained=False):
        heard = {}

        async def listen():
            async for message in client.messages:
                if message.retain or not only_retained or message.topic.matches("mark"):
                    heard.setdefault(message.topic.value, []).append(message.payload)

        async with aiomqtt.Client("127.0.0.1", self.port, timeout=60) as client:
            await client.subscribe("#")
            task = asyncio.create_task(listen())
            await client.publish("mark", "x")
            await until(lambda: heard.pop("mark", None))  # all that is retained has come
            yield client, heard
            task.cancel()
