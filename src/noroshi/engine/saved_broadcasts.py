"""The journal's state rows from which the broadcast centre resumes, beside the messages themselves.

The table and every unfinished message's history are replaced in one commit, before any request
leaves under a new table. So whatever a kill leaves, they belong together.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

import orjson

from noroshi.broadcast.message import Message
from noroshi.carriers.addressing import Addressing
from noroshi.carriers.history import DeliveryHistory, TableChange
from noroshi.journal.statements import Statement, drop_state, state_row
from noroshi.journal.writer import SavedState
from noroshi.places.gazetteer import Places

# The municipalities that each tsunami region had when a message went out for it.
Regions = Mapping[str, Sequence[str]]

_TABLE = "broadcast-table"
_HISTORY, _REGIONS = "broadcast-history:", "broadcast-regions:"  # and a message's key


def table_row(table: Addressing) -> Statement:
    return state_row(_TABLE, table.packed)


def history_row(key: str, history: DeliveryHistory, table: Addressing) -> Statement:
    return state_row(_HISTORY + key, history.pack(table))


def regions_row(key: str, regions: Regions) -> Statement:
    return state_row(_REGIONS + key, {"version": 1, "regions": regions})


def dropped_rows(key: str) -> list[Statement]:
    return [drop_state(_HISTORY + key), drop_state(_REGIONS + key)]


def leftover_rows(remembered: SavedState, unfinished: Container[str]) -> Iterator[Statement]:
    for name in remembered.state:
        if name.startswith((_HISTORY, _REGIONS)) and name.partition(":")[2] not in unfinished:
            yield drop_state(name)


def is_saved(remembered: SavedState, table: Addressing) -> bool:
    return remembered.state.get(_TABLE) == table.packed


def read_histories(
    remembered: SavedState,
    messages: Sequence[Message],
    table: Addressing,
    places: Places,
    now: float,
) -> list[tuple[Message, DeliveryHistory]]:
    """Each message's history, carried over to the table that is loaded now."""
    old = table
    if messages and _TABLE in remembered.state and not is_saved(remembered, table):
        with remembered.reading(_TABLE):
            old = Addressing.unpack(remembered.state[_TABLE])
    change, histories = TableChange(old, table, places), []
    for message in messages:
        history, name = DeliveryHistory.empty(old), _HISTORY + message.key
        if name in remembered.state:
            with remembered.reading(name):
                history = DeliveryHistory.unpack(remembered.state[name], old)
        elif remembered.state.keys().isdisjoint([_TABLE, _REGIONS + message.key]):
            history = DeliveryHistory.assumed(message, table, now)
        histories.append(change.carry(message, history))
    return histories


def read_regions(remembered: SavedState, keys: Iterable[str]) -> dict[str, Regions]:
    regions: dict[str, Regions] = {}
    for key in keys:
        if (name := _REGIONS + key) in remembered.state:
            with remembered.reading(name):
                saved = orjson.loads(remembered.state[name])["regions"]
                regions[key] = {code: [*map(str, towns)] for code, towns in saved.items()}
    return regions
