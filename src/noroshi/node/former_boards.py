"""Releases the towers and relays that left the configuration while the node was down."""

import logging
from collections.abc import Sequence

from pydantic import TypeAdapter

from noroshi.devices.base_settings import STORED
from noroshi.devices.boards.settings import BoardSettings, Switched
from noroshi.devices.outputs import Outputs
from noroshi.devices.settings import OutputSettings
from noroshi.errors import InputError
from noroshi.journal.statements import Statement, state_row
from noroshi.journal.writer import SavedState

log = logging.getLogger(__name__)

_STATE = "boards"
_SAVED = TypeAdapter(tuple[int, list[BoardSettings]])
_VERSION = 1


def boards_among(outputs: Sequence[OutputSettings]) -> list[BoardSettings]:
    return [each for each in outputs if isinstance(each, Switched)]


def boards_row(outputs: Sequence[OutputSettings]) -> Statement:
    saved = _SAVED.dump_json((_VERSION, boards_among(outputs)), exclude_none=True)
    return state_row(_STATE, saved)


def release_former_boards(
    remembered: SavedState, running: Outputs, outputs: Sequence[OutputSettings]
) -> None:
    """Add each and remove it again: a board that is removed is told to release until it does."""
    saved: list[BoardSettings] = []
    if _STATE in remembered.state:
        with remembered.reading(_STATE):
            _, saved = _SAVED.validate_json(remembered.state[_STATE], context=STORED)
    current = {(each.site, each.name): each for each in outputs}
    former = [
        each.model_copy(update={"name": f"{each.name} (former)"})
        for each in saved
        if current.get((each.site, each.name)) != each
    ]
    if former:
        try:
            running.replace([*outputs, *former])
        except InputError as error:
            log.error("a board of the last configuration cannot be released: %s", error)
        running.replace(outputs)
