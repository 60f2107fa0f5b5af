"""What is happening now: health, warnings in force, their cells, and the stream of events."""

import asyncio
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Header, Query, Response

from noroshi.carriers.delivery import Progress
from noroshi.cells.inventory import CellInventory
from noroshi.console.forms import Form
from noroshi.console.limits import MAX_LISTED_CELLS
from noroshi.console.messages import town_message as messages
from noroshi.console.replies import worded
from noroshi.ipc.client import Data
from noroshi.store.refusals import Missing, Unavailable
from noroshi.web.callers import Node, Operating, Viewing
from noroshi.web.probes import answer_probe
from noroshi.web.routes.forms import LARGEST_ID, Number, Word, file_of
from noroshi.web.streams import EVENT_STREAM, EventStream, console_frames
from noroshi.wording.console import ConsoleText, MissingText

router = APIRouter(tags=["now"])

_NOT_IN_MESSAGE = 255
_FAILED = len(Progress)
_STATES = (*(progress.label for progress in Progress), "failed")

EventNumber = Annotated[int | None, Query(ge=0, le=LARGEST_ID)]


@router.get("/healthz")
async def healthz(console: Node) -> Response:
    """200 while the node can warn, whatever the state of the shared store."""
    return await answer_probe(console.health, "/healthz")


@router.get("/readyz")
async def readyz(console: Node) -> Response:
    return await answer_probe(console.health, "/readyz")


@router.get("/metrics", **file_of("text/plain"))
async def metrics(console: Node) -> Response:
    return await answer_probe(console.health, "/metrics")


@router.get("/api/status")
async def read_status(caller: Viewing) -> Data:
    """{node, version, now, started, lab, generated_cells, cells, healthy, ready, clock_offset_s,
    parts: [{kind, name, level, detail}]}. A level is ok, degraded or down."""
    return worded((await caller.visibility()).status(await caller.console.health.status()))


@router.get("/api/in-force")
async def read_in_force(caller: Viewing) -> Data:
    """{tsunami: {region: 1 forecast to 4 major warning}, failed_cells, messages: [{key, subject,
    event, identifier, serial, text, drill, started, expires, municipalities, delivery}]}"""
    return worded(await caller.console.in_force())


def _has(in_force: Data, key: str) -> bool:
    return any(message["key"] == key for message in in_force["messages"])


def _cell_report(cells: CellInventory, states: Data, *, listed: bool) -> Data:
    failed = np.frombuffer(states["failed"], np.uint8).astype(bool)
    if len(failed) != len(cells):
        raise Unavailable("reloading", ConsoleText.RELOADING())
    state = np.full(len(cells), _NOT_IN_MESSAGE, np.uint8)
    if states["progress"] is None:
        state[failed] = _FAILED
    else:
        state[:] = np.frombuffer(states["progress"], np.uint8)
        state[failed & (state != _NOT_IN_MESSAGE) & (state != Progress.CONFIRMED)] = _FAILED
    rows = np.flatnonzero(state != _NOT_IN_MESSAGE)
    pairs = cells.footprint[rows].astype(np.int64) * len(_STATES) + state[rows]
    towns: dict[str, dict[str, int]] = {}
    for pair, count in np.column_stack(np.unique(pairs, return_counts=True)).tolist():
        footprint, label = pair // len(_STATES), _STATES[pair % len(_STATES)]
        for code in cells.footprints[footprint]:
            counts = towns.setdefault(code, {})
            counts[label] = counts.get(label, 0) + count
    worst_first = rows[
        np.argsort(state[rows] + 1 - (_FAILED + 1) * (state[rows] == _FAILED), stable=True)
    ]
    shown = worst_first[: MAX_LISTED_CELLS if listed else 0].tolist()
    return {
        "total": len(rows),
        "municipalities": towns,
        "cells": [
            {
                "label": cells.label(row),
                "station": None if cells.umts[row] else int(cells.identity[row]) >> 8,
                "lat": round(float(cells.lat[row]), 4),
                "lon": round(float(cells.lon[row]), 4),
                "state": _STATES[state[row]],
            }
            for row in shown
        ],
    }


@router.get("/api/cells")
async def read_cells(caller: Viewing, key: Word | None = None) -> Data:
    """The cells of the message in force with this key; with no key, every failed cell.

    {total, municipalities: {code: {state: count}}, cells: [{label, station, lat, lon, state}]}.
    Single cells, the worst first, are listed only for operators and administrators."""
    cells = (await caller.console.tables.routing()).inventory
    # Each key is a call of its own to the warning process, so none that is made up gets there.
    if key is not None and not _has(await caller.console.in_force(), key):
        raise Missing(MissingText.MESSAGE_IN_FORCE(name=key))
    states = await caller.console.cell_states(key)
    if key is not None and states["progress"] is None:
        raise Missing(MissingText.MESSAGE_IN_FORCE(name=key))
    listed = caller.account.profile.oversees
    return await asyncio.to_thread(_cell_report, cells, states, listed=listed)


@router.post("/api/broadcasts/{key}/stop", status_code=204)
async def stop_broadcast(key: Word, caller: Operating) -> None:
    """Take any message off the air, an automatic warning included, on every node."""
    console = caller.console
    if not _has(await console.engine.in_force(), key):
        raise Missing(MissingText.MESSAGE_IN_FORCE(name=key))
    await console.store.change_anyway(caller.actor, lambda c: messages.stop_key(c, key))
    await console.engine_sync.orders.wait_done(2)
    await console.engine.stop_message(key)  # so that 204 is never said of what still rings


@router.post("/api/peers/{peer}/reset", status_code=202)
async def reset_peer(peer: Word, caller: Operating) -> None:
    """Have an RNC end every broadcast, whoever sent it. What is in force on this node is then sent
    again. The RNC's answer is the event `peer_reset`."""
    await caller.console.engine.reset_peer(peer)
    await caller.audit("peer.reset", peer)


@router.get("/api/stream", **file_of(EVENT_STREAM))
async def stream(
    caller: Viewing,
    last_event_id: Annotated[int | None, Header(ge=0, le=LARGEST_ID)] = None,
    after: EventNumber = None,
) -> Response:
    """Server-sent events: `hello`, `journal`, `changed`, `heartbeat` and `gap`."""
    place = after if last_event_id is None else last_event_id
    return EventStream(caller, lambda: console_frames(caller, place))


class StationState(Form):
    failed: bool


@router.get("/api/lab/phones", tags=["lab"])
async def read_lab_phones(
    caller: Viewing,
    municipality: Annotated[list[Word], Query(max_length=50)] = [],  # noqa: B006
) -> Data:
    """{phones: [{name, municipality, station, station_failed, alerts: [{at, identifier, serial,
    text}]}]}: those of these municipalities, or else those that rang last."""
    if not caller.console.lab:
        raise Missing(MissingText.LAB(name=caller.console.config.node.name))
    return await caller.console.engine.lab_phones(municipality or None)


@router.put("/api/lab/stations/{station}", status_code=204, tags=["lab"])
async def set_lab_station(station: Number, form: StationState, caller: Operating) -> None:
    """Fail an emulated base station, or bring it back."""
    if not caller.console.lab:
        raise Missing(MissingText.LAB(name=caller.console.config.node.name))
    await caller.console.engine.lab_station(station, failed=form.failed)
    await caller.audit("lab.station", str(station), failed=form.failed)
