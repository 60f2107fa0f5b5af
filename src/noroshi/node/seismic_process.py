"""The seismometers' process. The warning process starts it, and it ends when that one does."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import uvloop

from noroshi.config.model import Config
from noroshi.errors import NoroshiError
from noroshi.ipc.client import EngineClient
from noroshi.node.logs import logging_to_stderr
from noroshi.seismometers.model import Reading, ShakingRecord
from noroshi.seismometers.network import SeismicNetwork

WAVEFORM_FOLDER = "waveforms"


async def run() -> None:
    engine = await EngineClient.connect(lambda topic, data: None)
    config = Config.model_validate((await engine.hello())["config"])
    calls: set[asyncio.Task[None]] = set()

    async def quietly(call: Coroutine[Any, Any, None]) -> None:
        with suppress(NoroshiError):  # the warning process is busy or gone; it logs its own trouble
            await call

    def tell(call: Coroutine[Any, Any, None]) -> None:
        calls.add(task := asyncio.create_task(quietly(call)))
        task.add_done_callback(calls.discard)

    def on_readings(readings: list[Reading]) -> None:
        health = [asdict(part) for part in network.health()]
        tell(engine.shaking([asdict(reading) for reading in readings], health))

    def on_record(record: ShakingRecord) -> None:
        tell(engine.shaking_record(asdict(record) | {"path": record.path and str(record.path)}))

    folder = config.node.data / WAVEFORM_FOLDER
    network = SeismicNetwork(config.stations, folder, on_readings, on_record, config.waveforms)
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, engine.channel.closed.set)
    with logging_to_stderr(config.node.log_format, config.node.log_level):
        await network.start()
        await engine.channel.closed.wait()
        await network.close()
        await asyncio.sleep(0)  # lets the records that were still open leave


if __name__ == "__main__":
    uvloop.run(run())
