"""Seismometers, their records, and earthquakes looked back on."""

import asyncio
from dataclasses import asdict
from pathlib import Path

from fastapi import APIRouter, Response

from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_SITE_EVENTS
from noroshi.console.quakes import review
from noroshi.console.quakes.review import QuakeCatalogue, ReviewedQuake
from noroshi.console.replies import worded
from noroshi.errors import InputError
from noroshi.ipc.client import Data
from noroshi.journal.history import History
from noroshi.shaking.geodesy import distance_km
from noroshi.shaking.scale import class_of
from noroshi.shaking.waveform import Waveform
from noroshi.sites.site import Site
from noroshi.store.refusals import Missing
from noroshi.web.callers import Viewing
from noroshi.web.routes.forms import Before, Limit, Number, Word, attachment, file_of
from noroshi.web.spreadsheet import CSV_TYPE
from noroshi.wording.console import MissingText

router = APIRouter(prefix="/api", tags=["shaking"])

_MINISEED = "application/vnd.fdsn.mseed"
_NEAR_KM = 30.0
# An alarm on measured shaking names no earthquake; within this time of one, it is taken for it.
_SAME_SHAKING_S = 300.0


@router.get("/stations")
async def list_stations(caller: Viewing) -> list[Data]:
    """Your groups' seismometers and the shared ones: {id, name, lat, lon, group, shared, class,
    reading: {state, intensity, at, recording, detail, late, lost, ...} or null}"""
    readings, rows = caller.console.event_buffer.readings, []
    for name, station in (await caller.visibility()).stations.items():
        intensity = readings.get(name, {}).get("intensity")
        row = station.model_dump(include={"id", "name", "lat", "lon", "group", "shared"})
        level = None if intensity is None else class_of(intensity).label
        rows.append(row | {"reading": readings.get(name), "class": level})
    return worded(rows)


@router.get("/records")
async def list_records(
    caller: Viewing, station: Word | None = None, limit: Limit = 100, before: Before = None
) -> list[Data]:
    """Newest first: {id, station, event, start, end, peak_at, intensity, class, pga_gal, pgv_cm_s,
    problems, waveform}"""
    stations = (await caller.visibility()).stations

    def read(history: History) -> list[Data]:
        catalogue = QuakeCatalogue(history, stations)
        rows = [
            row
            for row in catalogue.records
            if station in (None, row["station"]) and (before is None or row["id"] < before)
        ]
        return list(map(catalogue.tied, rows[:limit]))

    return worded(await caller.console.journal(read))


async def _waveform_file(caller: Caller, number: int) -> Path:
    from noroshi.node.seismic_process import WAVEFORM_FOLDER

    events = await caller.console.journal(lambda history: history.events(number - 1, limit=1))
    for event in events:
        wanted = (event["id"], event["kind"]) == (number, "record") and event["details"].get("path")
        if wanted and (await caller.visibility()).sees_event(event):
            # By name, since the data folder may have been restored elsewhere.
            path = caller.console.config.node.data / WAVEFORM_FOLDER / Path(wanted).name
            if await asyncio.to_thread(path.is_file):
                return path
    raise Missing(MissingText.WAVEFORM(name=number))


async def _waveform(caller: Caller, number: int) -> Waveform:
    from noroshi.shaking.formats.reader import read_waveform

    try:
        return await asyncio.to_thread(read_waveform, [await _waveform_file(caller, number)])
    except InputError:
        raise Missing(MissingText.READABLE_WAVEFORM(name=number)) from None


@router.get("/records/{number}/traces")
async def read_traces(number: Number, caller: Viewing) -> Data:
    """Thinned for drawing: {start, seconds, acceleration_gal: {NS, EW, UD}, velocity_cm_s}"""
    from noroshi.shaking.traces import thinned

    waveform = await _waveform(caller, number)
    return {"start": waveform.start} | asdict(await asyncio.to_thread(thinned, waveform))


@router.get("/records/{number}/waveform.mseed", **file_of(_MINISEED))
async def download_miniseed(number: Number, caller: Viewing) -> Response:
    path = await _waveform_file(caller, number)
    return Response(await asyncio.to_thread(path.read_bytes), 200, attachment(path.name), _MINISEED)


@router.get("/records/{number}/waveform.csv", **file_of(CSV_TYPE))
async def download_samples(number: Number, caller: Viewing) -> Response:
    from noroshi.shaking.traces import to_csv

    text = await asyncio.to_thread(to_csv, await _waveform(caller, number))
    return Response(text, 200, attachment(f"record-{number}.csv"), CSV_TYPE)


@router.get("/quakes")
async def list_quakes(caller: Viewing, limit: Limit = 50) -> list[Data]:
    """Newest first: {event, at, cancelled, source, observed_class, networks: {group: [record]}}"""
    stations, rows = (await caller.visibility()).stations, []
    for quake in await caller.console.journal(lambda h: QuakeCatalogue(h, stations).latest(limit)):
        networks: dict[str, list[Data]] = {}
        for record in review.strongest_records(quake, stations):
            networks.setdefault(record["group"], []).append(record)
        rows.append(quake.summary() | {"networks": networks})
    return worded(rows)


async def _quake(caller: Caller, event: str) -> ReviewedQuake:
    stations = (await caller.visibility()).stations
    if quake := await caller.console.journal(lambda h: QuakeCatalogue(h, stations).quake(event)):
        return quake
    raise Missing(MissingText.QUAKE(name=event))


@router.get("/quakes/{event}")
async def read_quake(event: Word, caller: Viewing) -> Data:
    """The map after the event. As in the list, with `stations`: [record, with `predicted`];
    `municipalities`: {code: {predicted, estimated, class}}, the estimate being corrected by those
    stations; and JMA's `observed`: {regions, municipalities, stations} or null."""
    quake, tables = await _quake(caller, event), caller.console.tables
    given = ((await caller.visibility()).stations, await tables.places(), await tables.model())
    return worded(await asyncio.to_thread(review.shaking_map, quake, *given))


def _site_events(history: History, quake: ReviewedQuake, site: Site) -> list[Data]:
    began, kinds = quake.reports[0].at, ["signal", "output"]
    events = history.events(about=quake.event, kinds=kinds, limit=MAX_SITE_EVENTS)
    recent = history.events(kinds=kinds, limit=MAX_SITE_EVENTS, newest_first=True)
    measured = {
        event["about"]
        for event in recent
        if event["details"].get("hazard") == "shaking"
        and abs(event["at"] - began) < _SAME_SHAKING_S
    }
    events += [
        e for e in recent if e["about"] in measured and abs(e["at"] - began) < 2 * _SAME_SHAKING_S
    ]
    return sorted((e for e in events if e["details"]["site"] == site.id), key=lambda e: e["id"])


@router.get("/quakes/{event}/sites/{site}")
async def read_site_report(event: Word, site: Word, caller: Viewing) -> Data:
    """A site's report. As in the list, with `site`; `predictions`: [{at, report_number, magnitude,
    intensity, class, arrival, seconds_left}]; `fired`: [signal, with an alarm's `seconds_gained`
    and its output's `result`]; `seconds_gained`; `measured`: [record, with `km`] within 30 km; and
    JMA's `observed_regions`: {code: class}."""
    visibility, tables = await caller.visibility(), caller.console.tables
    found, quake = visibility.site(site), await _quake(caller, event)
    plan = await tables.plan([found], await caller.inventory())
    predictions = await asyncio.to_thread(review.predictions, quake, plan)
    events = await caller.console.journal(lambda history: _site_events(history, quake, found))
    events = list(filter(visibility.sees_event, events))
    results = {e["details"]["signal"]: e["details"] for e in events if e["kind"] == "output"}
    # The last report knows best when the S wave came.
    arrival = next((row["arrival"] for row in reversed(predictions) if row["arrival"]), None)
    fired = [
        e["details"]
        | {
            "at": e["at"],
            "seconds_gained": round(arrival - e["at"], 1)
            if arrival and e["details"]["kind"] == "alarm"
            else None,
            "result": results.get(e["details"]["id"]),
        }
        for e in events
        if e["kind"] == "signal"
    ]
    measured = [
        record
        | {"km": round(float(distance_km(found.lat, found.lon, record["lat"], record["lon"])), 1)}
        for record in review.strongest_records(quake, visibility.stations)
    ]
    (regions,) = (await tables.locate())([found])
    observed = quake.observed.regions if quake.observed else {}
    return worded(
        quake.summary()
        | {
            "site": found.model_dump(mode="json"),
            "predictions": predictions,
            "fired": fired,
            "seconds_gained": next(
                (f["seconds_gained"] for f in fired if f["kind"] == "alarm"), None
            ),
            "measured": sorted((r for r in measured if r["km"] <= _NEAR_KM), key=lambda r: r["km"]),
            "observed_regions": {c: observed[c].label for c in regions.quake if c in observed},
        }
    )
