"""Who rings for a change of the hazards: the first warning of each region, and nothing else."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from noroshi.broadcast.decision import Action, Decision, Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.hazards.changes import Change, NotNews, QuakeChange, TooOld, TsunamiChange
from noroshi.hazards.state import Hazards
from noroshi.places.gazetteer import Places, Region
from noroshi.reports.model import OtherReport, Report, Status, TsunamiLevel, TsunamiReport
from noroshi.wording.broadcast import DecisionText
from noroshi.wording.text import CodedText, quoted

WARNING, MAJOR = TsunamiLevel.WARNING, TsunamiLevel.MAJOR_WARNING

# The key of tsunami regions among the unrung. An earthquake's is its event.
TSUNAMI = ""


def municipalities_of(regions: Mapping[str, Region], codes: Iterable[str]) -> frozenset[str]:
    return frozenset().union(*[regions[code].municipalities for code in codes if code in regions])


class BroadcastPolicy:
    """Its only memory is of the warned regions whose message never reached the network."""

    def __init__(self, hazards: Hazards, places: Places, settings: BroadcastSettings) -> None:
        self.hazards, self.places, self.settings = hazards, places, settings
        self.unrung: dict[str, frozenset[str]] = {}  # replaced whole when it changes

    def decide(self, report: Report, change: Change | None, now: float) -> Decision:
        status = report.heading.status
        if isinstance(report, OtherReport) and (change is None or change.not_news):
            return Decision(Action.NONE, quoted(report.reason))
        if status is not Status.NORMAL and not self.settings.drills_to_test_identifier:
            return Decision(Action.NONE, DecisionText.NOT_REAL(telegram=_not_real(status)))
        if change is None:
            return Decision(Action.NONE, DecisionText.OBSERVATION())
        if isinstance(change, QuakeChange):
            decision = self._on_quake(change)
        else:
            decision = self._on_tsunami(change, now)
            if isinstance(report, TsunamiReport) and report.problems:
                problems = (*map(quoted, report.problems), *decision.problems)
                decision = replace(decision, problems=problems)
        if status is not Status.NORMAL:
            reason = DecisionText.TO_TEST_IDENTIFIER(
                telegram=_not_real(status), reason=decision.reason
            )
            decision = replace(decision, reason=reason)
        return decision

    def _unrung(self, key: str, status: Status) -> frozenset[str]:
        return self.unrung.get(key, frozenset()) if status is Status.NORMAL else frozenset()

    def _set_unrung(self, key: str, regions: frozenset[str]) -> None:
        if regions != self.unrung.get(key, frozenset()):
            remembered = self.hazards.quakes
            self.unrung = {
                name: codes
                for name, codes in (self.unrung | {key: regions}).items()
                if codes and (name == TSUNAMI or (Status.NORMAL, name) in remembered)
            }

    def _on_quake(self, change: QuakeChange) -> Decision:
        report, regions = change.report, self.places.quake_regions
        if change.not_news is NotNews.CANCELLED or (report.heading.cancel and change.not_news):
            return Decision(Action.NONE, DecisionText.EVENT_WAS_CANCELLED())
        if report.heading.cancel:
            if not change.warned:
                reason = DecisionText.CANCEL_BEFORE_WARNING()
                return Decision(Action.NONE, reason, cancelled=(change.event,))
            reason = DecisionText.CANCELLED()
            return Decision(Action.STOP, reason, ended=change.warned, cancelled=(change.event,))
        if not report.warning:
            return Decision(Action.NONE, DecisionText.FORECAST())

        unrung = self._unrung(change.event, report.heading.status)
        new = tuple(sorted({*change.new, *unrung.intersection(report.warned_regions)}))
        rung = tuple(code for code in change.warned if code not in unrung)
        problems = tuple(DecisionText.UNKNOWN_QUAKE_REGION(code=code) for code in change.unknown)
        if new and change.too_old:
            reason = _withheld(change.too_old)
            return Decision(Action.NONE, reason, continuing=rung, too_old=True, problems=problems)
        if not new:
            reason = DecisionText.ALL_WARNED() if rung else DecisionText.NO_KNOWN_REGION()
            return Decision(Action.NONE, reason, continuing=rung, problems=problems)
        if unrung:
            self._set_unrung(change.event, unrung.difference(new))
        ringing = municipalities_of(regions, new) - municipalities_of(regions, rung)
        return Decision(
            Action.BROADCAST if ringing else Action.NONE,
            DecisionText.NEWLY_WARNED(regions=len(new))
            if ringing
            else DecisionText.NEWLY_WARNED_NO_TOWN(regions=len(new)),
            regions=new,
            municipalities=ringing,
            continuing=rung,
            problems=problems,
        )

    def _on_tsunami(self, change: TsunamiChange, now: float) -> Decision:
        regions, unrung = self.places.tsunami_regions, self._unrung(TSUNAMI, change.status)
        new: list[str] = []
        raised: list[str] = []
        continuing = [code for code in change.restated if code not in unrung]
        ended: list[str] = []
        over: list[str] = []  # also those of which we knew nothing: a message may outlive that
        major, quiet_rises = True, 0
        for code, held, before, level in change.steps:
            if level < WARNING:
                if held is None or held >= WARNING:
                    over.append(code)
                    ended += [code] if held and code not in unrung else []
            elif change.cancel:
                continuing.append(code)
            elif before < WARNING or code in unrung:
                new.append(code)
                major &= level == MAJOR
            elif before < level and self.settings.ring_on_major:
                raised.append(code)
            else:
                continuing.append(code)
                quiet_rises += before < level
        if change.cancel and not self.hazards.tsunamis[change.status].coasts:
            over = list(regions)

        ringing = municipalities_of(regions, new) - municipalities_of(regions, continuing)
        if raised:
            standing = change.standing
            at_major = [c for c in continuing if c in standing and standing[c].level == MAJOR]
            ringing |= municipalities_of(regions, raised) - municipalities_of(regions, at_major)
        if unrung:
            self._set_unrung(TSUNAMI, unrung.difference(over, () if change.too_old else new))
        warned = tuple(sorted(new + raised))
        action = Action.STOP if ended else Action.NONE
        if withheld := bool(warned and change.too_old):
            warned, ringing = (), frozenset()
        if withheld and change.too_old:
            reason = _withheld(change.too_old)
        elif ringing:
            action, reason = Action.BROADCAST, DecisionText.NEWLY_WARNED(regions=len(warned))
        elif warned and not ended:
            reason = DecisionText.NO_NEW_TOWN()
        else:
            reason = _why_no_ring(change, len(continuing), len(ended))
        if quiet_rises:
            reason = DecisionText.RISE_DOES_NOT_RING(reason=reason, regions=quiet_rises)
        return Decision(
            action,
            reason,
            regions=warned,
            municipalities=ringing,
            major=major and bool(ringing),
            continuing=tuple(sorted(continuing)),
            ended=tuple(sorted(ended)),
            silenced=self._silenced(over, change.status, now),
            too_old=withheld,
            problems=tuple(DecisionText.UNKNOWN_TSUNAMI_REGION(code=c) for c in change.unknown),
        )

    def _silenced(self, over: list[str], status: Status, now: float) -> frozenset[str]:
        if not over:
            return frozenset()
        regions, levels = self.places.tsunami_regions, self.hazards.tsunami_levels(now, status)
        warned = [code for code, level in levels.items() if level >= WARNING]
        return municipalities_of(regions, over) - municipalities_of(regions, warned)

    def take_as_unrung(self, message: Message, reached: frozenset[str], now: float) -> list[str]:
        """A message ran out. The regions that it reached nowhere ring at JMA's next telegram."""
        if message.subject is Subject.TSUNAMI:
            key, regions = TSUNAMI, self.places.tsunami_regions
            levels = self.hazards.tsunami_levels(now)
            warned = [code for code, level in levels.items() if level >= WARNING]
        else:
            key, regions = message.event, self.places.quake_regions
            quake = self.hazards.quakes.get((Status.NORMAL, key))
            warned = list(quake.warned) if quake and not quake.cancelled else []
        missed = message.standing - reached
        unrung = [
            code
            for code in warned
            if (towns := municipalities_of(regions, [code])) & missed and not towns & reached
        ]
        self._set_unrung(key, self._unrung(key, Status.NORMAL).union(unrung))
        return unrung


def _not_real(status: Status) -> CodedText:
    return DecisionText.DRILL() if status is Status.DRILL else DecisionText.TEST()


def _withheld(age: TooOld) -> CodedText:
    return DecisionText.TOO_OLD(age_s=age.age_s, limit_s=age.limit_s)


def _why_no_ring(change: TsunamiChange, continuing: int, ended: int) -> CodedText:
    if change.cancel:
        if ended:
            return DecisionText.CANCELLED()
        if continuing:
            return DecisionText.CANCEL_LEAVES_WARNING(regions=continuing)
        return DecisionText.CANCEL_OF_NOTHING()
    if ended:
        return DecisionText.WARNING_ENDED(regions=ended)
    if change.not_news is NotNews.CANCELLED:
        return DecisionText.WITHDRAWN()
    if change.not_news:
        return DecisionText.LATE()
    if continuing:
        return DecisionText.CONTINUES(regions=continuing)
    return DecisionText.NO_WARNING()
