"""The seismometers' process. The warning process starts it, and it ends when that one does."""

import asyncio
import signal
from contextlib import suppress

import uvloop

from noroshi.config.model import Config
from noroshi.errors import NoroshiError
from noroshi.ipc.client import EngineClient
from noroshi.ipc.protocol import GetSetup, Request, TakeReadings, TakeRises, TakeShakingRecord
from noroshi.node.logs import logging_to_stderr
from noroshi.seismometers.model import Reading, ShakingRecord
from noroshi.seismometers.network import SeismicNetwork

WAVEFORM_FOLDER = "waveforms"


async def run() -> None:
    engine = await EngineClient.open(lambda push: None)
    config = Config.model_validate((await engine.ask(GetSetup())).config)
    calls: set[asyncio.Task[None]] = set()

    async def quietly(request: Request[None]) -> None:
        with suppress(NoroshiError):  # the warning process is busy or gone; it logs its own trouble
            await engine.ask(request)

    def tell(request: Request[None]) -> None:
        calls.add(task := asyncio.create_task(quietly(request)))
        task.add_done_callback(calls.discard)

    def on_readings(readings: list[Reading]) -> None:
        tell(TakeReadings(readings, network.health()))

    def on_rises(readings: list[Reading]) -> None:
        tell(TakeRises(readings))

    def on_record(record: ShakingRecord) -> None:
        tell(TakeShakingRecord(record))

    folder = config.node.data / WAVEFORM_FOLDER
    network = SeismicNetwork(
        config.stations, folder, on_readings, on_record, config.waveforms, on_rises
    )
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, engine.channel.closed.set)
    with logging_to_stderr(config.node.log_format, config.node.log_level):
        await network.start()
        await engine.channel.closed.wait()
        await network.close()
        await asyncio.sleep(0)  # lets the records that were still open leave


if __name__ == "__main__":
    uvloop.run(run())
