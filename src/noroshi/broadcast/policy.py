"""Who rings for a change of the hazards: the first warning of each region, and nothing else."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from noroshi.broadcast.decision import Action, Decision, Subject, counted
from noroshi.broadcast.message import Message
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.hazards.changes import Change, NotNews, QuakeChange, TooOld, TsunamiChange
from noroshi.hazards.state import Hazards
from noroshi.places.gazetteer import Places, Region
from noroshi.reports.model import OtherReport, Report, Status, TsunamiLevel, TsunamiReport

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
            return Decision(Action.NONE, report.reason)
        if status is not Status.NORMAL and not self.settings.drills_to_test_identifier:
            return Decision(Action.NONE, f"a {status} telegram, which rings nobody")
        if change is None:
            return Decision(Action.NONE, "observed intensity, which rings nobody")
        if isinstance(change, QuakeChange):
            decision = self._on_quake(change)
        else:
            decision = self._on_tsunami(change, now)
            if isinstance(report, TsunamiReport) and report.problems:
                decision = replace(decision, problems=report.problems + decision.problems)
        if status is not Status.NORMAL:
            reason = f"a {status} telegram, routed to the test identifier: {decision.reason}"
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
            return Decision(Action.NONE, "this event was cancelled")
        if report.heading.cancel:
            if not change.warned:
                reason = "a cancel; nothing of this event was broadcast, and nothing will be"
                return Decision(Action.NONE, reason, cancelled=(change.event,))
            reason = "JMA cancelled the warning"
            return Decision(Action.STOP, reason, ended=change.warned, cancelled=(change.event,))
        if not report.warning:
            return Decision(Action.NONE, "a forecast, which drives site alarms only")

        unrung = self._unrung(change.event, report.heading.status)
        new = tuple(sorted({*change.new, *unrung.intersection(report.warned_regions)}))
        rung = tuple(code for code in change.warned if code not in unrung)
        problems = _unknown("earthquake", change.unknown)
        if new and change.too_old:
            return _withheld(change.too_old, continuing=rung, problems=problems)
        if not new:
            reason = "every region was already warned" if rung else "no known region"
            return Decision(Action.NONE, reason, continuing=rung, problems=problems)
        if unrung:
            self._set_unrung(change.event, unrung.difference(new))
        ringing = municipalities_of(regions, new) - municipalities_of(regions, rung)
        return Decision(
            Action.BROADCAST if ringing else Action.NONE,
            f"{counted(len(new), 'region')} newly warned"
            + ("" if ringing else ", adding no municipality to those already warned"),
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
        major = True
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
        if change.cancel and not self.hazards.tsunamis[change.status].coasts:
            over = list(regions)

        ringing = municipalities_of(regions, new) - municipalities_of(regions, continuing)
        if raised:
            standing = change.standing
            at_major = [c for c in continuing if c in standing and standing[c].level == MAJOR]
            ringing |= municipalities_of(regions, raised) - municipalities_of(regions, at_major)
        if unrung:
            self._set_unrung(TSUNAMI, unrung.difference(over, () if change.too_old else new))
        decision = Decision(
            Action.STOP if ended else Action.NONE,
            _why_no_ring(change, bool(new or raised), continuing, ended),
            continuing=tuple(sorted(continuing)),
            ended=tuple(sorted(ended)),
            silenced=self._silenced(over, change.status, now),
            problems=_unknown("tsunami", change.unknown),
        )
        if not (warned := tuple(sorted(new + raised))):
            return decision
        if change.too_old:
            return replace(decision, reason=_withheld(change.too_old).reason, too_old=True)
        if not ringing:
            return replace(decision, regions=warned)
        return replace(
            decision,
            action=Action.BROADCAST,
            reason=f"{counted(len(warned), 'region')} newly warned",
            regions=warned,
            municipalities=ringing,
            major=major,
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
            key, regions, levels = (
                TSUNAMI,
                self.places.tsunami_regions,
                self.hazards.tsunami_levels(now),
            )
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


def _unknown(hazard: str, codes: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{hazard} region {code} is not known, so nobody rings for it" for code in codes)


def _withheld(
    age: TooOld, continuing: tuple[str, ...] = (), problems: tuple[str, ...] = ()
) -> Decision:
    reason = (
        f"too old to broadcast: this node's clock is {age.age_s:,.0f} s ahead of the"
        f" telegram's issue time, and the limit is {age.limit_s:,.0f} s"
    )
    return Decision(Action.NONE, reason, continuing=continuing, too_old=True, problems=problems)


def _why_no_ring(change: TsunamiChange, new: bool, continuing: list[str], ended: list[str]) -> str:
    if change.cancel:
        if ended:
            return "JMA cancelled the warning"
        if continuing:
            return (
                f"a cancel; another event's warning stands in {counted(len(continuing), 'region')}"
            )
        return "a cancel, and no warning of that event stands"
    if ended:
        return f"the warning ended in {counted(len(ended), 'region')}"
    if change.not_news is NotNews.CANCELLED:
        return "this event was cancelled after the telegram was issued"
    if change.not_news:
        return "no newer than a telegram already handled, in any known region"
    if new:
        return "the newly warned regions add no municipality to those already warned"
    if continuing:
        return f"no new region; the warning continues in {counted(len(continuing), 'region')}"
    return "no region has a warning; advisories and forecasts ring nobody"
