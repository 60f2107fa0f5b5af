"""Which outputs one hazard has raised, how high, until when, and what each is still owed.

Every hazard starts and ends its alarms here. The state can be saved by name and read into a
different plan: that is how both a restart and a change of sites or rules keep what is live.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.geodesy import Floats
from noroshi.sites.alarms.batch import (
    AlarmSubject,
    Departed,
    Figures,
    RowColumns,
    SignalBatch,
    SignalContext,
    Stamps,
    signal_id,
    soonest_first,
)
from noroshi.sites.alarms.bindings import Bindings, Indices, Levels, Mask
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.saved_state import FiredOutputs, Owed
from noroshi.sites.alarms.step import Signals
from noroshi.sites.signals import Hazard, Signal, SignalKind

# A release is owed for as long as its alarm would have lasted, and for at least this long.
RELEASE_LIFE_S = 600.0

_OWED = {SignalKind.ALARM: Owed.ALARM, SignalKind.CLEAR: Owed.CLEAR, SignalKind.CANCEL: Owed.CANCEL}
_RELEASES = (SignalKind.CANCEL, SignalKind.CLEAR)


class Outstanding(NamedTuple):
    """What an output that has just been made must be told."""

    held: Sequence[Signal]  # confirmed alarms, marked as resumed so that they do not sound again
    alarms: Sequence[Signal]
    releases: Sequence[Signal]


class AlarmState:
    """Columns with a row for each rule, output and site of one hazard."""

    def __init__(self, plan: SitePlan, bindings: Bindings, subject: AlarmSubject) -> None:
        self.plan = plan
        self.subject = subject
        self.bindings = bindings
        rows = len(self.bindings)
        # The lowest level that would be a rise: 0 until the row has fired.
        self.next_level: Levels = np.zeros(rows, dtype=np.int8)
        # 0 unless the row is live. Whole seconds, so that releases come in few steps.
        self.expires: Floats = np.zeros(rows)
        self.next_expiry = math.inf
        # Each row's last signal, which replaces whatever the row was owed before it.
        self._level: Levels = np.zeros(rows, dtype=np.int8)
        self._stamp: Stamps = np.zeros(rows, dtype=np.int64)
        self._owed: Levels = np.zeros(rows, dtype=np.int8)
        self._owed_until: Floats = np.zeros(rows)  # of a release; an alarm is owed while live
        self.departed: list[Departed] = []  # fired under a rule or at a site that has since gone
        self.renamed: set[OutputKey] = set()  # whose live alarm `load` gave to another rule
        self.former_releases: list[Signal] = []  # under such names, for the caller to keep as owed
        self.last_owed = 0.0  # after this, no release is owed

    @property
    def is_live(self) -> bool:
        return self.next_expiry < math.inf

    def live_rows(self) -> Indices:
        return np.flatnonzero(self.expires > 0) if self.is_live else np.empty(0, np.intp)

    def fire(
        self,
        rows: Indices,
        levels: Levels,
        until: Floats,
        context: SignalContext,
        figures: Figures,
        stamps: Stamps | int = 0,
    ) -> SignalBatch:
        """Raise these rows, or prolong them. No alarm's life is ever shortened."""
        expires = np.ceil(until)
        if self.is_live:
            np.maximum(expires, self.expires.take(rows), out=expires)
        self.next_level[rows] = levels + 1
        self.expires[rows] = expires
        if not context.resumed:
            self._level[rows], self._owed[rows] = levels, Owed.ALARM
            if self.subject.hazard is not Hazard.QUAKE:
                self._stamp[rows] = stamps
        # Too early if the first to end was just prolonged; `expire` then mends it.
        self.next_expiry = min(self.next_expiry, float(expires.min(initial=math.inf)))
        each = np.broadcast_to(stamps, len(rows))
        return self._batch(SignalKind.ALARM, rows, levels, each, expires, context, figures)

    def release(
        self, rows: Indices, kind: SignalKind, context: SignalContext, stamp: int | None = None
    ) -> Sequence[Signal]:
        """Release these rows. They stay fired, so that only a rise raises them again."""
        until = np.maximum(self.expires[rows], math.ceil(context.at + RELEASE_LIFE_S))
        self.expires[rows] = 0
        self._find_next_expiry()
        self._level[rows] = self.next_level[rows] - 1
        self._owed[rows], self._owed_until[rows] = _OWED[kind], until
        if stamp is not None:
            self._stamp[rows] = stamp
        self.last_owed = max(self.last_owed, float(until.max(initial=0)))
        released = self._last(kind, rows, until, context, Figures())
        return (
            Signals([released, self._release_former_names(released, context, stamp or 0)])
            if self.departed
            else released
        )

    def _release_former_names(
        self, released: Sequence[Signal], context: SignalContext, stamp: int
    ) -> list[Signal]:
        """Receivers know a renamed rule's alarm by the name under which it fired."""
        tsunami = self.subject.hazard is Hazard.TSUNAMI
        # A quake's cancel goes to all that have departed, whether or not they were renamed.
        over = {
            (s.site, s.output, s.trigger): s
            for s in released
            if tsunami or s.kind is SignalKind.CLEAR
        }
        until, releases = context.at + RELEASE_LIFE_S, []
        for each in self.departed:
            if (
                signal := over.get((each.site, each.output, each.trigger))
            ) and signal.rule != each.rule:
                releases.append(self.subject.release(signal.kind, context, each, stamp, until))
        if tsunami:  # whose state outlasts any number of warnings
            self.departed = [e for e in self.departed if (e.site, e.output, e.trigger) not in over]
        self.former_releases += releases
        return releases

    def cancel_departed(self, context: SignalContext) -> list[Signal]:
        departed, self.departed, until = self.departed, [], context.at + RELEASE_LIFE_S
        return [
            self.subject.release(SignalKind.CANCEL, context, each, 0, until) for each in departed
        ]

    def expire(self, context: SignalContext) -> Sequence[Signal]:
        if context.at < self.next_expiry:
            return ()
        over = np.flatnonzero((self.expires > 0) & (self.expires <= context.at))
        return self.release(over, SignalKind.CLEAR, context)

    def confirm(self, signals: Sequence[Signal]) -> bool:
        """These were delivered. Says whether any was owed."""
        slots = self.bindings.slots_named(map(attrgetter("rule", "output"), signals))
        rows = self.bindings.find(slots, self.plan.rows_of(map(attrgetter("site"), signals)))
        found = np.flatnonzero(rows >= 0)
        rows = rows[found]
        columns = (found, rows, self._owed[rows], self._level[rows], self._stamp[rows])
        paid = [
            row
            for at, row, owed, level, stamp in zip(*(c.tolist() for c in columns), strict=True)
            if owed == _OWED[(signal := signals[at]).kind]
            and signal.id == signal_id(signal.alarm, signal.kind, level, stamp)
        ]
        self._owed[paid] = Owed.NOTHING
        return bool(paid)

    def holds(self, signal: Signal) -> bool:
        slot = self.bindings.slots_named([(signal.rule, signal.output)])
        if slot[0] < 0 or signal.site not in self.plan.row_of:
            return False
        (row,) = self.bindings.find(slot, self.plan.rows_of([signal.site]))
        return bool(row >= 0 and self.expires[row])

    def outstanding(
        self,
        context: SignalContext,
        figures: Figures,
        outputs: Collection[OutputKey] | None = None,
        levels: Levels | None = None,
    ) -> Outstanding:
        """For these outputs, or all. `levels` are those that the `figures` give each row."""
        among = np.ones(len(self.bindings), np.bool_) if outputs is None else self._at(outputs)
        live, owed = among & (self.expires > context.at), self._owed == Owed.ALARM
        timing = replace(figures, intensity=None, estimate=None)
        # An intensity from a later report would contradict the class at which the rule fired.
        current = owed if levels is None else levels == self._level

        def alarms(mask: Mask, context: SignalContext, figures: Figures) -> SignalBatch:
            rows = np.flatnonzero(mask)
            self._level[rows] = self.next_level[rows] - 1  # a tsunami's may have been lowered
            return self._last(SignalKind.ALARM, rows, self.expires[rows], context, figures)

        def releases(kind: SignalKind) -> SignalBatch:
            due = among & (self._owed == _OWED[kind]) & (self._owed_until > context.at)
            rows = np.flatnonzero(due)
            return self._last(kind, rows, self._owed_until[rows], context, Figures())

        return Outstanding(
            alarms(live & ~owed, replace(context, resumed=True), timing),
            Signals(
                [
                    alarms(live & owed & current, context, figures),
                    alarms(live & owed & ~current, context, timing),
                ]
            ),
            Signals(map(releases, _RELEASES)),
        )

    def _at(self, outputs: Collection[OutputKey]) -> Mask:
        """The rows that drive these outputs."""
        bindings, at = self.bindings, np.zeros(len(self.bindings), dtype=np.bool_)
        sites: dict[str, list[str]] = {}
        for site, name in outputs:
            sites.setdefault(name, []).extend([site] if site else [])
        pairs = [(n, name) for n, (_, name) in enumerate(bindings.slots) if name in sites]
        at |= np.isin(bindings.slot, [n for n, name in pairs if (None, name) in outputs])
        rows_of = {name: self.plan.rows_of(ids) for name, ids in sites.items()}
        for slot, name in pairs:
            first, end = np.searchsorted(bindings.slot, [slot, slot + 1])
            at[first:end] |= np.isin(bindings.site[first:end], rows_of[name])
        return at

    def _find_next_expiry(self) -> None:
        self.next_expiry = float(self.expires.min(where=self.expires > 0, initial=math.inf))

    def _last(
        self,
        kind: SignalKind,
        rows: Indices,
        expires: Floats,
        context: SignalContext,
        figures: Figures,
    ) -> SignalBatch:
        levels, stamps = self._level[rows], self._stamp[rows]
        return self._batch(kind, rows, levels, stamps, expires, context, figures)

    def _batch(
        self,
        kind: SignalKind,
        rows: Indices,
        levels: Levels,
        stamps: Stamps,
        expires: Floats,
        context: SignalContext,
        figures: Figures,
    ) -> SignalBatch:
        if figures.arrival is None:
            order = np.arange(len(rows))
        else:
            order = soonest_first(figures.arrival.take(self.bindings.site.take(rows)))
        if self.bindings.any_cancel_only and kind is not SignalKind.CANCEL:
            order = order[~self.bindings.cancel_only[rows[order]]]
        columns = RowColumns(rows, levels, stamps, expires)
        return SignalBatch(
            self.plan, self.bindings, self.subject, kind, context, figures, columns, order
        )

    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self._level, self.next_level, self._owed, self.expires, self._owed_until, self._stamp

    def save(self) -> FiredOutputs:
        rows = np.flatnonzero(self.next_level | self._owed)
        level, next_level, owed, expires, owed_until, stamp = self._columns()
        return FiredOutputs(
            self.bindings.slot_names,
            self.plan.id_column,
            self.bindings.slot.take(rows),
            self.bindings.site.take(rows),
            level.take(rows),
            next_level.take(rows),
            owed.take(rows),
            expires.take(rows),
            owed_until.take(rows),
            stamp.take(rows),
        )

    def load(self, saved: FiredOutputs, context: SignalContext) -> list[Signal]:
        """Take over a saved state, and release whatever this plan no longer has."""
        if not len(saved.slot):
            return []
        slot = self.bindings.slots_named(name[:2] for name in saved.slots).take(saved.slot)
        sites = self.plan.rows_of(saved.sites.take(saved.site).tolist())
        rows = self.bindings.find(slot, sites)
        gone = rows < 0
        self._find_successors(saved, sites, rows)
        kept = rows >= 0
        theirs: tuple[NDArray[Any], ...] = (
            saved.level,
            saved.next_level,
            saved.owed,
            saved.expires,
            saved.owed_until,
        )
        for ours, column in zip(self._columns(), (*theirs, saved.stamp), strict=True):
            ours[rows[kept]] = column[kept]
        self._find_next_expiry()
        self.last_owed = float(self._owed_until.max(where=self._owed > Owed.ALARM, initial=0))

        def departed(entry: int) -> Departed:
            name, site = saved.slots[saved.slot[entry]], saved.sites[saved.site[entry]]
            return Departed(site, name.rule, name.output, int(saved.level[entry]), name.trigger)

        for each in map(departed, np.flatnonzero(gone & kept & (saved.expires > 0)).tolist()):
            self.renamed.add((each.site, each.output))

        released = []
        unreleased = (saved.owed > Owed.ALARM) & (saved.owed_until > context.at)
        for entry in np.flatnonzero(gone & ((~kept & (saved.expires > 0)) | unreleased)).tolist():
            kind = SignalKind.CANCEL if saved.owed[entry] == Owed.CANCEL else SignalKind.CLEAR
            if kind is SignalKind.CANCEL or not saved.slots[saved.slot[entry]].cancel_only:
                stamp, until = int(saved.stamp[entry]), context.at + RELEASE_LIFE_S
                released.append(self.subject.release(kind, context, departed(entry), stamp, until))
        released += self._release_former_names(released, context, int(saved.stamp.max()))
        fired = map(departed, np.flatnonzero(gone & (saved.next_level > 0)).tolist())
        self.departed = list(dict.fromkeys([*self.departed, *fired]))
        # A release that the old rule still owes goes out under its own name, and only so.
        self._owed[rows[gone & kept & (saved.owed > Owed.ALARM)]] = Owed.NOTHING
        return released

    def _find_successors(self, saved: FiredOutputs, sites: Indices, rows: Indices) -> None:
        """Where a rule has gone, put in `rows` one that differs only in name and has not fired."""
        if (rows >= 0).all():
            return
        alike = defaultdict(list)
        for slot, name in enumerate(self.bindings.slot_names):
            alike[name._replace(rule="")].append(slot)
        for old in np.unique(saved.slot[rows < 0]).tolist():
            for slot in alike[saved.slots[old]._replace(rule="")]:
                entries = np.flatnonzero((rows < 0) & (saved.slot == old))
                found = self.bindings.find(np.full(len(entries), slot), sites[entries])
                rows[entries] = np.where(np.isin(found, rows), -1, found)
