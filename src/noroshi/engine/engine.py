"""One engine for `serve`, `replay` and the demo: each telegram is decided, journalled, acted on.

It owns no socket and reads the time only through the clock that it is given.
"""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Self

import numpy as np
import orjson

from noroshi.broadcast.compose import TownOrder
from noroshi.broadcast.decision import Action, Decision
from noroshi.broadcast.message import Message
from noroshi.broadcast.policy import TSUNAMI, BroadcastPolicy
from noroshi.config.model import Config
from noroshi.engine.centre import BroadcastCentre, PreparedBroadcast
from noroshi.engine.limits import MAX_REJECTED_BYTES, MAX_REMEMBERED_TELEGRAMS
from noroshi.engine.offload import Offload, run_at_once
from noroshi.engine.recorder import EventListener, Recorder
from noroshi.engine.replanning import Replanning
from noroshi.engine.site_alarm_service import RestoredAlarms, SiteAlarmService, SiteSink
from noroshi.engine.tables import Tables
from noroshi.engine.upgrade import upgrade
from noroshi.errors import InputError
from noroshi.feeds.telegram import Telegram
from noroshi.hazards.changes import ObservedChange, SiteChange
from noroshi.hazards.limits import MAX_OBSERVATION_AGE_S
from noroshi.hazards.state import PREFIX, Hazards, HazardSettings
from noroshi.journal import events
from noroshi.journal.entries import DeliveryTotals, TelegramEntry
from noroshi.journal.statements import Statement, drop_state, state_row, telegram_row
from noroshi.journal.writer import Journal, SavedState
from noroshi.plain_data import from_plain, to_plain
from noroshi.reports.model import (
    UNDATED,
    OtherReport,
    Report,
    Status,
    TsunamiInformation,
    TsunamiLevel,
    TsunamiReport,
)
from noroshi.reports.read import read_report, telegram_text
from noroshi.sites.alarms.measured import StationShaking
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.step import AlarmStep
from noroshi.sites.drills import VirtualQuake
from noroshi.sites.signals import Signal, SiteForecasts
from noroshi.wording.engine import EngineText
from noroshi.wording.text import CodedText, quoted
from noroshi.wording.unofficial import UnofficialText

log = logging.getLogger(__name__)

_UNRUNG = "unrung"


@dataclass(frozen=True, slots=True)
class Receipt:
    """What the engine made of one telegram."""

    journal_entry: TelegramEntry
    report: Report | None
    decision: Decision
    sites: AlarmStep | None
    first_copy: bool  # of those that came live, if this one did
    took_s: float  # from the telegram's arrival until its last request had left
    too_old: bool = False  # so it could lower and cancel, but raise nothing

    def with_decision(self, decision: Decision) -> Self:
        entry = replace(self.journal_entry, action=decision.action, reason=decision.reason)
        return replace(self, journal_entry=entry, decision=decision)


class Engine:
    """All that a node decides. Its caller brings telegrams, peers' answers and the time."""

    def __init__(
        self,
        config: Config,
        tables: Tables,
        journal: Journal,
        clock: Callable[[], float],
        transmit: Callable[[str, bytes], bool],
        reconnect: Callable[[str, CodedText], None],
        sink: SiteSink,
        *,
        live: bool,
        offload: Offload = run_at_once,
    ) -> None:
        self.journal, self.clock = journal, clock
        self.recorder = Recorder(journal, clock)
        self._live = live
        # Whether an official feed could bring a telegram now. In a rehearsal one always could.
        self.official_feed_up: Callable[[], bool] = lambda: True
        self.hazards = Hazards(self._hazard_settings(config, tables))
        self.policy = BroadcastPolicy(self.hazards, tables.places, config.broadcast)
        self._saved_unrung = self.policy.unrung
        self.centre = BroadcastCentre(
            tables.places,
            tables.routing,
            config.broadcast,
            self.recorder,
            transmit,
            reconnect,
            self._on_warning_spent,
        )
        self.replanning = Replanning(
            self.centre, config.relay, tables, self.recorder, clock, offload
        )
        self.sites = SiteAlarmService(journal, sink, offload, self.record)
        self._first_copies: dict[bytes, int] = {}

    def _hazard_settings(self, config: Config, tables: Tables) -> HazardSettings:
        places, ages = tables.places, config.broadcast
        return HazardSettings(
            places.quake_regions,
            places.tsunami_regions,
            ages.max_earthquake_age_s if self._live else math.inf,
            ages.max_tsunami_age_s if self._live else math.inf,
            MAX_OBSERVATION_AGE_S if self._live else math.inf,
        )

    def recover(self, remembered: SavedState, plan: SitePlan | None, step_s: float = 0.0) -> None:
        """Take up what was left unfinished. The clock has since been set by `step_s`.

        With no plan, what concerns the sites is kept for `resume_sites`.
        """
        now = self.clock()
        upgraded, unrung = upgrade(remembered, self.hazards, now - step_s)
        if unrung:
            self.policy.unrung = {TSUNAMI: frozenset(unrung)}
        for name, saved in list(remembered.state.items()):
            with remembered.reading(name):
                if name.startswith(PREFIX):
                    self.hazards.restore(name, saved)
                elif name == _UNRUNG:
                    _, unrung_by_key = orjson.loads(saved)
                    self.policy.unrung = {k: frozenset(v) for k, v in unrung_by_key.items()}
        if step_s:
            self.hazards.on_clock_step(step_s)
        self.journal.write(upgraded + self._state_rows())
        self.centre.recover(remembered, now - step_s)
        if step_s:
            self.centre.on_clock_step(step_s, now)
        self.sites.recover(remembered, now, step_s)
        if plan:
            self.resume_sites(self.sites.restoring(plan, now)(), now)

    def resume_sites(self, restored: RestoredAlarms, now: float) -> None:
        self.sites.resume(restored, self.hazards.standing(now), now)

    def _state_rows(self) -> list[Statement]:
        """What has changed of the hazards, and of what has not rung."""
        rows = [
            state_row(name, value) if value else drop_state(name)
            for name, value in self.hazards.take_unsaved().items()
        ]
        if (unrung := self.policy.unrung) is not self._saved_unrung:
            self._saved_unrung = unrung
            rows.append(state_row(_UNRUNG, [1, {key: sorted(at) for key, at in unrung.items()}]))
        return rows

    def on_clock_step(self, seconds: float) -> None:
        """The clock was stepped. Whatever is under way keeps the time that it had left."""
        now = self.clock()
        self.hazards.on_clock_step(seconds)
        self.journal.write(self._state_rows())
        self.centre.on_clock_step(seconds, now)
        self.replanning.on_clock_step(seconds)
        self.sites.on_clock_step(seconds, now)

    def reload(self, config: Config, tables: Tables) -> None:
        self.hazards.settings = self._hazard_settings(config, tables)
        self.policy.places, self.policy.settings = tables.places, config.broadcast
        self.centre.reload(tables.places, tables.routing, config.broadcast, self.clock())
        self.replanning.reload(config.relay, tables)

    def replace_sites(
        self, plan: SitePlan, changed_outputs: Collection[OutputKey], now: float
    ) -> None:
        self.sites.replace(plan, changed_outputs, self.hazards.standing(now), now)

    def confirm(self, signal: Signal) -> None:
        """An output has delivered the signal, or passed it over on purpose."""
        self.sites.alarms.confirm(signal)

    def close(self) -> None:
        self.sites.save_now()
        self.recorder.flush()

    def receive(self, telegram: Telegram, stored: Callable[[bool], None] | None = None) -> Receipt:
        """The warning's path. Call `run_deferred` afterwards for what can wait a moment."""
        began, now = time.perf_counter(), self.clock()
        report, change, prepared = self._decide(telegram, now)
        number = next(self.journal.telegram_numbers)
        urgent = prepared.message is not None or prepared.rearranges
        # The rule itself ignores a repeat, so a warning need not wait to be hashed.
        original = number if urgent else self._first_copy_of(telegram, number)
        if original != number and prepared.decision.action is Action.NONE:
            prepared.decision = Decision(Action.NONE, EngineText.COPY(number=original))

        entry = self._entry(number, telegram, report, prepared, now)
        if isinstance(change, ObservedChange) and entry.unofficial:
            entry = replace(entry, events=(change.event,))
        body = telegram.body if report else telegram.body[:MAX_REJECTED_BYTES]
        statements = [
            telegram_row(number, now, entry.to_json(), body),
            *prepared.statements,
        ]
        encode = partial(self.centre.encode, prepared, now)
        self.journal.write(statements, stored, wait=urgent, meanwhile=encode)
        self.centre.send(prepared, now)
        took_s = time.perf_counter() - began

        sites = self.sites.on_change(change, self.clock(), committed=urgent) if report else None
        if urgent:
            original = self._first_copy_of(telegram, number)
        self._note(entry, took_s)
        too_old = bool(change and change.too_old)
        return Receipt(entry, report, prepared.decision, sites, original == number, took_s, too_old)

    def reject(self, feed: str, cause: str) -> Receipt:
        """Record a telegram that could not even be fetched."""
        now, number = self.clock(), next(self.journal.telegram_numbers)
        prepared = PreparedBroadcast(Decision(Action.REJECTED, quoted(cause)))
        entry = self._entry(number, Telegram(b"", feed, False, now, None), None, prepared, now)
        self.journal.write([telegram_row(number, now, entry.to_json(), b"")])
        return Receipt(entry, None, prepared.decision, None, True, 0.0)

    def _decide(
        self, telegram: Telegram, now: float
    ) -> tuple[Report | None, SiteChange | None, PreparedBroadcast]:
        try:
            report = read_report(telegram.body)
            if telegram.test and report.heading.status is Status.NORMAL:
                report = replace(report, heading=replace(report.heading, status=Status.TEST))
            if report.heading.unofficial:
                # Just after a start, an official feed has not yet had its chance to connect.
                official_up = telegram.catch_up or self.official_feed_up()
                change = self.hazards.hear(report, now, official_up=official_up).sites
                prepared = PreparedBroadcast(_not_for_phones(report))
            else:
                for_phones, change = self.hazards.hear(report, now, filed=telegram.filed)
                decision = self.policy.decide(report, for_phones, now)
                prepared = self.centre.prepare_broadcast(report, decision, now)
            prepared.statements += self._state_rows()
            prepared.statements += self.sites.cause_rows(change, now) if change else ()
            return report, change, prepared
        except InputError as error:
            return None, None, PreparedBroadcast(Decision(Action.REJECTED, error.text))
        except Exception as error:
            # A fault of ours in one telegram must not take the feed and the next one with it.
            log.exception("could not handle a telegram from %s", telegram.feed)
            reason = EngineText.INTERNAL_ERROR(error=repr(error))
            return None, None, PreparedBroadcast(Decision(Action.REJECTED, reason))

    def on_official_feeds_lost(self) -> None:
        """None has been up for a while, so sites follow what an unofficial feed has lowered."""
        now = self.clock()
        if change := self.hazards.without_official_feeds(now):
            self.journal.write([*self._state_rows(), *self.sites.cause_rows(change, now)])
            self.sites.on_change(change, now, committed=False)

    def _on_warning_spent(self, message: Message, reached: frozenset[str]) -> None:
        """Regions that the message never reached must ring at their next telegram."""
        if unrung := self.policy.take_as_unrung(message, reached, self.clock()):
            # Not left for later: it would then overwrite the next telegram's state.
            self.journal.write(self._state_rows())
            self.recorder.note(events.NeverSent(tuple(unrung)), message.key)

    def _first_copy_of(self, telegram: Telegram, number: int) -> int:
        try:
            content = telegram_text(telegram.body)  # one feed compresses what another does not
        except InputError:
            content = telegram.body
        digest = hashlib.sha256(content).digest() + bytes([telegram.test, telegram.catch_up])
        original = self._first_copies.setdefault(digest, number)
        if len(self._first_copies) > MAX_REMEMBERED_TELEGRAMS:
            del self._first_copies[next(iter(self._first_copies))]
        return original

    def _entry(
        self,
        number: int,
        telegram: Telegram,
        report: Report | None,
        prepared: PreparedBroadcast,
        now: float,
    ) -> TelegramEntry:
        decision, message = prepared.decision, prepared.message
        heading = report.heading if report else None
        return TelegramEntry(
            id=number,
            received=datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds"),
            feed=telegram.feed,
            kind=heading.kind if heading else None,
            title=heading.title if heading else None,
            status=heading.status if heading else None,
            issued=heading.issued.isoformat() if heading and heading.issued != UNDATED else None,
            events=tuple(heading.event_ids) if heading else (),
            action=decision.action,
            reason=decision.reason,
            regions=decision.regions,
            municipalities=tuple(sorted(decision.municipalities)),
            cells=prepared.cells,
            continuing=decision.continuing,
            ended=decision.ended,
            too_old=decision.too_old,
            problems=(*decision.problems, *self.centre.gaps_in(prepared)),
            message=message.key if message else None,
            identifier=message.identifier if message else None,
            serial=message.serial if message else None,
            unofficial=heading.unofficial if heading else telegram.unofficial,
        )

    def _note(self, entry: TelegramEntry, took_s: float) -> None:
        decided = events.TelegramDecided(
            feed=entry.feed,
            telegram_kind=entry.kind,
            status=entry.status,
            action=entry.action,
            reason=entry.reason,
            cells=entry.cells,
            too_old=entry.too_old,
            problems=entry.problems,
            telegram=entry.id,
            took_ms=round(took_s * 1000, 3) if entry.message else None,
            unofficial=entry.unofficial,
        )
        self.recorder.note(decided, entry.message or "")

    def run_deferred(self) -> None:
        now = self.clock()
        try:
            self.sites.tick(now)
        finally:
            self.replanning.tick(now)
            self.centre.run_deferred(now)
            self.recorder.flush()

    def subscribe(self, listener: EventListener) -> None:
        """`listener` is given the new events at each `run_deferred`."""
        self.recorder.listeners.append(listener)

    def record(self, event: events.NodeEvent, about: str = "") -> None:
        self.recorder.note(event, about)

    # Peers and messages

    def on_data(self, peer: str, data: bytes) -> None:
        self.centre.on_data(peer, data, self.clock())

    def on_link(self, peer: str, up: bool) -> None:
        self.centre.dispatcher.on_link(peer, up, self.clock())

    def assume_links_up(self, peers: Iterable[str]) -> None:
        """For a rehearsal, whose peers need no connection. Nothing is recorded or resent."""
        self.centre.dispatcher.up.update(peers)

    def rewind_broadcasts(self, moment: float) -> None:
        """For a rehearsal whose clock is about to go back to `moment`, with nothing in force."""
        self.centre.on_clock_step(moment - self.clock(), moment)

    def reset_peer(self, peer: str) -> None:
        self.centre.dispatcher.reset(peer, self.clock())

    def take_orders(self, orders: Iterable[TownOrder]) -> None:
        self.centre.take_orders(orders, self.clock())

    def stop_message(self, key: str) -> None:
        self.centre.stop(key, self.clock())

    @property
    def messages(self) -> Mapping[str, Message]:
        """Those in force by key, oldest first."""
        return self.centre.messages

    def delivery_of(self, key: str) -> DeliveryTotals | None:
        return self.centre.summary_of(key)

    def cell_progress(self, key: str | None) -> bytes | None:
        return None if key is None else self.centre.cell_progress(key)

    def failed_cells(self) -> bytes:
        """A byte for each cell: 1 if it has been reported failed."""
        return self.centre.dispatcher.failed.tobytes()

    def count_failed_cells(self) -> int:
        return int(np.count_nonzero(self.centre.dispatcher.failed))

    # Sites

    def on_shaking(self, stations: Iterable[StationShaking]) -> None:
        self.sites.on_shaking(stations, self.clock())

    def start_drill(self, quake: VirtualQuake) -> str:
        """Returns the drill's event id."""
        step = self.sites.carry_out(self.sites.alarms.start_drill(quake, self.clock()))
        event = step.forecasts.event if step.forecasts else ""
        self.recorder.note(from_plain(events.DrillStarted, to_plain(quake)), event)
        return event

    def stop_drill(self, event: str | None = None) -> None:
        self.sites.carry_out(self.sites.alarms.stop_drill(self.clock(), event))

    def send_test_signal(self, site: str, output: str) -> str:
        """Returns the signal's id."""
        step = self.sites.carry_out(self.sites.alarms.test_signal(site, output, self.clock()))
        return step.signals[0].id

    def live_forecasts(self) -> list[SiteForecasts]:
        return self.sites.alarms.live_forecasts(self.clock())

    def run_out_countdowns(self, until: float) -> Iterator[AlarmStep]:
        """For a rehearsal's end: the sites' timers alone. The steps go to the caller only."""
        return self.sites.alarms.run_until(until)

    # Hazards

    def is_timely(self, report: Report) -> bool:
        """Whether it has been issued, and is within its age limit."""
        return self.hazards.is_timely(report, self.clock())

    def withholds_timely_tsunami(self) -> bool:
        """Whether a level was withheld for its age, by a clock that has since been set back."""
        return self.hazards.withholds_timely_tsunami(self.clock())

    def needs_earlier_telegrams(self, telegram: Telegram) -> bool:
        """Whether a cancel may have withdrawn its warnings, as only older telegrams can show."""
        tsunamis = self.hazards.tsunamis[Status.NORMAL]
        if tsunamis.cancels:
            with suppress(InputError):
                report = read_report(telegram.body)
                if isinstance(report, TsunamiReport | TsunamiInformation):
                    return not report.heading.unofficial and tsunamis.is_overtaken_by_cancel(report)
        return False

    def tsunami_in_force(self) -> dict[str, TsunamiLevel]:
        """From every feed, as sites and the console have it."""
        return self.hazards.site_tsunami_levels(self.clock())

    def unofficial_coasts(self) -> list[str]:
        """Those in force whose level no official feed has given."""
        official = self.hazards.tsunami_levels(self.clock())
        return [code for code, at in self.tsunami_in_force().items() if official.get(code) != at]

    def next_deadline(self) -> float | None:
        parts = (self.centre, self.replanning, self.sites)
        return min((at for part in parts if (at := part.next_deadline()) is not None), default=None)


def _not_for_phones(report: Report) -> Decision:
    if isinstance(report, OtherReport):
        return Decision(Action.NONE, UnofficialText.PASSED_OVER(reason=quoted(report.reason)))
    problems = tuple(map(quoted, report.problems))
    return Decision(Action.NONE, UnofficialText.SITES_ONLY(), problems=problems)
