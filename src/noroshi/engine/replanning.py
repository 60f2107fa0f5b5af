"""After each broadcast: the list of cells that did not carry it, and the relay around them.

The first broadcast never waits for any of this, and plans are drawn away from the event loop.
Envelopes are messages like any other, so the journal's own record of them is what a restart finds.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from noroshi.broadcast.decision import Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.cells.inventory import CellInventory, Rows
from noroshi.engine.centre import BroadcastCentre
from noroshi.engine.offload import Offload
from noroshi.engine.recorder import Recorder
from noroshi.engine.tables import RelayTables, Tables
from noroshi.journal.events import FaultsFound, RelaySent
from noroshi.relay.settings import RelaySettings
from noroshi.replanning.unreached import people_unreached

if TYPE_CHECKING:
    from noroshi.relay.envelope import Notice
    from noroshi.replanning.lifts import Carried
    from noroshi.replanning.messages import RelayBroadcast

log = logging.getLogger(__name__)

_LABELS_NOTED = 200
_ENVELOPE_PERIOD_S = 2
# How their messages' keys begin.
_ENVELOPE, _CANCEL, _PARTIAL_CANCEL = "relay-", "relay-cancel-", "relay-lift-"


@dataclass(eq=False)
class _RelayState:
    """One warning's last check for faults, and the envelopes sent for it."""

    due: float
    silenced: frozenset[str] = frozenset()  # the lifts that phones have been told of
    seen: tuple[bytes, int, frozenset[str]] | None = None
    planning: bool = False
    # What phones may be carrying, and from which cells: all that a cancel needs.
    notice: "Notice | None" = None
    carried: "list[Carried]" = field(default_factory=list)


@dataclass(eq=False)
class _RelayUpdate:
    """What one check found that phones should be sent."""

    notice: "Notice | None" = None
    envelopes: "list[RelayBroadcast]" = field(default_factory=list)
    cancels: "list[RelayBroadcast]" = field(default_factory=list)
    outdated: set[str] = field(default_factory=set)  # the messages that those cancels correct


def _carried(message: Message) -> "Carried":
    from noroshi.replanning.lifts import Carried

    return Carried(message.key, message.content, frozenset(message.cells or ()))


def _rows_of(inventory: CellInventory, cells: Iterable[int]) -> Rows:
    return inventory.rows_of(np.array(sorted(set(cells)), dtype=np.uint64))


def _with_partial_cancels(
    update: _RelayUpdate,
    warning: Message,
    before: _RelayState,
    relay: RelayTables,
    inventory: CellInventory,
    now: float,
) -> _RelayUpdate:
    """Adds the cancels for towns in which the warning that phones carry has been lifted."""
    from noroshi.replanning.lifts import Carried, partial_cancels
    from noroshi.replanning.messages import sign_partial_cancel

    if not (before.notice and before.notice.expires > now):
        return update
    # The old carriers may have failed since, so the new ones send the cancel too.
    carried = before.carried + [
        Carried("", each.content, frozenset(inventory.identity[each.rows].tolist()))
        for each in update.envelopes
    ]
    cancels, outdated = [], set[str]()
    replanner = relay.replanner.load()
    for cancel in partial_cancels(replanner, carried, warning.silenced, warning.standing):
        outdated |= cancel.outdated
        if len(rows := _rows_of(inventory, cancel.cells)):
            cancels.append(
                sign_partial_cancel(rows, before.notice, cancel.zones, int(now), relay.key)
            )
    return replace(update, cancels=cancels, outdated=outdated)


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
        self._last_relay: RelayTables | None = None
        self.reload(settings, tables)

    def reload(self, settings: RelaySettings, tables: Tables) -> None:
        self._settings, self._relay = settings, tables.relay
        # These outlive the setting, to draw and sign any cancel still owed.
        self._last_relay = tables.relay or self._last_relay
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
            self._states[key] = _RelayState(now + wait_s)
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
        """Those in force, for this warning or for any. Only partial cancels are among them."""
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
            from noroshi.relay.envelope import own_envelope
            from noroshi.replanning.messages import read_data_pages

            notice = own_envelope(read_data_pages(message.content)).notice
            state.notice = (state.notice or notice) if notice.partial else notice
            state.carried.append(_carried(message))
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
        before, last_relay = replace(state, carried=state.carried[:]), self._last_relay

        def work() -> tuple[FaultsFound | None, _RelayUpdate | None]:
            details, update = None, _RelayUpdate()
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
                    update = self._plan(relay, message, down, only)
                if last_relay and message.silenced - before.silenced:
                    update = _with_partial_cancels(update, message, before, last_relay, cells, now)
            except Exception:
                log.exception("could not plan the relay of %s", message.key)
                return details, None
            return details, update

        def then(result: tuple[FaultsFound | None, _RelayUpdate | None]) -> None:
            state.planning = False
            details, planned = result
            if details:
                self._recorder.note(details, message.key)
            if planned is None:
                state.seen = None  # so that the next check tries again
            # A reload or a step of the clock has meanwhile made the plan stale, if it cleared this.
            elif state.seen and self._states.get(message.key) is state:
                self._send_envelopes(message, state, planned)

        self._offload(work, then)

    def _plan(
        self, relay: RelayTables, message: Message, down: Rows, only: Rows | None
    ) -> _RelayUpdate:
        from noroshi.relay.envelope import Notice
        from noroshi.replanning.messages import sign_plans

        issued = int(message.started)
        expires = min(issued + self._settings.lifetime_s, max(issued + 1, int(message.expires)))
        notice = Notice(message.identifier, message.serial, message.text, issued, expires)
        plans = relay.replanner.plan(down, message.standing, only)
        return _RelayUpdate(notice, sign_plans(plans, notice, relay.key))

    def _send_envelopes(self, warning: Message, state: _RelayState, update: _RelayUpdate) -> None:
        now, notice = self._clock(), update.notice
        wanted = {}
        if notice and notice.expires > now:
            made = (self._message(warning.key, c, now, notice.expires) for c in update.envelopes)
            wanted = {message.key: message for message in made}
        cells = {cell for message in wanted.values() for cell in message.cells or ()}
        on_air = {message.key: message for message in self._envelopes(now, warning.key)}

        def goes_on(message: Message) -> bool:
            # An outage that has left the list keeps its envelope: after a restart, a silent
            # station is only unknown. But zones drawn before a lift take in towns now safe.
            if message.key in wanted or message.key in update.outdated:
                return message.key in wanted
            undisturbed = bool(self._relay) and cells.isdisjoint(message.cells or ())
            return undisturbed or message.key.startswith(_PARTIAL_CANCEL)

        ended = [replace(m, expires=now) for m in on_air.values() if not goes_on(m)]
        fresh = [message for key, message in wanted.items() if key not in on_air]
        ends_at = state.notice.expires if state.notice else now
        cancels = [
            self._message(warning.key, cancel, now, ends_at, _PARTIAL_CANCEL)
            for cancel in update.cancels
        ]
        # A cancel has its turn first, so that the envelope is what stays on the air.
        sent = self._numbered([*cancels, *fresh], now)
        state.silenced = warning.silenced
        state.carried = [each for each in state.carried if each.key not in update.outdated]
        state.carried += map(_carried, sent)
        self._centre.put([*ended, *sent], now)
        if sent:
            # While stations go on falling, the ordinary warning must still have its turn.
            turns = 1 + bool(cancels) + bool(fresh)
            state.due = max(state.due, now + turns * self._settings.air_s)
        if cancels:
            count = sum(len(message.cells or ()) for message in cancels)
            self._recorder.note(RelaySent(cancel=True, cells=count), warning.key)
        if fresh:
            state.notice = notice
            self._recorder.note(RelaySent(clusters=len(wanted), cells=len(cells)), warning.key)

    def _withdraw(self, warning: str, state: _RelayState, now: float) -> None:
        """Phones carry an envelope until it expires, so one that ends early needs a cancel."""
        changes = [replace(message, expires=now) for message in self._envelopes(now, warning)]
        rows = _rows_of(self._cells, (cell for each in state.carried for cell in each.cells))
        if self._last_relay and len(rows) and state.notice and state.notice.expires > now:
            from noroshi.replanning.messages import sign_cancel

            signed = sign_cancel(rows, state.notice, self._last_relay.key)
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
