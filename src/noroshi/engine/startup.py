"""Decides at start-up whether a journal may be used, and whether what it had in force resumes."""

import logging

import orjson

from noroshi.errors import InputError
from noroshi.journal.rows import OUT_OF_DATE
from noroshi.journal.statements import drop_state, finish_message, state_row
from noroshi.journal.writer import Journal, SavedState
from noroshi.wording.engine import EngineText

log = logging.getLogger(__name__)

# The state row that says what a journal is used for, and for each value, whether it is a rehearsal.
USE_STATE = "use"
IS_REHEARSAL = {b"rehearsal": True, b"service": False}
# The state row that a quiet start leaves.
QUIET_ORDERS_STATE = "quiet-orders"
# The state that a quiet start keeps, since it can send nothing. The rest is learned afresh.
_HARMLESS = frozenset([USE_STATE, QUIET_ORDERS_STATE, "clock", "console-sites", "failed-cells"])


def claim(journal: Journal, remembered: SavedState, *, lab: bool) -> None:
    """Keep rehearsals and service apart: a restart resends whatever the journal left on the air."""
    use = b"rehearsal" if lab else b"service"
    saved = remembered.state.get(USE_STATE)
    if saved not in IS_REHEARSAL and (saved or journal.damage):
        remembered.state.setdefault(OUT_OF_DATE, b"[]")  # it may have been of the other kind
    if saved in IS_REHEARSAL and saved != use:
        cause = EngineText.FOLDER_IN_SERVICE() if lab else EngineText.FOLDER_OF_REHEARSAL()
        raise InputError(cause, source=journal.path.parent)
    marks = [state_row(OUT_OF_DATE, mark)] if (mark := remembered.state.get(OUT_OF_DATE)) else []
    journal.write([*marks, state_row(USE_STATE, use)])


def _keys_in(remembered: SavedState, name: str) -> frozenset[str]:
    with remembered.reading(name):
        return frozenset(orjson.loads(remembered.state.get(name, b"[]")))
    return frozenset()


def start_quiet(journal: Journal, remembered: SavedState, *, resume: bool) -> bool:
    """Forget what an out-of-date journal had in force, unless told to resume. Says if it did."""
    if OUT_OF_DATE not in remembered.state:
        return False
    if resume:
        del remembered.state[OUT_OF_DATE]
        journal.write([drop_state(OUT_OF_DATE)], wait=True)
        log.warning("resuming what was in force in this restored data folder, as asked")
        return False
    orders = orjson.dumps(sorted(quiet_orders(remembered) | _keys_in(remembered, OUT_OF_DATE)))
    unfinished = [record.get("key", "") for record, end in remembered.messages if not end]
    dropped = remembered.state.keys() - _HARMLESS
    # In one commit with the mark's removal, so that a kill leaves the next start quiet too.
    statements = [*map(finish_message, unfinished), *map(drop_state, dropped)]
    journal.write([*statements, state_row(QUIET_ORDERS_STATE, orders)], wait=True)
    remembered.messages = [(record, True) for record, _ in remembered.messages]
    kept = {name: value for name, value in remembered.state.items() if name in _HARMLESS}
    remembered.state = kept | {QUIET_ORDERS_STATE: orders}
    log.warning(
        "starting quiet: this data folder is a restored backup or has lost its latest records,"
        " so what it had in force is neither sent nor stopped",
        extra={"details": {"messages": unfinished}},
    )
    return True


def quiet_orders(remembered: SavedState) -> frozenset[str]:
    """The keys of the towns' messages that a quiet start left behind."""
    return _keys_in(remembered, QUIET_ORDERS_STATE)
