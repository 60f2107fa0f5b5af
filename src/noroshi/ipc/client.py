"""The warning process as a child process sees it. `node.engine_server` answers these calls.

Answers are plain data, and times are Unix seconds. The warning process also pushes, by topic:

    events     journal events, a list of {id, at, kind, about, details}, in order of id
    forecasts  one report's figures for every site; see `ipc.packed_forecasts`
    readings   each seismometer's running intensity and state
    reloaded   the tables or the configuration have changed: call `hello` again
"""

import asyncio
import itertools
import os
import socket
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Self

from noroshi.broadcast.compose import TownOrder
from noroshi.errors import InputError, NoroshiError
from noroshi.ipc.stream import IpcStream

CHANNEL_VARIABLE = "NOROSHI_CHANNEL_FD"
LISTENER_VARIABLE = "NOROSHI_LISTENER_FD"
ANSWER_TIMEOUT_S = 5.0

Data = dict[str, Any]


class EngineUnavailableError(NoroshiError):
    """The warning process did not answer."""


def inherited_socket(variable: str) -> socket.socket:
    return socket.socket(fileno=int(os.environ[variable]))


class EngineClient:
    channel: IpcStream
    _watch: asyncio.Task[None]

    def __init__(self, on_push: Callable[[str, Any], None]) -> None:
        self._on_push = on_push
        self._numbers = itertools.count()
        self._answers: dict[int, asyncio.Future[Any]] = {}

    @classmethod
    async def connect(cls, on_push: Callable[[str, Any], None]) -> Self:
        """A child must exit when `channel.closed` is set."""
        remote = cls(on_push)
        remote.channel = await IpcStream.over(inherited_socket(CHANNEL_VARIABLE), remote._on_value)
        remote._watch = asyncio.create_task(remote._give_up_when_closed())
        return remote

    async def _give_up_when_closed(self) -> None:
        """An orphan must not sit out a time-out: it holds the port that its successor needs."""
        await self.channel.closed.wait()
        for answer in self._answers.values():
            if not answer.done():
                answer.set_exception(TimeoutError())

    def _on_value(self, value: Data) -> None:
        if "topic" in value:
            self._on_push(value["topic"], value["data"])
        elif (answer := self._answers.get(value["id"])) and not answer.done():
            if "error" in value:
                answer.set_exception(InputError(value["error"]))
            else:
                answer.set_result(value["result"])

    async def _call(self, method: str, patience_s: float = ANSWER_TIMEOUT_S, **given: Any) -> Any:
        number = next(self._numbers)
        self._answers[number] = asyncio.get_running_loop().create_future()
        self.channel.send({"id": number, "method": method, "arguments": given})
        try:
            async with asyncio.timeout(0 if self.channel.closed.is_set() else patience_s):
                return await self._answers[number]
        except TimeoutError:
            raise EngineUnavailableError("the warning process does not answer") from None
        finally:
            del self._answers[number]

    async def _ask(self, method: str, **given: Any) -> Data:
        answer: Data = await self._call(method, **given)
        return answer

    async def hello(self) -> Data:
        """{config, lab, demo, has_console_sites}; `Config.model_validate` takes the first."""
        return await self._ask("hello")

    async def status(self) -> Data:
        """{node, version, now, started, lab, generated_cells, cells, healthy, ready,
        not_ready: [reason], clock_offset_s, parts: [{kind, name, level, detail}]}"""
        return await self._ask("status")

    async def metrics(self) -> str:
        """In Prometheus's text format."""
        return str(await self._call("metrics"))

    async def in_force(self) -> Data:
        """{tsunami: {region: TsunamiLevel}, failed_cells: count, messages: [{key, subject, event,
        identifier, serial, text, drill, started, expires, municipalities, delivery}]}

        `delivery` is `Delivery.summary`.
        """
        return await self._ask("in_force")

    async def cell_states(self, key: str | None) -> Data:
        """{progress, failed}: a byte a row of the cell table. `progress` holds a `Progress` for
        each cell of that message and 255 elsewhere; it is None if the message is not in force."""
        return await self._ask("cell_states", key=key)

    async def take_orders(self, orders: Sequence[TownOrder]) -> None:
        """Give every unexpired approved order, stopped ones too. Repeating is harmless."""
        await self._call("take_orders", orders=[asdict(order) for order in orders])

    async def stop_message(self, key: str) -> None:
        """An operator's stop of any message on this node."""
        await self._call("stop_message", key=key)

    async def reset_peer(self, peer: str) -> None:
        await self._call("reset_peer", peer=peer)

    async def set_sites(
        self, sites: Sequence[Data], rules: Sequence[Data], outputs: Sequence[Data]
    ) -> None:
        """Replace what was entered in the console, as the models' JSON dumps. They run beside those
        of the configuration, and the node keeps a copy for when the console's store is down."""
        await self._call("set_sites", 120, sites=sites, rules=rules, outputs=outputs)

    async def start_drill(self, quake: Mapping[str, Any], sites: Sequence[str] | None) -> Data:
        """Run a `VirtualQuake` at these sites, or all. Gives {event}."""
        return await self._ask("start_drill", quake=quake, sites=sites)

    async def stop_drill(self, event: str | None = None) -> None:
        await self._call("stop_drill", event=event)

    async def test_output(self, site: str, output: str) -> Data:
        """Gives {signal}, its id; the outcome follows as an `output` event."""
        return await self._ask("test_output", site=site, output=output)

    async def lab_phones(self, municipalities: Sequence[str] | None = None) -> Data:
        """{phones: [{name, municipality, station, station_failed, alerts: [{at, identifier,
        serial, text}]}]}: those of these municipalities, or else those that rang last."""
        return await self._ask("lab_phones", municipalities=municipalities)

    async def lab_station(self, station: int, *, failed: bool) -> None:
        await self._call("lab_station", station=station, failed=failed)

    async def shaking(self, readings: Sequence[Data], health: Sequence[Data]) -> None:
        """From the seismometer process."""
        await self._call("shaking", readings=readings, health=health)

    async def shaking_record(self, record: Data) -> None:
        """From the seismometer process. It is journalled as a `record` event."""
        await self._call("shaking_record", record=record)
