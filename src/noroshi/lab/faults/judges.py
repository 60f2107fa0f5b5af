"""What reached phones, contacts and receivers, checked against what the story requires."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from noroshi.lab.faults import calm, warnings, world
from noroshi.lab.faults.breaches import Breach, BrokenPromise
from noroshi.lab.faults.duties import Duty, JudgedTarget
from noroshi.lab.faults.equipment import ReceivedSignal
from noroshi.lab.faults.faults import FaultKind
from noroshi.lab.faults.paths import WholePaths, other
from noroshi.lab.faults.player import Played
from noroshi.lab.faults.spans import ALWAYS, Spans
from noroshi.lab.faults.story import DRILLS
from noroshi.lab.faults.warnings import Hazard
from noroshi.lab.faults.world import NODES, ReloadChange
from noroshi.lab.pair.plant import SITES, PlantSite

# A node closes a held contact every second, and a station is stopped before it is sent anew.
GAP_S = 1.5
_BOX_LINGER_S = 1.0
# A node that hears nothing has `silence_s` to notice, and its partner 5 s to learn of it.
_DEAF_S = world.SILENCE_S + 7
_DRILL_LASTS_S = 30
# A partner's silence is noticed within 5 s, and warnings are then sent again every 5 s.
_REPEATED_S = 6.0
# TS 23.041 9.4.1.2.2
_IDENTIFIERS = {"quake": 0x1100, "tsunami": 0x1101, "town": 0x1104}
_ON_REPEATED_S = 5.0
_SILENCES = (FaultKind.LINK_CUT, FaultKind.LINK_SILENT)


class Judgement(NamedTuple):
    broken: list[BrokenPromise]  # the earliest first
    counts: Counter[str]  # of what was seen, and of the checks that could have failed


def judge(played: Played, slack_s: float = 0.0) -> Judgement:
    judges = _Judges(played, slack_s)
    return Judgement(sorted(judges.all()), judges.counts)


def _followed(signals: Iterable[ReceivedSignal]) -> Spans:
    """While a receiver that does as the manual says holds any of these alarms."""
    known: set[str] = set()
    issued: dict[str, str] = {}  # of each alarm that it holds
    changes: dict[str, list[float]] = defaultdict(list)
    for signal in signals:
        held, own = issued.get(signal.alarm), signal.issued or ""
        # Each quake here has one class, so no alarm of it is newer than its release.
        overtaken = signal.hazard == "tsunami" and signal.id in known and own <= (held or "")
        if signal.type == "alarm" and signal.id not in known:
            issued[signal.alarm] = own
        elif signal.type != "alarm" and held is not None and not overtaken:
            del issued[signal.alarm]
        if (held is None) == (signal.alarm in issued):
            changes[signal.alarm].append(signal.at)
        known.add(signal.id)
    return Spans.union(map(Spans.switched, changes.values()))


class _Judges:
    def __init__(self, played: Played, slack_s: float) -> None:
        self._paths, self._seen, self._told = WholePaths(played, slack_s), played.seen, played.told
        self._gap_s = GAP_S + slack_s
        self._watched = Spans.between(0, played.seen.end)
        self._drills = [told for told in played.told if told.step.kind in DRILLS]
        self._at_broker: list[Duty] = []
        self.counts = Counter[str]()

    def all(self) -> Iterator[BrokenPromise]:
        for cell in world.CELLS:
            if cell.judged:
                yield from self._cell(cell)
        for site in SITES:
            yield from self._contacts(site)
        for receiver in world.RECEIVERS:
            yield from self._receiver(receiver)
        yield from self._pulses()
        yield from self._box_quakes()
        yield from self._alarm_topic()
        for node in NODES:
            yield from self._health(node)
            if lost := self._seen.lost.get(node):
                detail = f"{lost} telegrams are not in the journal of node {node}"
                yield BrokenPromise(self._seen.end, Breach.LOST, detail)
        yield from (BrokenPromise(at, Breach.ERROR, error) for at, error in self._seen.errors)
        quakes = [event for _, event in self._seen.box_quakes]
        self.counts.update(
            box_warnings=len(set(quakes)), repeated_box_warnings=len(quakes) - len(set(quakes))
        )

    def _duties(
        self, target: JudgedTarget, story: Iterable[warnings.StoryWarning], belongs: Spans = ALWAYS
    ) -> list[Duty]:
        duties = [Duty(self._paths, each, target, span) for each in list(story) for span in belongs]
        self.counts["checked_on"] += sum(bool(duty.on) for duty in duties)
        self.counts["checked_off"] += sum(bool(duty.off & self._watched) for duty in duties)
        self.counts["checked_calm"] += sum(bool(duty.on & duty.calm) for duty in duties)
        return duties

    def _stays_on(self, name: str, duties: Sequence[Duty], on: Spans) -> Iterator[BrokenPromise]:
        for duty in duties:
            if gap := ((duty.on & self._watched) - on).longer_than(self._gap_s):
                was_on = on & Spans.between(duty.warning.start, gap[0])
                detail = f"{name} was off for {gap[1] - gap[0]:.1f} s of {duty.warning.name}"
                yield BrokenPromise(gap[0], Breach.CUT_SHORT if was_on else Breach.MISSED, detail)

    def _goes_off(
        self, name: str, duties: Sequence[Duty], on: Spans, late: Breach, linger_s: float = 0.0
    ) -> Iterator[BrokenPromise]:
        allowed = Spans((a, b + linger_s) for duty in duties for a, b in duty.allowed)
        for start, end in (on & self._watched) - allowed:
            drills = (told.at <= start < told.at + _DRILL_LASTS_S for told in self._drills)
            if any(duty.warning.start <= start for duty in duties):
                breach = late
            else:
                breach = Breach.DRILL_AS_REAL if any(drills) else Breach.WRONG_PLACE
            yield BrokenPromise(start, breach, f"{name} was on for {end - start:.1f} s")

    # Phones

    def _cell(self, cell: world.Cell) -> Iterator[BrokenPromise]:
        target = JudgedTarget(f"cell {cell.name}", world.peers_of(cell), cell.station)
        moved = self._paths.while_changed(ReloadChange.CELL) if cell.moved_town else Spans()
        duties = self._duties(target, warnings.for_town(self._told, cell.town), ~moved)
        if moved:
            duties += self._duties(target, warnings.for_town(self._told, cell.moved_town), moved)
        by_tag = defaultdict(list)
        for spell in self._seen.air[cell.name]:
            by_tag[spell.tag].append((spell.start, spell.end))
            hazards = {duty.warning.hazard for duty in duties if spell.tag in duty.warning.tags}
            if any(spell.identifier != _IDENTIFIERS[hazard] for hazard in hazards):
                detail = f"message {spell.tag} in {target.name} had identifier {spell.identifier}"
                yield BrokenPromise(spell.start, Breach.WRONG_KIND, detail)
        aired = {tag: Spans(spells) for tag, spells in by_tag.items()}
        yield from calm.judge_air_time(self._paths, target.name, duties, aired)
        # It carries one message at a time, so any will do: each must leave in its own time.
        on = Spans.union(aired.values())
        # A node that is cut off from the other may put an older message over it, for a while.
        apart = ~self._paths.whole("link a:b")
        on |= Spans((end, end + _REPEATED_S) for _, end in on if end in apart)
        yield from self._stays_on(target.name, duties, on)
        for tag, spells in by_tag.items():
            name = f"message {tag} in {target.name}"
            if own := [duty for duty in duties if tag in duty.warning.tags]:
                yield from self._goes_off(name, own, aired[tag], Breach.LEFT_ON_AIR)
            else:
                is_drill = any(told.tag == tag for told in self._drills)
                breach = Breach.DRILL_AS_REAL if is_drill else Breach.WRONG_PLACE
                yield BrokenPromise(spells[0][0], breach, f"{name} went on the air")
        yield from self._phone(cell, duties)

    def _phone(self, cell: world.Cell, duties: Sequence[Duty]) -> Iterator[BrokenPromise]:
        self.counts["rings"] += len(self._seen.rings[cell.name])
        for warning in {id(duty.warning): duty.warning for duty in duties}.values():
            own = [duty for duty in duties if duty.warning is warning]
            rings = [at for at, tag in self._seen.rings[cell.name] if tag in warning.tags]
            due = min(duty.on.first for duty in own)
            at_once = due <= warning.start + 2 * self._paths.leg_s + 0.01
            others = Spans.union(duty.allowed for duty in duties if duty not in own)
            # An automatic warning waits for nothing. Else it is owed a ring if it is alone.
            is_owed = (at_once and warning.hazard != "town") or due not in others
            if is_owed and due < self._seen.end and not (rings and rings[0] <= due):
                detail = f"the phone in cell {cell.name} had not rung for {warning.name}"
                yield BrokenPromise(due, Breach.MISSED, detail)
            self.counts["repeated_rings"] += len(rings[1:])
            if rings[1:] and not self._may_ring_again(own[0], rings[1]) and not cell.moved_town:
                detail = f"the phone in cell {cell.name} rang again for {warning.name}"
                yield BrokenPromise(rings[1], Breach.REPEATED, detail)

    def _may_ring_again(self, duty: Duty, at: float) -> bool:
        """A node that missed the first step, or could not send it, takes the next as news."""
        warning, paths = duty.warning, self._paths
        if warning.hazard == "town":
            return False
        if at not in duty.rings_once:
            return True
        sending = Spans.between(warning.start, warning.start + 4 * paths.leg_s)
        running = [node for node in NODES if sending - paths.down(node, warning.start)]
        ways = (paths.reaches(node, peer) for node in running for peer in world.PEERS)
        return len(warning.steps) > 1 and any(sending - way for way in ways)

    # Sites

    def _closed(self, coil: str) -> Spans:
        return Spans.switched(at for at, _ in self._seen.contacts[coil])

    def _contacts(self, site: PlantSite) -> Iterator[BrokenPromise]:
        rewired = (
            self._paths.while_changed(ReloadChange.OUTPUT)
            if site is world.REWIRED_SITE
            else Spans()
        )
        contacts: list[tuple[str, int, Hazard, Spans]] = [
            ("board", site.quake_coil, "quake", ALWAYS),
            ("board", site.tsunami_coil, "tsunami", ~rewired),
        ]
        if site is world.REWIRED_SITE:
            contacts.append(("board", world.SPARE_COIL, "tsunami", rewired))
        if site is world.BOX_SITE:
            contacts.append(("box", world.BOX_TSUNAMI_COIL, "tsunami", ALWAYS))
        for device, coil, hazard, belongs in contacts:
            closed = self._closed(key := f"{device} coil {coil}")
            name = f"the {hazard} contact of {site.id} ({key})"
            target = JudgedTarget(name, [device], is_contact=device == "board")
            duties = self._duties(target, warnings.for_site(self._told, site, hazard), belongs)
            yield from self._stays_on(name, duties, closed)
            for duty in duties:
                yield from calm.judge_contact(name, duty, closed)
            linger_s = _BOX_LINGER_S * (device == "box")
            yield from self._goes_off(name, duties, closed, Breach.LEFT_CLOSED, linger_s)

    def _pulses(self) -> Iterator[BrokenPromise]:
        target = JudgedTarget("the pulse contact", ["board"], is_contact=True)
        duties = self._duties(target, warnings.for_site(self._told, world.BOX_SITE, "tsunami"))
        closed = self._closed(f"board coil {world.PULSE_COIL}")
        for duty in duties:
            yield from calm.judge_pulses(self._paths, duty, closed)
            due, start = duty.on.first, duty.warning.start
            if due < self._seen.end and not closed & Spans.between(start, due):
                detail = f"{target.name} did not close for {duty.warning.name}"
                yield BrokenPromise(due, Breach.MISSED, detail)
        yield from self._goes_off(target.name, duties, closed, Breach.LEFT_CLOSED)

    def _box_quakes(self) -> Iterator[BrokenPromise]:
        story = warnings.for_site(self._told, world.BOX_SITE, "quake")
        for duty in self._duties(JudgedTarget("the contact box", ["box"]), story):
            due, heard = duty.on.first, self._seen.box_quakes
            if due in duty.calm and not any(
                at <= due and e in duty.warning.tags for at, e in heard
            ):
                detail = f"the contact box had not heard of {duty.warning.name}"
                yield BrokenPromise(due, Breach.MISSED, detail)

    def _alarm_topic(self) -> Iterator[BrokenPromise]:
        """It says ON while any real alarm is live, and says so again every few seconds."""
        duties, said_on = self._at_broker, self._seen.said_on
        allowed = Spans.union(duty.allowed for duty in duties)
        if strays := [at for at in said_on if at not in allowed]:
            detail = "the broker's alarm topic said ON"
            yield BrokenPromise(strays[0], Breach.WRONG_PLACE, detail)
        fresh = Spans((at, at + _ON_REPEATED_S) for at in said_on)
        yield from self._stays_on("the broker's alarm topic", duties, fresh)

    def _receiver(self, receiver: str) -> Iterator[BrokenPromise]:
        real = [signal for signal in self._seen.signals[receiver] if not signal.drill]
        moved = self._paths.while_changed(ReloadChange.SITE)
        homes = {site.id: [(site, ALWAYS)] for site in SITES}
        homes[world.MOVING_SITE] = [*zip(world.MOVING_SITE_AT, (~moved, moved), strict=True)]
        hazards: tuple[Hazard, ...] = ("quake", "tsunami")
        for name, hazard in ((name, hazard) for name in homes for hazard in hazards):
            target = JudgedTarget(f"the {hazard} alarm of {name} at the {receiver}", [receiver])
            duties = [
                duty
                for site, belongs in homes[name]
                if hazard == "tsunami" or name != world.MOVING_SITE
                for duty in self._duties(
                    target, warnings.for_site(self._told, site, hazard), belongs
                )
            ]
            self._at_broker += duties * (receiver == "broker")
            own = [signal for signal in real if (signal.site, signal.hazard) == (name, hazard)]
            yield from self._signals(target, duties, own)
        yield from self._copies(receiver, real)

    def _signals(
        self, target: JudgedTarget, duties: Sequence[Duty], signals: Sequence[ReceivedSignal]
    ) -> Iterator[BrokenPromise]:
        live = _followed(signals)
        yield from self._stays_on(target.name, duties, live)
        yield from self._goes_off(target.name, duties, live, Breach.NOT_RELEASED)
        for duty in duties:
            yield from calm.judge_levels(self._paths, target.name, duty, signals)
            due, start = duty.on.first, duty.warning.start
            if due < self._seen.end and not live & Spans.between(start, due):
                detail = f"{target.name} had not come for {duty.warning.name}"
                yield BrokenPromise(due, Breach.MISSED, detail)

    def _copies(self, receiver: str, signals: Sequence[ReceivedSignal]) -> Iterator[BrokenPromise]:
        """One from each node, and one more for each fault that may have hidden a delivery."""
        arrivals = defaultdict(list)
        for signal in signals:
            if signal.type == "alarm":
                arrivals[signal.id].append(signal.at)
        paths = self._paths
        # A node that has been dead for a while has hidden nothing.
        sure = [
            paths.reaches(node, receiver) | paths.down(node, math.inf).after(2 * GAP_S)
            for node in NODES
        ]
        for every in arrivals.values():
            self.counts.update(site_alarms=1, alarm_copies=len(every) - 1)
            times = [at for at in every if at <= paths.remembers_until(every[0], *NODES)]
            doubtful = [
                at for at in times[:-1] if any(Spans.between(at, at + GAP_S) - s for s in sure)
            ]
            if len(times) > len(NODES) + len(doubtful):
                detail = f"the {receiver} had {len(times)} copies of an alarm of {times[0]:.3f} s"
                yield BrokenPromise(times[-1], Breach.REPEATED, detail)

    # Health

    def _broken(self, way: str, node: str) -> Spans:
        """While nothing at all can come that way."""
        return Spans(
            (fault.at, fault.end)
            for fault in self._paths.played.faults
            if (fault.kind in _SILENCES and fault.target == way)
            or (fault.kind is FaultKind.ISOLATION and fault.target == node)
            or (fault.part == (way.partition(":")[2], node))
        )

    def _health(self, node: str) -> Iterator[BrokenPromise]:
        running = self._paths.whole(f"process {node}")
        feeds = {feed: self._broken(f"{node}:{feed}", node) & running for feed in world.FEEDS}
        partner = self._broken("a:b", node)
        partner |= Spans((fault.at, fault.end - 1) for fault in self._paths.stops[other(node)])
        deaf = (feeds["line"] & feeds["dmdata"] & partner).after(_DEAF_S)
        for at, ready, feeds_ok in self._seen.probes[node]:
            self.counts["checked_health"] += at in deaf
            if ready and at in deaf:
                yield BrokenPromise(at, Breach.DEAF, f"node {node} said that it was ready")
            for feed in sorted(feeds_ok & feeds.keys()):
                if at in feeds[feed].after(_DEAF_S):
                    yield BrokenPromise(at, Breach.DEAF, f"node {node} showed its {feed} as ok")
