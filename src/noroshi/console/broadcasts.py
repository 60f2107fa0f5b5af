"""Broadcasts: how far each has got, the state of its cells, and an operator's stop."""

import asyncio

import numpy as np
from pydantic import Field

from noroshi.carriers.delivery import Progress
from noroshi.cells.inventory import CellInventory
from noroshi.console.caller import Caller
from noroshi.console.journal_views import BroadcastReport, EventView
from noroshi.console.limits import MAX_LISTED_CELLS, MAX_PAGE
from noroshi.console.messages import town_message as messages
from noroshi.console.replies import Reply
from noroshi.ipc.protocol import CellStates, GetInForce, InForce, StopMessage
from noroshi.store.refusals import Missing, Unavailable
from noroshi.wording.console import ConsoleText, MissingText

_NOT_IN_MESSAGE = 255
_FAILED = len(Progress)
_STATES = (*(progress.label for progress in Progress), "failed")
_STOP_TIMEOUT_S = 2.0


class CellView(Reply):
    label: str
    station: int | None
    lat: float
    lon: float
    state: str


class CellReport(Reply):
    total: int
    municipalities: dict[str, dict[str, int]] = Field(description="Cells in each state.")
    cells: list[CellView] = Field(description="Worst first; for operators and administrators.")


def _cell_report(cells: CellInventory, states: CellStates, *, listed: bool) -> CellReport:
    failed = np.frombuffer(states.failed, np.uint8).astype(bool)
    if len(failed) != len(cells):
        raise Unavailable("reloading", ConsoleText.RELOADING())
    state = np.full(len(cells), _NOT_IN_MESSAGE, np.uint8)
    if states.progress is None:
        state[failed] = _FAILED
    else:
        state[:] = np.frombuffer(states.progress, np.uint8)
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
    views = [
        CellView(
            label=cells.label(row),
            station=None if cells.umts[row] else int(cells.station[row]),
            lat=round(float(cells.lat[row]), 4),
            lon=round(float(cells.lon[row]), 4),
            state=_STATES[state[row]],
        )
        for row in shown
    ]
    return CellReport(total=len(rows), municipalities=towns, cells=views)


def _require_in_force(in_force: InForce, key: str) -> None:
    if all(message.key != key for message in in_force.messages):
        raise Missing(MissingText.NO_SUCH_MESSAGE_IN_FORCE(name=key))


async def cell_report(caller: Caller, key: str | None) -> CellReport:
    """The cells of the message in force with this key; with no key, every failed cell."""
    console = caller.console
    cells = (await console.tables.routing()).inventory
    # Each key costs a request to the warning process, so an unknown one is refused here.
    if key is not None:
        _require_in_force(await console.in_force(), key)
    states = await console.cell_states(key)
    if key is not None and states.progress is None:
        raise Missing(MissingText.NO_SUCH_MESSAGE_IN_FORCE(name=key))
    listed = caller.account.profile.oversees
    return await asyncio.to_thread(_cell_report, cells, states, listed=listed)


async def broadcast_report(caller: Caller, key: str) -> BroadcastReport | None:
    entry, events = await caller.console.journal(
        lambda reader: (reader.message(key), reader.events(about=key, limit=5 * MAX_PAGE))
    )
    visible = filter((await caller.visibility()).sees_event, events)
    timeline = list(map(EventView.of_event, visible))
    return BroadcastReport.of_entry(entry, timeline=timeline) if entry else None


async def stop_on_every_node(caller: Caller, key: str) -> None:
    console = caller.console
    _require_in_force(await console.engine.ask(GetInForce()), key)
    await console.store.change_anyway(caller.actor, lambda change: messages.stop_key(change, key))
    await console.engine_sync.orders.wait_done(_STOP_TIMEOUT_S)
    # Asked directly as well, so that success is never reported of a message that still rings.
    await console.engine.ask(StopMessage(key))
