"""Releases the towers and relays that have left the configuration, across restarts too."""

import logging
from collections.abc import Sequence

from pydantic import TypeAdapter

from noroshi.devices.base_settings import STORED
from noroshi.devices.boards.settings import BoardSettings, Switched
from noroshi.devices.outputs import Outputs
from noroshi.devices.settings import OutputSettings
from noroshi.errors import InputError
from noroshi.journal.statements import state_row
from noroshi.journal.writer import Journal, SavedState

log = logging.getLogger(__name__)

_CURRENT, _FORMER = "boards", "former-boards"
_SAVED = TypeAdapter(tuple[int, list[BoardSettings]])
_VERSION = 1


def _read(remembered: SavedState, name: str) -> list[BoardSettings]:
    if name in remembered.state:
        with remembered.reading(name):
            return _SAVED.validate_json(remembered.state[name], context=STORED)[1]
    return []


class FormerBoards:
    """Keeps their settings in the journal until they have confirmed their release."""

    def __init__(self, journal: Journal, running: Outputs) -> None:
        self._journal, self._running = journal, running
        self._current: list[BoardSettings] = []
        self._former: list[BoardSettings] = []

    def resume(
        self, remembered: SavedState, outputs: Sequence[OutputSettings], *, alarmed: bool
    ) -> None:
        """Unless something is `alarmed`, no board of the last run's can have been left active."""
        self._current = _read(remembered, _CURRENT) if alarmed else []
        self._former = _read(remembered, _FORMER)
        self.change_to(outputs)
        # Each is added and removed again: a board that is removed is told to release until it does.
        former = [
            each.model_copy(update={"name": f"{each.name} (former {number})"})
            for number, each in enumerate(self._former, 1)
        ]
        if former:
            try:
                self._running.replace([*outputs, *former])
            except InputError as error:
                log.error("a board of an earlier configuration cannot be released: %s", error)
            self._running.replace(outputs)

    def change_to(self, outputs: Sequence[OutputSettings]) -> None:
        current = {(each.site, each.name): each for each in outputs if isinstance(each, Switched)}
        known = (*self._former, *self._current)
        self._former = [each for each in known if current.get((each.site, each.name)) != each]
        self._current = list(current.values())
        self._save()

    def forget_released(self) -> None:
        if self._former and not self._running.is_releasing():
            self._former = []
            self._save()

    def _save(self) -> None:
        self._journal.write(
            [
                state_row(name, _SAVED.dump_json((_VERSION, boards), exclude_none=True))
                for name, boards in ((_CURRENT, self._current), (_FORMER, self._former))
            ]
        )
