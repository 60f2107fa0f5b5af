"""The sites of a lab pair, with the devices that both nodes drive and that record what they see."""

import asyncio
import secrets
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import aiomqtt
import orjson

from noroshi.devices.contact_box.box import ContactBox, Line
from noroshi.devices.contact_box.settings import BoxSettings
from noroshi.feeds.feed import stop
from noroshi.lab.devices.boards import ModbusTcpBoard
from noroshi.lab.devices.webhook import WebhookReceiver
from noroshi.lab.pair.servers import PATIENCE_S, free_address
from noroshi.settings import HostPort


class PlantSite(NamedTuple):
    id: str
    lat: float
    lon: float
    tsunami_region: str
    quake_coil: int
    tsunami_coil: int


# Over 500 km apart, so that a quake under one is hardly felt at another.
SITES = (
    PlantSite("kushiro", 42.98, 144.38, "100", 0, 1),
    PlantSite("ishinomaki", 38.43, 141.30, "220", 2, 3),
    PlantSite("kochi", 33.56, 133.53, "610", 4, 5),
    PlantSite("ishigaki", 24.34, 124.19, "802", 6, 7),
)
BOX_SITE = SITES[1]
HOLD_S = 5

_RULES = f"""
[sites]
table = "../sites.csv"

[[rules]]
name = "quake"
groups = ["lab"]
outputs = ["quake-relay", "broker", "hook"]
intensity = "5-"
hold_seconds = {HOLD_S}

[[rules]]
name = "tsunami"
groups = ["lab"]
outputs = ["tsunami-relay", "broker", "hook"]
tsunami = "warning"

[[rules]]
name = "box"
sites = ["{BOX_SITE.id}"]
outputs = ["box"]
tsunami = "warning"
"""


class Plant:
    """Each site has two coils of `board`. `box_board` has the contacts of BOX_SITE's box."""

    def __init__(self, broker: HostPort) -> None:
        self.secret = secrets.token_hex(16)
        self.board, self.box_board = ModbusTcpBoard(), ModbusTcpBoard()
        self.webhook = WebhookReceiver(self.secret)
        self.mqtt: list[tuple[str, dict[str, Any]]] = []  # each signal, with its topic
        self.box_lines: list[Line] = []
        self._broker, self._box = broker, free_address()

    async def start(self, stack: AsyncExitStack) -> None:
        for board in (self.board, self.box_board):
            await stack.enter_async_context(board)
        await stack.enter_async_context(self.webhook)
        contacts: dict[int, object] = {n: {"linger_s": 2} for n in (1, 2, 3, 4)}
        contacts[5] = {"linger_s": 2, "on_tsunami": True}
        relays = {"kind": "modbus-tcp", "address": self.box_board.address, "timeout_s": 30}
        settings = {"listen": self._box, "board": relays | {"coil": 0}, "contacts": contacts}
        box = ContactBox(BoxSettings.model_validate(settings), self.box_lines.append)
        stack.push_async_callback(box.close)
        await box.start()
        client = aiomqtt.Client(*self._broker, timeout=PATIENCE_S)
        await stack.enter_async_context(client)
        await client.subscribe([("noroshi/signal", 1), ("noroshi/drill/signal", 1)])
        stack.push_async_callback(stop, asyncio.create_task(self._listen(client)))

    async def _listen(self, client: aiomqtt.Client) -> None:
        with suppress(aiomqtt.MqttError):
            async for message in client.messages:
                self.mqtt.append((message.topic.value, orjson.loads(message.payload)))

    def write_files(self, folder: Path) -> None:
        rows = [f"{s.id},{s.lat},{s.lon},{s.tsunami_region},lab,yes\n" for s in SITES]
        heading = "id,lat,lon,tsunami_region,group,jma_drills\n"
        (folder / "sites.csv").write_text(heading + "".join(rows))
        (folder / "secret").write_text(self.secret)

    def configuration(self) -> str:
        """For a node whose folder is within the one given to `write_files`."""
        outputs = [
            f'kind = "mqtt"\nname = "broker"\naddress = "{self._broker}"\ntopic = "noroshi"\n'
            "drills = true",
            f'kind = "webhook"\nname = "hook"\nurl = "{self.webhook.url}"\n'
            'secret = { file = "../secret" }\ndrills = true',
            f'kind = "terminal"\nname = "box"\nsite = "{BOX_SITE.id}"\naddress = "{self._box}"',
            *(
                f'kind = "modbus-tcp"\nname = "{name}-relay"\nsite = "{site.id}"\n'
                f'address = "{self.board.address}"\ncoil = {coil}'
                for site in SITES
                for name, coil in (("quake", site.quake_coil), ("tsunami", site.tsunami_coil))
            ),
        ]
        return _RULES + "".join(f"\n[[outputs]]\n{output}\n" for output in outputs)
