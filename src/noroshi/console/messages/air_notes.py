"""What the network's present state means for a message that is yet to be sent."""

import asyncio
from collections.abc import Iterator

import numpy as np

from noroshi.broadcast.decision import Subject
from noroshi.carriers.routing import Routing
from noroshi.console.caller import Caller
from noroshi.console.messages.evacuation import OrderAction
from noroshi.console.messages.phone_notes import PhoneNote, note_of
from noroshi.console.messages.town_message import Content, TownMessage
from noroshi.ipc.client import EngineUnavailableError
from noroshi.ipc.protocol import InForce
from noroshi.store.records import Snapshot
from noroshi.wording.evacuation import AirText

# A message can be written and approved without these notes, so they are not waited for.
_TIMEOUT_S = 2.0
_MOST_TITLE_CHARACTERS = 30


async def air_notes(caller: Caller, content: Content) -> list[PhoneNote]:
    if content.drill:
        return []
    console = caller.console
    routing = await console.tables.routing()
    try:
        async with asyncio.timeout(_TIMEOUT_S):
            in_force = await console.in_force()
            failed = (await console.cell_states(None)).failed if in_force.failed_cells else b""
    except (EngineUnavailableError, TimeoutError):
        return []
    notes = _notes(content, routing, in_force, failed, console.store.snapshot)
    return await asyncio.to_thread(list[PhoneNote], notes)


def _notes(
    content: Content, routing: Routing, in_force: InForce, failed: bytes, snapshot: Snapshot
) -> Iterator[PhoneNote]:
    ours = routing.cells_of(content.reach.municipalities, content.reach.cells)
    # The lengths differ while the cell table is being reloaded.
    if len(failed) == len(ours) and (down := int(np.frombuffer(failed, np.bool_)[ours].sum())):
        total = int(ours.sum())
        text = AirText.ALL_FAILED() if down == total else AirText.FAILED(count=down, total=total)
        yield note_of(text)
    asked = content.order
    stops = asked.order if asked and asked.action is not OrderAction.REWORD else ""
    warned = False
    for other in in_force.messages:
        if other.drill or other.subject is Subject.RELAY:
            continue
        if other.subject is not Subject.TOWN:
            warned = warned or bool((ours & routing.cells_of(other.municipalities)).any())
        elif (town := snapshot.get(TownMessage, other.event)) and town.order_id != stops:
            theirs = routing.cells_of(other.municipalities, town.content.reach.cells)
            if shared := int((ours & theirs).sum()):
                title = other.text.strip().partition("\n")[0][:_MOST_TITLE_CHARACTERS]
                yield note_of(AirText.DISPLACES(count=shared, title=title))
    if warned:
        yield note_of(AirText.AFTER_WARNING())
