"""Finds the stations, records, waveforms and past earthquakes that one account may see."""

import asyncio
from pathlib import Path

from noroshi.console.caller import Caller
from noroshi.console.quakes.review import QuakeCatalogue, ReviewedQuake, quake_view
from noroshi.console.quakes.review_views import QuakeView, RecordView, StationView
from noroshi.errors import InputError
from noroshi.journal.events import ShakingRecorded
from noroshi.journal.reader import JournalReader
from noroshi.shaking.scale import class_of
from noroshi.shaking.waveform import Waveform
from noroshi.store.refusals import Missing
from noroshi.wording.console import MissingText


async def station_views(caller: Caller) -> list[StationView]:
    views = []
    for name, station in (await caller.visibility()).stations.items():
        reading = caller.console.event_buffer.readings.get(name)
        intensity = reading.intensity if reading else None
        level = None if intensity is None else class_of(intensity).label
        views.append(StationView.of(station, reading=reading, intensity_class=level))
    return views


async def latest_records(
    caller: Caller, station: str | None, limit: int, before: int | None
) -> list[RecordView]:
    stations = (await caller.visibility()).stations

    def read(reader: JournalReader) -> list[RecordView]:
        catalogue = QuakeCatalogue(reader, stations)
        records = [
            record
            for record in catalogue.records
            if station in (None, record.shaking.station) and (before is None or record.id < before)
        ]
        return list(map(catalogue.view, records[:limit]))

    return await caller.console.journal(read)


async def waveform_file(caller: Caller, number: int) -> Path:
    from noroshi.node.seismic_process import WAVEFORM_FOLDER

    events = await caller.console.journal(lambda reader: reader.events(number - 1, limit=1))
    for event in events:
        record = event.details
        wanted = event.id == number and isinstance(record, ShakingRecorded) and record.path
        if wanted and (await caller.visibility()).sees_event(event):
            # By name, since the data folder may have been restored elsewhere.
            path = caller.console.config.node.data / WAVEFORM_FOLDER / wanted.name
            if await asyncio.to_thread(path.is_file):
                return path
    raise Missing(MissingText.NO_SUCH_WAVEFORM(name=number))


async def find_waveform(caller: Caller, number: int) -> Waveform:
    from noroshi.shaking.formats.reader import read_waveform

    try:
        return await asyncio.to_thread(read_waveform, [await waveform_file(caller, number)])
    except InputError:
        raise Missing(MissingText.NO_SUCH_READABLE_WAVEFORM(name=number)) from None


async def find_quake(caller: Caller, event: str) -> ReviewedQuake:
    stations = (await caller.visibility()).stations
    if quake := await caller.console.journal(
        lambda reader: QuakeCatalogue(reader, stations).quake(event)
    ):
        return quake
    raise Missing(MissingText.NO_SUCH_QUAKE(name=event))


async def latest_quakes(caller: Caller, limit: int) -> list[QuakeView]:
    stations = (await caller.visibility()).stations
    quakes = await caller.console.journal(
        lambda reader: QuakeCatalogue(reader, stations).latest(limit)
    )
    return [quake_view(quake, stations) for quake in quakes]
