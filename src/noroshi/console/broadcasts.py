"""Broadcasts: the state of their cells, the people left unwarned, and a retry or a stop."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from noroshi.carriers.delivery import NOT_IN_MESSAGE, CellState
from noroshi.cells.inventory import CellInventory, Rows
from noroshi.console.caller import Caller
from noroshi.console.journal_views import BroadcastReport, EventView
from noroshi.console.limits import MAX_LISTED_CELLS, MAX_PAGE
from noroshi.console.messages import town_message as messages
from noroshi.console.replies import Reply
from noroshi.ipc.client import EngineUnavailableError
from noroshi.ipc.protocol import GetInForce, InForce, RetryMessage, StopMessage
from noroshi.journal.entries import DeliveryTotals
from noroshi.journal.events import CellsAtEnd
from noroshi.journal.packed_cells import unpack_cells
from noroshi.places.gazetteer import Places
from noroshi.replanning.unreached import people_unreached
from noroshi.store.refusals import Missing, Unavailable
from noroshi.wording.console import ConsoleText, MissingText

# The message is known not to be on the air in these. Of the others, nothing has been heard.
_UNREACHED = (CellState.FAILED, CellState.NO_PEER, CellState.REFUSED)
_WORST_FIRST = (
    *_UNREACHED,
    *(CellState.NO_ANSWER, CellState.WAITING, CellState.SENT, CellState.ACCEPTED),
    CellState.CONFIRMED,
)
_RANK = np.argsort(_WORST_FIRST)
_STOP_TIMEOUT_S = 2.0


class CellView(Reply):
    label: str
    name: str = Field(description="As the cell table has it.")
    station: int | None
    pool: str
    municipalities: list[str]
    lat: float
    lon: float
    state: str


class UnwarnedPeople(Reply):
    """Residents, by the share of their municipality's cells. The estimate errs high."""

    unreached: int = Field(description="In cells that failed, were refused, or have no peer.")
    unconfirmed: int = Field(description="In the other cells that have not confirmed.")


class CellReport(Reply):
    total: int
    municipalities: dict[str, dict[str, int]] = Field(description="Cells in each state.")
    people: UnwarnedPeople
    people_by_municipality: dict[str, UnwarnedPeople] = Field(
        description="Those with any, worst first."
    )
    cells: list[CellView] = Field(description="Worst first; for operators and administrators.")


class Retried(Reply):
    cells: int = Field(description="Those that were sent the message again.")


@dataclass(frozen=True)
class CellStateTable:
    """Some of the cell table's rows, worst first, each with its `CellState`."""

    cells: CellInventory
    places: Places
    rows: Rows
    states: NDArray[np.uint8]
    municipalities: Collection[str]  # whose people count

    @classmethod
    def of(
        cls, cells: CellInventory, places: Places, every: NDArray[np.uint8], towns: Collection[str]
    ) -> "CellStateTable":
        rows = np.flatnonzero(every != NOT_IN_MESSAGE)
        rows = rows[np.argsort(_RANK[every[rows]], stable=True)]
        return cls(cells, places, rows, every[rows], towns)

    def views(self, limit: int | None = None) -> Iterator[CellView]:
        cells = self.cells
        for row, state in zip(self.rows[:limit].tolist(), self.states.tolist(), strict=False):
            yield CellView(
                label=cells.label(row),
                name=cells.names.get(row, ""),
                station=None if cells.umts[row] else int(cells.station[row]),
                pool=cells.pools[cells.pool[row]],
                municipalities=list(cells.footprints[cells.footprint[row]]),
                lat=round(float(cells.lat[row]), 4),
                lon=round(float(cells.lon[row]), 4),
                state=CellState(state).label,
            )

    def _counts(self) -> dict[str, dict[str, int]]:
        pairs = self.cells.footprint[self.rows].astype(np.int64) * len(CellState) + self.states
        towns = defaultdict[str, dict[str, int]](dict)
        for pair, count in np.column_stack(np.unique(pairs, return_counts=True)).tolist():
            footprint, state = divmod(pair, len(CellState))
            for code in self.cells.footprints[footprint]:
                label = CellState(state).label
                towns[code][label] = towns[code].get(label, 0) + count
        return towns

    def _people(self) -> dict[str, UnwarnedPeople]:
        population = {code: town.population for code, town in self.places.municipalities.items()}
        lost = np.isin(self.states, _UNREACHED)
        unreached, unconfirmed = (
            people_unreached(self.cells, self.rows[some], self.municipalities, population)
            if some.any()
            else {}
            for some in (lost, ~lost & (self.states != CellState.CONFIRMED))
        )
        worst_first = sorted(
            unreached | unconfirmed, key=lambda c: (-unreached.get(c, 0), -unconfirmed.get(c, 0))
        )
        return {
            code: UnwarnedPeople(
                unreached=unreached.get(code, 0), unconfirmed=unconfirmed.get(code, 0)
            )
            for code in worst_first
        }

    def report(self, listed: int) -> CellReport:
        people = self._people()
        return CellReport(
            total=len(self.rows),
            municipalities=self._counts(),
            people=UnwarnedPeople(
                unreached=sum(each.unreached for each in people.values()),
                unconfirmed=sum(each.unconfirmed for each in people.values()),
            ),
            people_by_municipality=people,
            cells=list(self.views(listed)),
        )


async def _live(caller: Caller, key: str | None, *, confirmed: bool) -> CellStateTable | None:
    """None if the message is not in force."""
    console, towns = caller.console, None
    cells, places = (await console.tables.routing()).inventory, await console.tables.places()
    if key is not None:
        # Each key costs a request to the warning process, so an unknown one is refused here.
        in_force = {each.key: each.municipalities for each in (await console.in_force()).messages}
        if (towns := in_force.get(key)) is None:
            return None
    states = await console.cell_states(key)
    if len(states.failed) != len(cells):
        raise Unavailable("reloading", ConsoleText.RELOADING())
    if key is not None and states.progress is None:
        return None

    def table() -> CellStateTable:
        if states.progress is None:
            failed = np.frombuffer(states.failed, np.bool_)
            every = np.where(failed, CellState.FAILED, NOT_IN_MESSAGE).astype(np.uint8)
        else:
            every = np.frombuffer(states.progress, np.uint8).copy()
        if not confirmed:
            every[every == CellState.CONFIRMED] = NOT_IN_MESSAGE
        return CellStateTable.of(cells, places, every, cells.served if towns is None else towns)

    return await asyncio.to_thread(table)


async def cells_in_force(caller: Caller, key: str | None) -> CellStateTable:
    """All the cells of the message in force with this key; with no key, every failed cell."""
    if table := await _live(caller, key, confirmed=True):
        return table
    raise Missing(MissingText.NO_SUCH_MESSAGE_IN_FORCE(name=key))


async def unconfirmed_cells(caller: Caller, key: str) -> CellStateTable:
    """As they are now, or as they were when the message ended."""
    if table := await _live(caller, key, confirmed=False):
        return table
    console = caller.console
    entry, ends = await console.journal(
        lambda reader: (
            reader.message(key),
            reader.events(about=key, kinds=[CellsAtEnd], limit=1, newest_first=True),
        )
    )
    if entry is None or not ends or not isinstance(end := ends[0].details, CellsAtEnd):
        raise Missing(MissingText.NO_RECORD_OF_CELLS(name=key))
    cells, places = (await console.tables.routing()).inventory, await console.tables.places()

    def as_it_ended() -> CellStateTable:
        identities, states = unpack_cells(end.packed)
        every = np.full(len(cells), NOT_IN_MESSAGE, np.uint8)
        every[cells.rows_of(identities)] = states[np.isin(identities, cells.identity)]
        return CellStateTable.of(cells, places, every, entry.message.municipalities)

    return await asyncio.to_thread(as_it_ended)


async def report_of(caller: Caller, table: CellStateTable) -> CellReport:
    listed = MAX_LISTED_CELLS if caller.account.profile.oversees else 0
    return await asyncio.to_thread(table.report, listed)


async def cell_report(caller: Caller, key: str | None) -> CellReport:
    return await report_of(caller, await cells_in_force(caller, key))


def _require_in_force(in_force: InForce, key: str) -> None:
    if all(message.key != key for message in in_force.messages):
        raise Missing(MissingText.NO_SUCH_MESSAGE_IN_FORCE(name=key))


async def retry(caller: Caller, key: str) -> Retried:
    console = caller.console
    _require_in_force(await console.engine.ask(GetInForce()), key)
    cells = await console.engine.ask(RetryMessage(key))
    await caller.audit("broadcast.retry", key, cells=cells)
    return Retried(cells=cells)


async def deliveries_in_force(caller: Caller) -> dict[str, DeliveryTotals]:
    """The journal has none for a message that has only waited, nor where one was displaced."""
    try:
        return {each.key: each.delivery for each in (await caller.console.in_force()).messages}
    except EngineUnavailableError:
        return {}


async def broadcast_report(caller: Caller, key: str) -> BroadcastReport | None:
    entry, events = await caller.console.journal(
        lambda reader: (reader.message(key), reader.events(about=key, limit=5 * MAX_PAGE))
    )
    visible = filter((await caller.visibility()).sees_event, events)
    timeline = [EventView.of_event(e) for e in visible if not isinstance(e.details, CellsAtEnd)]
    if entry is None:
        return None
    delivery = (await deliveries_in_force(caller)).get(key) or entry.delivery
    return BroadcastReport.of_entry(replace(entry, delivery=delivery), timeline=timeline)


async def stop_on_every_node(caller: Caller, key: str) -> None:
    console = caller.console
    _require_in_force(await console.engine.ask(GetInForce()), key)
    await console.store.change_anyway(caller.actor, lambda change: messages.stop_key(change, key))
    await console.engine_sync.orders.wait_done(_STOP_TIMEOUT_S)
    # Asked directly as well, so that success is never reported of a message that still rings.
    await console.engine.ask(StopMessage(key))
