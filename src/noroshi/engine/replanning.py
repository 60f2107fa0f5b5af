"""After each broadcast: the list of cells that did not carry it, and the relay around them.

The first broadcast never waits for any of this, and plans are drawn away from the event loop.
Envelopes are messages like any other, so the journal's own record of them is what a restart finds.
"""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from noroshi.broadcast.decision import Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.cells.inventory import Rows
from noroshi.engine.centre import BroadcastCentre
from noroshi.engine.offload import Offload
from noroshi.engine.recorder import Recorder
from noroshi.engine.tables import RelayTables, Tables
from noroshi.journal.events import FaultsFound, RelaySent
from noroshi.relay.settings import RelaySettings
from noroshi.replanning.unreached import people_unreached

if TYPE_CHECKING:
    from noroshi.relay.envelope import Notice
    from noroshi.relay.keys import SigningKey
    from noroshi.replanning.messages import RelayBroadcast

    _Plan = tuple[Notice | None, list[RelayBroadcast]]

log = logging.getLogger(__name__)

_LABELS_NOTED = 200
_ENVELOPE_PERIOD_S = 2
_ENVELOPE, _CANCEL = "relay-", "relay-cancel-"  # how their messages' keys begin


@dataclass(eq=False)
class _RelayState:
    """One warning's last check for faults, and the envelopes sent for it."""

    due: float
    silenced: frozenset[str] = frozenset()  # as the envelopes on the air have it
    seen: tuple[bytes, int, frozenset[str]] | None = None
    planning: bool = False
    # What phones may be carrying, and from which cells: all that a cancel needs.
    notice: "Notice | None" = None
    cells: set[int] = field(default_factory=set)


class Replanning:
    """Checks each warning's delivery at intervals, and keeps its relay up to date."""

    def __init__(
        self,
        centre: BroadcastCentre,
        settings: RelaySettings,
        tables: Tables,
        recorder: Recorder,
        clock: Callable[[], float],
        offload: Offload,
    ) -> None:
        self._offload = offload
        self._centre, self._recorder, self._clock = centre, recorder, clock
        self._states: dict[str, _RelayState] = {}
        self._serials: dict[int, float] = {}  # until when phones would drop each as a repeat
        self._key: SigningKey | None = None
        self.reload(settings, tables)

    def reload(self, settings: RelaySettings, tables: Tables) -> None:
        self._settings, self._relay = settings, tables.relay
        if tables.relay:  # the last key outlives the setting, to sign any cancel still owed
            self._key = tables.relay.key
        self._cells = tables.routing.exact
        self._population = {code: m.population for code, m in tables.places.municipalities.items()}
        for state in self._states.values():
            state.seen = None

    def next_deadline(self) -> float | None:
        return min((state.due for state in self._states.values()), default=None)

    def on_clock_step(self, seconds: float) -> None:
        self._serials = {serial: until + seconds for serial, until in self._serials.items()}
        for state in self._states.values():
            state.due += seconds
            state.seen = None  # what was signed by the wrong clock must be signed again

    def tick(self, now: float) -> None:
        messages, wait_s = self._centre.messages, self._settings.confirm_wait_s
        live = {
            key: message
            for key, message in messages.items()
            if message.expires > now and message.subject is not Subject.RELAY and not message.drill
        }
        for key in live.keys() - self._states.keys():
            self._states[key] = _RelayState(now + wait_s, live[key].silenced)
            self._resume_envelopes(key, self._states[key], now)
        for key in {m.event for m in self._envelopes(now)} - self._states.keys():
            # The last run stopped between a warning's end and its cancel.
            self._resume_envelopes(key, self._states.setdefault(key, _RelayState(now)), now)
        for key in self._states.keys() - live.keys():
            self._withdraw(key, self._states.pop(key), now)
        for key, message in live.items():
            state = self._states[key]
            partly_lifted = state.seen and state.seen[2] != message.silenced
            if state.due <= now or partly_lifted:
                state.due = now + wait_s
                if not state.planning:
                    self._find_faults(message, state, now)

    def _envelopes(self, now: float, warning: str | None = None) -> list[Message]:
        """Those in force, for this warning or for any. Cancels are not among them."""
        return [
            message
            for key, message in self._centre.messages.items()
            if message.subject is Subject.RELAY
            and not key.startswith(_CANCEL)
            and message.expires > now
            and warning in (None, message.event)
        ]

    def _resume_envelopes(self, warning: str, state: _RelayState, now: float) -> None:
        """Take over the envelopes that an earlier run left on the air."""
        for message in self._envelopes(now, warning):
            from noroshi.relay.envelope import own_notice
            from noroshi.replanning.messages import read_data_pages

            state.notice = own_notice(read_data_pages(message.content))
            state.cells.update(message.cells or ())
            self._serials[message.serial] = message.expires + DUPLICATE_WINDOW_S

    def _find_faults(self, message: Message, state: _RelayState, now: float) -> None:
        dispatcher = self._centre.dispatcher
        if (delivery := dispatcher.deliveries.get(message.key)) is None:
            return
        faults = dispatcher.faults(message.key, now)
        rows, silent = np.flatnonzero(faults.failed), np.flatnonzero(faults.silent)
        unknown_cells = int(np.count_nonzero(faults.unconfirmed))
        digest = hashlib.sha256(np.concatenate([rows, [-1], silent]).tobytes()).digest()
        seen = (digest, unknown_cells, message.silenced)
        if seen == state.seen:
            return
        state.seen, state.planning = seen, True
        cells, population, relay = self._cells, self._population, self._relay
        # A station without power reports nothing, and a relay that was not needed does no harm.
        down = np.flatnonzero(faults.failed | faults.silent | dispatcher.failed)
        only = None if message.cells is None else np.flatnonzero(delivery.area)

        def work() -> "tuple[FaultsFound | None, _Plan | None]":
            details = None
            try:
                people = people_unreached(cells, rows, message.standing, population)
                missing = np.concatenate([rows, silent])
                at_worst = people_unreached(cells, missing, message.standing, population)
                details = FaultsFound(
                    cells=len(rows),
                    stations=len(np.unique(cells.station[rows])),
                    unknown_cells=unknown_cells,
                    silent_cells=len(silent),
                    silent_people=sum(at_worst.values()) - sum(people.values()),
                    people=sum(people.values()),
                    municipalities=people,
                    labels=tuple(cells.label(row) for row in rows[:_LABELS_NOTED].tolist()),
                )
                if relay and len(missing):
                    return details, self._plan(relay, message, down, only)
            except Exception:
                log.exception("could not plan the relay of %s", message.key)
                return details, None
            return details, (None, [])

        def then(result: "tuple[FaultsFound | None, _Plan | None]") -> None:
            state.planning = False
            details, planned = result
            if details:
                self._recorder.note(details, message.key)
            if planned is None:
                state.seen = None  # so that the next check tries again
            # A reload or a step of the clock has meanwhile made the plan stale, if it cleared this.
            elif state.seen and self._states.get(message.key) is state:
                self._send_envelopes(message, state, *planned)

        self._offload(work, then)

    def _plan(
        self, relay: RelayTables, message: Message, down: Rows, only: Rows | None
    ) -> "tuple[Notice, list[RelayBroadcast]]":
        from noroshi.relay.envelope import Notice
        from noroshi.replanning.messages import sign_plans

        issued = int(message.started)
        expires = min(issued + self._settings.lifetime_s, max(issued + 1, int(message.expires)))
        notice = Notice(message.identifier, message.serial, message.text, issued, expires)
        plans = relay.replanner.plan(down, message.standing, only)
        return notice, sign_plans(plans, notice, relay.key)

    def _send_envelopes(
        self,
        warning: Message,
        state: _RelayState,
        notice: "Notice | None",
        broadcasts: "list[RelayBroadcast]",
    ) -> None:
        now = self._clock()
        wanted = {}
        if notice and notice.expires > now:
            envelopes = (self._message(warning.key, c, now, notice.expires) for c in broadcasts)
            wanted = {message.key: message for message in envelopes}
        cells = {cell for message in wanted.values() for cell in message.cells or ()}
        # An outage that has left the list keeps its envelope: after a restart, a silent station
        # is only unknown. But zones drawn before a lift may take in towns that are now safe.
        outdated = not self._relay or state.silenced != warning.silenced
        on_air = {message.key: message for message in self._envelopes(now, warning.key)}
        ended = [
            replace(message, expires=now)
            for key, message in on_air.items()
            if key not in wanted and (outdated or not cells.isdisjoint(message.cells or ()))
        ]
        fresh = self._numbered([m for key, m in wanted.items() if key not in on_air], now)
        state.silenced = warning.silenced
        self._centre.put([*ended, *fresh], now)
        if fresh:
            state.notice = notice
            state.cells |= cells
            # While stations go on falling, the ordinary warning must still have its turn.
            state.due = max(state.due, now + 2 * self._settings.air_s)
            self._recorder.note(RelaySent(clusters=len(wanted), cells=len(cells)), warning.key)

    def _withdraw(self, warning: str, state: _RelayState, now: float) -> None:
        """Phones carry an envelope until it expires, so one that ends early needs a cancel."""
        changes = [replace(message, expires=now) for message in self._envelopes(now, warning)]
        rows = self._cells.rows_of(np.array(sorted(state.cells), dtype=np.uint64))
        if self._key and len(rows) and state.notice and state.notice.expires > now:
            from noroshi.replanning.messages import sign_cancel

            signed = sign_cancel(rows, state.notice, self._key)
            cancel = self._message(warning, signed, now, state.notice.expires, _CANCEL)
            changes += self._numbered([cancel], now)
            self._recorder.note(RelaySent(cancel=True, cells=len(rows)), warning)
        self._centre.put(changes, now)

    def _numbered(self, messages: list[Message], now: float) -> list[Message]:
        """Each under a serial that no other warning's envelope or cancel has lately had."""
        self._serials = {serial: until for serial, until in self._serials.items() if until > now}
        numbered = []
        for message in messages:
            from noroshi.replanning.messages import free_serial

            serial = free_serial(message.serial, self._serials)
            sent = self._centre.as_sent_before(replace(message, serial=serial))
            self._serials[sent.serial] = sent.expires + DUPLICATE_WINDOW_S
            numbered.append(sent)
        return numbered

    def _message(
        self,
        warning: str,
        broadcast: "RelayBroadcast",
        now: float,
        expires: float,
        kind: str = _ENVELOPE,
    ) -> Message:
        cells = self._cells.identity[broadcast.rows]
        return Message(
            key=kind + hashlib.sha256(broadcast.content + cells.tobytes()).hexdigest()[:16],
            subject=Subject.RELAY,
            event=warning,
            identifier=self._settings.identifier,
            serial=broadcast.serial,
            warning_type=None,  # with one, every phone would ring
            dcs=broadcast.dcs,
            content=broadcast.content,
            text="",
            period_s=_ENVELOPE_PERIOD_S,
            started=now,
            expires=expires,
            minimum_air_s=self._settings.air_s,
            municipalities=frozenset(),
            cells=tuple(cells.tolist()),
        )
