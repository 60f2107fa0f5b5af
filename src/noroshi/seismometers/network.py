"""Runs every configured seismometer. It is busy work, meant for a process of its own."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

from noroshi.health import Health, Level
from noroshi.seismometers import limits
from noroshi.seismometers.archive import Archive
from noroshi.seismometers.model import Reading, ShakingRecord
from noroshi.seismometers.seedlink import SeedLinkFeed
from noroshi.seismometers.settings import (
    RetentionSettings,
    ShakeSource,
    StationSettings,
    check_stations,
)
from noroshi.seismometers.shake import ShakeListener
from noroshi.seismometers.station import Station
from noroshi.settings import HostPort
from noroshi.shaking.measurement import measure
from noroshi.shaking.waveform import Waveform
from noroshi.wording.seismometers import SeismometersText
from noroshi.wording.text import NO_TEXT, CodedText

log = logging.getLogger(__name__)

READING_INTERVAL_S = 0.5
_PRUNE_INTERVAL_S = 3600.0
_STATIONS_BETWEEN_YIELDS = 25
# Rises are measured for this many stations at a time, and get at most this share of the time.
_RISES_AT_ONCE, _RISES_SHARE = 10, 0.1
_CLOSING_S = 30.0
_LEVELS: dict[str, Level] = {"live": "ok", "waiting": "down", "silent": "down"}

Value = TypeVar("Value")


class SeismicNetwork:
    """The callbacks are called on the event loop, and should return quickly.

    `on_readings` is given every station twice a second. In between, `on_rises` is given those
    whose intensity a packet has just raised, so that an alarm does not wait for the next round.
    """

    def __init__(
        self,
        stations: Sequence[StationSettings],
        folder: Path,
        on_readings: Callable[[list[Reading]], object],
        on_record: Callable[[ShakingRecord], object],
        retention: RetentionSettings | None = None,
        on_rises: Callable[[list[Reading]], object] = lambda readings: None,
    ) -> None:
        check_stations(stations)
        self._stations = [Station(settings, self._note_strong_packet) for settings in stations]
        self._unmeasured: dict[Station, None] = {}  # with a strong packet, in order of arrival
        self._strong_packet = asyncio.Event()
        self._archive = Archive(folder, retention or RetentionSettings())
        self._on_readings, self._on_record, self._on_rises = on_readings, on_record, on_rises
        self._readings = [station.read(time.time()) for station in self._stations]
        self._closed: asyncio.Queue[Waveform] = asyncio.Queue(limits.WAITING_RECORDS)
        self._archive_problem = NO_TEXT
        self._tasks: list[asyncio.Task[None]] = []
        self._writer: asyncio.Task[None] | None = None

        ports: dict[HostPort, list[Station]] = defaultdict(list)
        servers: dict[HostPort, list[Station]] = defaultdict(list)
        for station in self._stations:
            if isinstance(source := station.settings.source, ShakeSource):
                ports[source.listen].append(station)
            else:
                servers[source.server].append(station)
        self._listeners = [ShakeListener(*port) for port in ports.items()]
        self._links: list[ShakeListener | SeedLinkFeed] = [*self._listeners]
        self._links += [SeedLinkFeed(*server) for server in servers.items()]

    async def start(self) -> None:
        """A port that is taken or a server that is down shows in `health`, and is tried again."""
        self._tasks = [asyncio.create_task(link.run()) for link in self._links]
        self._tasks.append(asyncio.create_task(self._read_forever()))
        self._tasks.append(asyncio.create_task(self._report_rises_forever()))
        self._writer = asyncio.create_task(self._write_forever())
        with suppress(TimeoutError):
            async with asyncio.timeout(limits.HANDSHAKE_S):
                for listener in self._listeners:
                    await listener.tried.wait()

    async def close(self) -> None:
        """Stop, keeping the records that were still open."""
        # Python 3.11's wait_for, which the SeedLink client uses, swallows a cancellation that
        # comes together with a packet. So tasks are cancelled until they end.
        while running := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(running, timeout=0.1)
        if self._writer is None:
            return
        for station in self._stations:
            station.end_record()
            self._queue_closed(station)
        try:
            await asyncio.wait_for(self._closed.join(), _CLOSING_S)
        except TimeoutError:
            log.error("gave up writing %d waveforms", self._closed.qsize() + 1)
        self._writer.cancel()
        await asyncio.gather(self._writer, return_exceptions=True)
        self._writer = None

    def readings(self) -> list[Reading]:
        """What `on_readings` was last given."""
        return self._readings

    def health(self) -> list[Health]:
        parts = [link.health() for link in self._links]
        for reading in self._readings:
            level = _LEVELS.get(reading.state, "degraded")
            parts.append(Health("seismometer", reading.station, level, reading.detail))
        problem = self._archive_problem
        return [*parts, Health("waveforms", "waveforms", "degraded" if problem else "ok", problem)]

    async def _read_forever(self) -> None:
        while True:
            began = time.monotonic()
            readings = []
            for station in self._stations:
                readings.append(station.read(time.time()))
                self._queue_closed(station)
                if len(readings) % _STATIONS_BETWEEN_YIELDS == 0:
                    await asyncio.sleep(0)
            self._readings = readings
            _notify(self._on_readings, readings)
            # However long that took, the links get their turn.
            rest = READING_INTERVAL_S - (time.monotonic() - began)
            await asyncio.sleep(max(rest, READING_INTERVAL_S / 5))

    def _note_strong_packet(self, station: Station) -> None:
        self._unmeasured[station] = None
        self._strong_packet.set()

    async def _report_rises_forever(self) -> None:
        while True:
            await self._strong_packet.wait()
            began, stations = time.thread_time(), list(islice(self._unmeasured, _RISES_AT_ONCE))
            for station in stations:
                del self._unmeasured[station]
            if not self._unmeasured:
                self._strong_packet.clear()
            if rises := [rise for station in stations if (rise := station.rise(time.time()))]:
                _notify(self._on_rises, rises)
            # When thousands shake at once, the links and the rounds must still get their turn.
            await asyncio.sleep((time.thread_time() - began) * (1 / _RISES_SHARE - 1))

    def _queue_closed(self, station: Station) -> None:
        for waveform in station.take_closed():
            try:
                self._closed.put_nowait(waveform)
            except asyncio.QueueFull:
                self._fail(SeismometersText.DISK_TOO_SLOW(station=waveform.station))

    async def _write_forever(self) -> None:
        while True:
            if self._closed.empty():
                try:
                    await asyncio.to_thread(self._archive.prune, time.time())
                except OSError as error:
                    self._fail(SeismometersText.CANNOT_DELETE(cause=error))
            try:
                async with asyncio.timeout(_PRUNE_INTERVAL_S):
                    waveform = await self._closed.get()
            except TimeoutError:
                continue
            _notify(self._on_record, await asyncio.to_thread(self._record, waveform))
            self._closed.task_done()

    def _record(self, waveform: Waveform) -> ShakingRecord:
        measured, start, path = measure(waveform), waveform.start or 0.0, None
        try:
            path = self._archive.keep(waveform)
            self._archive_problem = NO_TEXT
        except (OSError, ValueError) as error:
            self._fail(SeismometersText.CANNOT_KEEP(folder=self._archive.folder, cause=error))
        return ShakingRecord(
            station=waveform.station,
            start=start,
            end=start + waveform.duration_s,
            peak_at=start + measured.peak_s,
            intensity=measured.intensity,
            pga_gal=measured.pga_gal,
            pgv_cm_s=measured.pgv_cm_s,
            problems=measured.problems,
            path=path,
            sva_cm_s=measured.sva_cm_s,
            long_period_class=measured.long_period_class,
        )

    def _fail(self, problem: CodedText) -> None:
        self._archive_problem = problem
        log.error("%s", problem)


def _notify(callback: Callable[[Value], object], value: Value) -> None:
    try:
        callback(value)
    except Exception:  # a listener's mistake must not stop the measuring
        log.exception("a listener to the seismometers failed")
