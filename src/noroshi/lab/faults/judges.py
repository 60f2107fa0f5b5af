"""What the lab's phones and devices saw, checked against what the story requires."""

import gzip
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from noroshi.journal.reader import JournalReader
from noroshi.lab.devices.boards import ContactChange
from noroshi.lab.faults.story import DRILL_SITE, StoryStep
from noroshi.lab.mobile.handset import LabPhone, PhoneAlert
from noroshi.lab.pair.node import PairNode
from noroshi.lab.pair.pair import Pair
from noroshi.lab.pair.plant import BOX_SITE

_TAG = re.compile(r"#[0-9]+#")
# Contact 5 of the box holds through a tsunami warning.
_BOX_TSUNAMI_COIL = 4
_EXAMPLES = 5
# What the nodes log when they run into a fault: the proof that the faults took effect.
_SYMPTOMS = {
    "messages taken up after a restart": '"message":"resumed"',
    "telegrams taken from a partner": '"feed":"partner ',
    "refusals by an MME": '"message":"refused"',
    "requests left unanswered": '"message":"no_answer"',
    "journal failures": "warnings still go out",
    "journal stalls": "the journal is slow",
    "store outages": "the store cannot be used",
    "steps of the clock": '"message":"clock_step"',
    "warnings taken as too old": '"too_old":true',
}


class Breach(StrEnum):
    """The kinds of broken promise."""

    MISSED = "warning missed"
    WRONG_PLACE = "alarm in a wrong place"
    DRILL_AS_REAL = "drill shown as real"
    LOST = "acknowledged and then lost"
    LEFT_CLOSED = "contact left closed"
    LEFT_ON_AIR = "withdrawn and left on the air"
    ERROR = "internal error"


class BrokenPromise(NamedTuple):
    breach: Breach
    detail: str


def _some(names: Iterable[object]) -> str:
    listed = sorted(map(str, names))
    more = f" and {len(listed) - _EXAMPLES} more" if listed[_EXAMPLES:] else ""
    return " ".join(listed[:_EXAMPLES]) + more


class PromiseChecker:
    """Watches the lab's phones and devices for missed and false alarms."""

    def __init__(self, pair: Pair) -> None:
        self._pair, self._plant = pair, pair.plant
        self._acts: dict[str, StoryStep] = {}
        self._rings: dict[str, Counter[str]] = defaultdict(Counter)  # by tag, then municipality
        self._tags: dict[tuple[int, int], str] = {}  # by identifier and serial
        self._new_alerts: list[tuple[LabPhone, PhoneAlert]] = []
        self._withdrawn: set[str] = set()
        self._closed: set[int] = set()  # coils, at any time since the latest act
        self._ever_closed: set[int] = set()
        self._box_was_closed: set[int] = set()
        self._signals_before = self._box_changes_before = 0
        self._sent: dict[str, set[bytes]] = defaultdict(set)  # on each node's line
        self._reported: set[BrokenPromise] = set()
        pair.network.add_handsets_per_municipality()
        pair.network.on_alert = lambda handset, alert: self._new_alerts.append((handset, alert))
        pair.plant.board.on_change = self._on_coil

    def _on_coil(self, change: ContactChange) -> None:
        if change.level:
            self._closed.add(change.channel)
            self._ever_closed.add(change.channel)

    def _count_new_alerts(self) -> None:
        """Not done as the phone rings, since its text arrives after its sound."""
        for handset, alert in self._new_alerts:
            found = _TAG.search(alert.text or "")
            tag = self._tags[alert.identifier, alert.serial] = found[0] if found else "no telegram"
            self._rings[tag][handset.name] += 1
        self._new_alerts.clear()

    def expect(self, act: StoryStep) -> None:
        """Call before it is published."""
        self._acts[act.tag] = act
        self._withdrawn.update(act.withdraws)
        self._closed = set(self._plant.board.active)
        self._signals_before = len(self._plant.mqtt)
        self._box_changes_before = len(self._plant.box_board.changes)
        self._box_was_closed = set(self._plant.box_board.active)

    def sent_on_line(self, node: PairNode, body: bytes) -> None:
        self._sent[node.name].add(body)

    def missed(self, act: StoryStep) -> list[BrokenPromise]:
        """What the latest act has yet to bring about."""
        self._count_new_alerts()
        owed = []
        if silent := act.rings - self._rings[act.tag].keys():
            owed.append(f"no phone rang in {_some(silent)}")
        changes = self._plant.box_board.changes[self._box_changes_before :]
        box_closed = self._box_was_closed | {change.channel for change in changes if change.level}
        if site := act.shakes:
            wanted = {"type": "alarm", "event": act.event, "site": site.id, "drill": False}
            signals = self._plant.mqtt[self._signals_before :]
            if not any(wanted.items() <= signal.items() for _, signal in signals):
                owed.append(f"the broker had no alarm for {site.id}")
            if site.quake_coil not in self._closed:
                owed.append(f"the relay at {site.id} stayed open")
            if site is BOX_SITE and not box_closed:
                owed.append("the contact box did not move")
        for site in sorted(act.floods):
            if site.tsunami_coil not in self._closed:
                owed.append(f"the tsunami relay at {site.id} stayed open")
            if site is BOX_SITE and _BOX_TSUNAMI_COIL not in box_closed:
                owed.append("the contact box did not show the tsunami")
        return [BrokenPromise(Breach.MISSED, f"{act.what} {act.tag}: {each}") for each in owed]

    def left_over(self) -> list[BrokenPromise]:
        """Ask when every alarm is over."""
        self._count_new_alerts()
        boards = {"the relay board": self._plant.board, "the contact box": self._plant.box_board}
        found = [
            BrokenPromise(Breach.LEFT_CLOSED, f"coil {coil} of {name}")
            for name, board in boards.items()
            for coil in sorted(board.active)
        ]
        network, carrying = self._pair.network, defaultdict(list)
        for handset in network.handsets:
            if on_air := network.on_air(handset.row):
                carrying[self._tags.get((on_air.identifier, on_air.serial))].append(handset.name)
        return found + [
            BrokenPromise(
                Breach.LEFT_ON_AIR, f"{self._acts[tag].what} {tag} in {_some(carrying[tag])}"
            )
            for tag in sorted(self._withdrawn.intersection(carrying))
        ]

    def verdicts(self) -> list[BrokenPromise]:
        """Broken promises not yet reported. Ask when every telegram has been acknowledged."""
        self._count_new_alerts()
        found = [*self._false_rings(), *self._false_alarms()]
        for node in self._pair.nodes.values():
            found += [*self._lost(node), *_errors(node)]
        new = [finding for finding in dict.fromkeys(found) if finding not in self._reported]
        self._reported.update(new)
        return new

    def _false_rings(self) -> Iterable[BrokenPromise]:
        for tag, rang in self._rings.items():
            act = self._acts.get(tag, StoryStep(tag, "a message of"))
            if wrong := rang.keys() - act.covers:
                breach = Breach.DRILL_AS_REAL if act.drill else Breach.WRONG_PLACE
                yield BrokenPromise(breach, f"{act.what} {tag} rang in {_some(wrong)}")

    def _false_alarms(self) -> Iterable[BrokenPromise]:
        acts = self._acts.values()
        drills = {act.event for act in acts if act.drill}
        struck = {(a.event, s.id) for a in acts for s in (a.shakes, *a.floods) if s}
        hooked = [("the webhook", message) for message in self._plant.webhook.messages]
        for where, signal in [*self._plant.mqtt, *hooked]:
            event, site = signal["event"], signal["site"]
            as_drill = signal["drill"] and where != "noroshi/signal"
            if signal["type"] != "alarm" or (as_drill and event in drills):
                continue
            if event in drills:
                yield BrokenPromise(
                    Breach.DRILL_AS_REAL, f"{where} had a real alarm for drill {event}"
                )
            elif (event, site) not in struck:
                yield BrokenPromise(
                    Breach.WRONG_PLACE, f"{where} had an alarm for {event} at {site}"
                )
        if self._ever_closed & {DRILL_SITE.quake_coil, DRILL_SITE.tsunami_coil}:
            yield BrokenPromise(Breach.DRILL_AS_REAL, f"a relay closed at {DRILL_SITE.id}")

    def _lost(self, node: PairNode) -> Iterable[BrokenPromise]:
        with JournalReader(node.data) as history:
            numbers = [entry.id for entry in history.telegrams() if entry.feed == "line"]
            bodies = [found[1] for number in numbers if (found := history.telegram(number))]
        kept = {body if body.startswith(b"<") else gzip.decompress(body) for body in bodies}
        if lost := self._sent.pop(node.name, set()) - kept:
            yield BrokenPromise(
                Breach.LOST, f"{len(lost)} telegrams are not in {node.name}'s journal"
            )

    def symptoms(self) -> dict[str, int]:
        logs = "".join(node.log.read_text(errors="replace") for node in self._pair.nodes.values())
        return {name: logs.count(words) for name, words in _SYMPTOMS.items()}

    def counts(self) -> dict[str, int]:
        """A repeat is a ring that one faultless node would not have caused."""
        self._count_new_alerts()
        owed = sum(len(act.rings & self._rings[tag].keys()) for tag, act in self._acts.items())
        rings = sum(sum(rang.values()) for rang in self._rings.values())
        ids = [s["id"] for _, s in self._plant.mqtt if s["type"] == "alarm" and not s["drill"]]
        quakes = Counter(
            line["event"]
            for line in self._plant.box_lines
            if line.get("verdict") == "new" and line["hazard"] == "quake"
        )
        return {
            "rings": rings,
            "repeated_rings": rings - owed,
            "site_alarms": len(set(ids)),
            "alarm_copies": len(ids) - len(set(ids)),
            "box_warnings": len(quakes),
            "repeated_box_warnings": quakes.total() - len(quakes),
        }


def _errors(node: PairNode) -> Iterable[BrokenPromise]:
    for line in node.log.read_text(errors="replace").splitlines():
        if "Traceback (most recent call last)" in line:
            yield BrokenPromise(Breach.ERROR, f"node {node.name} logged a traceback: {line[-300:]}")
