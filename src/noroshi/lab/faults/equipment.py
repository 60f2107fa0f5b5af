"""The providers, core network, phones and devices round a pair, and all that reaches them."""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from noroshi.carriers.pdus import Cause
from noroshi.cells.inventory import CellInventory
from noroshi.devices.contact_box.box import ContactBox, Line
from noroshi.devices.contact_box.settings import BoxSettings
from noroshi.lab.devices.boards import ContactChange, ModbusTcpBoard, NetworkDevice
from noroshi.lab.devices.broker import RecordingBroker
from noroshi.lab.devices.webhook import WebhookReceiver
from noroshi.lab.faults import world
from noroshi.lab.faults.faults import BEHAVIOURS, Fault, FaultKind
from noroshi.lab.mobile.air import Segment, decode_sib
from noroshi.lab.mobile.behaviour import LIVE, MmeBehaviour
from noroshi.lab.mobile.handset import TEST_IDENTIFIER
from noroshi.lab.network import LabNetwork, NetworkNotice
from noroshi.lab.servers import LabCore
from noroshi.settings import HostPort

SECRET = "0123456789abcdef" * 3
HELD_S = 4.0  # the longest that a peer's behaviour keeps a request open
_TAG = re.compile("#([^#]+)#")
_BEHAVIOURS: dict[str, dict[str, Any]] = {
    "absent": {"indications": "absent"},
    "padded": {"indications": "padded"},
    "no-empty-lists": {"empty_area_lists": False},
    "late": {"indication_delay_s": HELD_S},
    "busy": {"indication_delay_s": 0.05, "open_unasked": True, "busy_cause": 11},
    "held": {"silent_station_wait_s": HELD_S},
    "error": {"max_request_octets": 500},
    "silence": {"max_request_octets": 500, "too_long": "silence"},
}


class OnAir(NamedTuple):
    start: float
    end: float
    tag: str
    identifier: int


class ReceivedSignal(NamedTuple):
    """A signal at the broker or the webhook."""

    at: float
    type: str
    id: str
    alarm: str
    site: str
    hazard: str
    event: str
    tsunami: str | None
    issued: str | None
    drill: bool  # as the receiver would take it


class Probe(NamedTuple):
    """What a node said of itself."""

    at: float
    ready: bool
    feeds_ok: frozenset[str]


@dataclass
class Seen:
    """All that the judges may know of the nodes. Times are seconds from the episode's start."""

    air: dict[str, list[OnAir]] = field(default_factory=lambda: defaultdict(list))  # by cell
    rings: dict[str, list[tuple[float, str]]] = field(default_factory=dict)
    contacts: dict[str, list[tuple[float, int]]] = field(default_factory=lambda: defaultdict(list))
    signals: dict[str, list[ReceivedSignal]] = field(default_factory=lambda: defaultdict(list))
    probes: dict[str, list[Probe]] = field(default_factory=lambda: defaultdict(list))
    box_quakes: list[tuple[float, str]] = field(default_factory=list)
    said_on: list[float] = field(default_factory=list)  # at the broker's topic for real alarms
    errors: list[tuple[float, str]] = field(default_factory=list)  # tracebacks
    lost: dict[str, int] = field(default_factory=dict)  # telegrams acknowledged and not journalled
    end: float = 0.0


def _tag_in(text: str | None) -> str:
    return found[1] if (found := _TAG.search(text or "")) else "unreadable"


@lru_cache(maxsize=256)
def _tag_of(sibs: tuple[bytes, ...]) -> str:
    pages = (sib.octets for sib in map(decode_sib, sibs) if isinstance(sib, Segment))
    return _tag_in(b"".join(pages)[1:83].decode("utf-16-be", errors="replace"))


class _WatchedNetwork(LabNetwork):
    on_change: Callable[[], None]

    def receive(self, *arguments: Any, **options: Any) -> list[bytes]:
        answers = super().receive(*arguments, **options)
        self.on_change()
        return answers


class Equipment:
    """`free_address` gives each listener its address."""

    def __init__(self, inventory: CellInventory, free_address: Callable[[], HostPort]) -> None:
        self.seen = Seen()
        self.began = time.time()
        self._free_address = free_address
        self.network = network = _WatchedNetwork(inventory, LIVE)
        network.on_change = self._watch_air
        self.core = LabCore(network, time.time)
        self._rows = {cell.name: row for row, cell in enumerate(world.CELLS) if cell.judged}
        self._phones = [network.add_handset(row, name) for name, row in self._rows.items()]
        self._carrying: dict[str, object] = dict.fromkeys(self._rows)
        self._stations = {cell.station: network.station_of(n) for n, cell in enumerate(world.CELLS)}
        self._refusals: dict[str, int] = defaultdict(int)
        self._notices: list[tuple[str, bytes]] = []  # that wait at a peer which hangs
        self.board = ModbusTcpBoard(free_address(), lambda change: self._on_coil("board", change))
        self.board.coils = world.COILS
        self._box_board = ModbusTcpBoard(free_address(), lambda c: self._on_coil("box", c))
        self.broker = RecordingBroker(self._on_published, free_address())
        self.hook = WebhookReceiver(SECRET, free_address(), lambda m: self._on_signal("hook", m))
        self.box_address = free_address()

    def now(self) -> float:
        return time.time() - self.began

    async def start(self, stack: AsyncExitStack) -> None:
        await self.core.start(mmes_per_pool=2, any_port=lambda: self._free_address().port)
        stack.push_async_callback(self.core.close)
        self.core.servers.pop(f"{world.AMF}-2").stop()
        self.network.on_notice = self._on_notice
        for peer in world.PEERS:
            self._behave(peer, {})
        for device in (self.board, self._box_board, self.broker, self.hook):
            await stack.enter_async_context(device)
        await self._start_box()
        stack.push_async_callback(lambda: self._box.close())

    async def _start_box(self) -> None:
        contacts: dict[int, object] = {n: {"enabled": False} for n in range(1, 9)}
        contacts[world.BOX_TSUNAMI_COIL + 1] = {"linger_s": 1, "on_tsunami": True, "bands": []}
        board = {"kind": "modbus-tcp", "address": self._box_board.address, "coil": 0}
        settings = {"listen": self.box_address, "board": board, "contacts": contacts}
        self._box = ContactBox(BoxSettings.model_validate(settings), self._on_box_line)
        await self._box.start()

    def addresses(self) -> world.LabAddresses:
        peers = {name: str(server.address) for name, server in self.core.servers.items()}
        devices = (self.board.address, self.box_address, self.broker.address)
        board, box, broker = map(str, devices)
        return world.LabAddresses(peers, board, box, broker, self.hook.url)

    # What is seen

    def _watch_air(self) -> None:
        now = self.now()
        for name, row in self._rows.items():
            if (carried := self.network.on_air(row)) is not self._carrying[name]:
                self._carrying[name], spells = carried, self.seen.air[name]
                if spells and spells[-1].end > now:
                    spells[-1] = spells[-1]._replace(end=now)
                if carried and carried.identifier != TEST_IDENTIFIER:  # which no phone shows
                    end, tag = carried.until - self.began, _tag_of(carried.sibs)
                    spells.append(OnAir(now, end, tag, carried.identifier))

    def _on_coil(self, board: str, change: ContactChange) -> None:
        self.seen.contacts[f"{board} coil {change.channel}"].append((self.now(), change.level))

    def _on_published(self, topic: str, payload: bytes) -> None:
        if topic.endswith("/signal"):
            message = orjson.loads(payload)
            self._on_signal("broker", message | {"drill": message["drill"] and "drill" in topic})
        elif (topic, payload) == ("noroshi/alarm", b"ON"):
            self.seen.said_on.append(self.now())

    def _on_signal(self, receiver: str, message: dict[str, Any]) -> None:
        fields = (message.get(name, "") for name in ReceivedSignal._fields[1:])
        self.seen.signals[receiver].append(ReceivedSignal(self.now(), *fields))

    def _on_box_line(self, line: Line) -> None:
        if line.get("verdict") == "new" and line["hazard"] == "quake":
            self.seen.box_quakes.append((self.now(), str(line["event"])))

    def finish(self) -> Seen:
        for phone in self._phones:
            rings = ((alert.time - self.began, _tag_in(alert.text)) for alert in phone.alerts)
            self.seen.rings[phone.name] = list(rings)
        self.seen.end = self.now()
        return self.seen

    # Faults

    async def switch(self, fault: Fault, on: bool) -> None:
        match fault.kind:
            case FaultKind.MME_REFUSE | FaultKind.POOL_REFUSE:
                for peer in [fault.target] if fault.target else world.MMES:
                    self._refusals[peer] += 1 if on else -1
                    cause = Cause.CAPACITY_EXCEEDED if self._refusals[peer] else None
                    self.core.servers[peer].refuse = cause
            case FaultKind.MME_HANG:
                self.core.servers[fault.target].hang = on
                self._pass_notices_on()
            case FaultKind.MME_RESTART:
                server = self.core.servers[fault.target]
                server.stop() if on else server.start()
            case FaultKind.MME_BEHAVIOUR:
                self._behave(fault.target, _BEHAVIOURS[behaviour_of(fault)] if on else {})
            case FaultKind.STATION_FAILURE:
                self.network.advance(time.time())
                if on:
                    self.network.fail_station(self._stations[fault.target], report=fault.value == 1)
                else:
                    self.network.restart_station(self._stations[fault.target])
                self._watch_air()
            case _:
                await self._switch_device(fault.kind, fault.target, on)

    def _behave(self, peer: str, switches: dict[str, Any]) -> None:
        attached = (self._stations[c.station] for c in world.CELLS if peer in world.peers_of(c))
        usual: MmeBehaviour = replace(LIVE, stations=frozenset(attached))
        if peer == world.AMF and (octets := switches.get("max_request_octets")):
            switches = switches | {"max_request_octets": 4 * octets}  # it has JSON round it
        self.network.behaviours[peer] = replace(usual, **switches)

    def _on_notice(self, notice: NetworkNotice) -> None:
        for name, server in self.core.servers.items():
            if self.network.reports(notice, name, server.pool, server.kind):
                self._notices.append((name, notice.data))
        self._pass_notices_on()

    def _pass_notices_on(self) -> None:
        notices, self._notices = self._notices, []
        for name, data in notices:
            if (server := self.core.servers[name]).hang:
                self._notices.append((name, data))
            else:
                server.push(data)

    async def _switch_device(self, kind: FaultKind, name: str, on: bool) -> None:
        if name == "hook":
            if kind is FaultKind.DEVICE_RESTART:
                await (self.hook.stop() if on else self.hook.start())
            self.hook.hang = on and kind is FaultKind.DEVICE_HANG
            self.hook.status = 503 if on and kind is FaultKind.DEVICE_REFUSE else 204
            return
        devices = {"board": self.board, "box": self._box_board, "broker": self.broker}
        device: NetworkDevice = devices[name]
        if kind is not FaultKind.DEVICE_RESTART:
            device.fault = ("hang" if kind is FaultKind.DEVICE_HANG else "refuse") if on else None
        elif name == "box":
            await (self._box.close() if on else self._start_box())
        elif on:
            device.lose_power()
            await device.stop()
        else:
            await device.start()


def behaviour_of(fault: Fault) -> str:
    return BEHAVIOURS[fault.value % len(BEHAVIOURS)]
