"""Seismometers, their records, and earthquakes looked back on."""

import asyncio

from fastapi import APIRouter, Response

from noroshi.console.quakes.lookup import (
    find_quake,
    find_waveform,
    latest_quakes,
    latest_records,
    station_views,
    waveform_file,
)
from noroshi.console.quakes.review import shaking_map
from noroshi.console.quakes.review_views import (
    QuakeView,
    RecordView,
    ShakingMap,
    SiteQuakeReport,
    StationView,
    TracesView,
)
from noroshi.console.quakes.site_report import site_report
from noroshi.web.callers import Viewing
from noroshi.web.routes.forms import Before, Limit, Number, Word, attachment, file_of
from noroshi.web.spreadsheet import CSV_TYPE

router = APIRouter(prefix="/api", tags=["shaking"])

_MINISEED = "application/vnd.fdsn.mseed"


@router.get("/stations")
async def list_stations(caller: Viewing) -> list[StationView]:
    """Your groups' seismometers, and the shared ones."""
    return await station_views(caller)


@router.get("/records")
async def list_records(
    caller: Viewing, station: Word | None = None, limit: Limit = 100, before: Before = None
) -> list[RecordView]:
    """Newest first."""
    return await latest_records(caller, station, limit, before)


@router.get("/records/{number}/traces")
async def read_traces(number: Number, caller: Viewing) -> TracesView:
    """Thinned for drawing."""
    from noroshi.shaking.traces import thinned

    waveform = await find_waveform(caller, number)
    return TracesView.of(await asyncio.to_thread(thinned, waveform), start=waveform.start)


@router.get("/records/{number}/waveform.mseed", **file_of(_MINISEED))
async def download_miniseed(number: Number, caller: Viewing) -> Response:
    path = await waveform_file(caller, number)
    return Response(await asyncio.to_thread(path.read_bytes), 200, attachment(path.name), _MINISEED)


@router.get("/records/{number}/waveform.csv", **file_of(CSV_TYPE))
async def download_samples(number: Number, caller: Viewing) -> Response:
    from noroshi.shaking.traces import to_csv

    text = await asyncio.to_thread(to_csv, await find_waveform(caller, number))
    return Response(text, 200, attachment(f"record-{number}.csv"), CSV_TYPE)


@router.get("/quakes")
async def list_quakes(caller: Viewing, limit: Limit = 50) -> list[QuakeView]:
    """Newest first."""
    return await latest_quakes(caller, limit)


@router.get("/quakes/{event}")
async def read_quake(event: Word, caller: Viewing) -> ShakingMap:
    """The map after the event."""
    quake, tables = await find_quake(caller, event), caller.console.tables
    given = ((await caller.visibility()).stations, await tables.places(), await tables.model())
    return await asyncio.to_thread(shaking_map, quake, *given)


@router.get("/quakes/{event}/sites/{site}")
async def read_site_report(event: Word, site: Word, caller: Viewing) -> SiteQuakeReport:
    return await site_report(caller, event, site)
