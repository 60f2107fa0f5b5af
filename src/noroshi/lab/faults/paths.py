"""When each part was whole, and so when each node must have known each step of the story.

All of it follows from the story and the faults. Nothing is asked of a node.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property

from noroshi.lab.faults import world
from noroshi.lab.faults.equipment import HELD_S, behaviour_of
from noroshi.lab.faults.faults import LOSES_JOURNAL, PROFILES, Fault, FaultKind
from noroshi.lab.faults.player import Played
from noroshi.lab.faults.spans import ALWAYS, Spans
from noroshi.lab.faults.story import DRILLS, ORDERS, TSUNAMIS, StepKind
from noroshi.lab.faults.world import NODES

# A whole path has this long for each of two legs: to bring a telegram, and to act on it.
LEG_S = 1.0
# A node whose clock is no further out must still ring phones.
RIGHT_CLOCK_S = 5
_HARMLESS_BEHAVIOURS = ("absent", "padded", "no-empty-lists")


def other(node: str) -> str:
    return NODES[1 - NODES.index(node)]


def _impaired(fault: Fault) -> Iterable[tuple[str, float]]:
    """Each part that it impairs, with the seconds that the part is given to recover."""
    (part, target), recovery_s = fault.part, PROFILES[fault.kind].recovery_s
    reconnecting_s = PROFILES[FaultKind.DMDATA_CUT].recovery_s
    match part:
        case "process":
            yield f"process {target}", recovery_s
            yield f"{target}:dmdata", reconnecting_s
            yield "a:b", recovery_s
        case "line" | "dmdata":
            yield f"{target}:{part}", recovery_s
        case "link":
            yield target, recovery_s + reconnecting_s * target.endswith("dmdata")
            yield f"link {target}", recovery_s
        case "isolation":
            yield "link a:b", recovery_s
            yield from ((way, recovery_s) for way in ("a:b", f"{target}:line", f"{target}:dmdata"))
        case "pool":
            yield from ((peer, recovery_s) for peer in world.MMES)
        case "behaviour" if behaviour_of(fault) not in _HARMLESS_BEHAVIOURS:
            yield target, 2 * HELD_S
        case "peer" | "device":
            yield target, recovery_s
        case "clock":
            yield f"exact clock {target}", recovery_s
            if abs(fault.value) > RIGHT_CLOCK_S:
                yield f"clock {target}", recovery_s
                yield f"{target}:hook", PROFILES[FaultKind.DEVICE_REFUSE].recovery_s
        case "reload":
            yield part, LEG_S
        case "station" | "disk" | "console" | "postgres":
            yield f"{part} {target}".strip(), recovery_s


class WholePaths:
    def __init__(self, played: Played, slack_s: float = 0.0) -> None:
        """`slack_s` lengthens every bound, for real processes on a busy machine."""
        self.played, self.leg_s = played, LEG_S + slack_s
        impaired = defaultdict(list)
        for fault in played.faults:
            for part, recovery_s in _impaired(fault):
                impaired[part].append((fault.at, fault.end + recovery_s + slack_s))
        self._whole = {part: ~Spans(spans) for part, spans in impaired.items()}
        ending = [
            f
            for f in played.faults
            if f.part[0] == "process" and f.kind is not FaultKind.NODE_FREEZE
        ]
        self.stops = {node: [fault for fault in ending if fault.target == node] for node in NODES}
        self.forgets = {node: sorted(self._forgetting(node)) for node in NODES}
        self.whole, self.heard = cache(self._all_whole), cache(self._heard)

    def _all_whole(self, *parts: str) -> Spans:
        whole = ALWAYS
        for part in parts:
            whole &= self._whole.get(part, ALWAYS)
        return whole

    def _forgetting(self, node: str) -> Iterable[float]:
        """When it lost its journal, or died with writes that the disk had not taken."""
        for fault in self.stops[node]:
            unwritten = ~self._all_whole(f"disk {node}") & Spans.between(fault.at, fault.end)
            if fault.kind in LOSES_JOURNAL or unwritten:
                yield fault.at

    def remembers_until(self, since: float, *nodes: str) -> float:
        """The first moment from `since` at which one of them may forget what it has done."""
        moments = (at for node in nodes for at in self.forgets[node] if at >= since)
        return min(moments, default=math.inf)

    def down(self, node: str, since_before: float) -> Spans:
        """While it is dead, of a fault that struck before that moment."""
        stops = (fault for fault in self.stops[node] if fault.at < since_before - self.leg_s)
        return Spans((fault.at, fault.end - self.leg_s) for fault in stops)

    def reboots_misset(self, node: str, since: float) -> float:
        """When it next loses power with its clock wrong, and so cannot tell how long for."""
        cuts = (f for f in self.stops[node] if f.kind is FaultKind.POWER_CUT and f.end >= since)
        exact = self.whole(f"exact clock {node}")
        return min((f.at for f in cuts if Spans.between(f.at, f.end) - exact), default=math.inf)

    def reaches(self, node: str, far: str) -> Spans:
        return self.whole(f"process {node}", f"{node}:{far}", far)

    def _kept(self, node: str, given: Spans) -> Spans:
        """What is offered during these spans is known a moment later, until it is forgotten."""
        ends = [*self.forgets[node], math.inf]
        return Spans(
            (start, next(end for end in ends if end > start - self.leg_s))
            for start, _ in given.after(self.leg_s)
        )

    def _heard(self, index: int) -> dict[str, Spans]:
        """When each node must have had a step, by whichever way."""
        told = self.played.told[index]
        if told.step.kind in ORDERS:
            return {node: self._from_store(told.sure_at, node) for node in NODES}
        fed = {node: self._from_feeds(index, node) for node in NODES}
        link, heard = self.whole("a:b"), fed
        for _ in range(2):  # a node that has forgotten it may be given it back
            heard = {n: fed[n] | self._kept(n, heard[other(n)] & link) for n in NODES}
        return heard

    def _from_store(self, approved: float, node: str) -> Spans:
        """A node that has lost its journal starts quiet, and leaves earlier messages alone."""
        losses = (f.at for f in self.stops[node] if f.kind in LOSES_JOURNAL and f.at > approved)
        offered = Spans.between(approved, min(losses, default=math.inf))
        return self._kept(
            node, offered & self.whole(f"process {node}", f"console {node}", "postgres")
        )

    def _from_feeds(self, index: int, node: str) -> Spans:
        heard = Spans()
        for feed in world.FEEDS:
            if (at := self.played.given.get((index, node, feed))) is None:
                continue
            whole = self.whole(f"process {node}", f"{node}:{feed}") & Spans.between(at)
            first = whole.after(self.leg_s).first
            # A line resends, and DMDATA lists a tsunami telegram. Its early warnings go only once.
            later = feed == "line" or self.played.told[index].step.kind in TSUNAMIS
            if later or first <= at + self.leg_s:
                # It may have come before that, and been forgotten.
                heard |= Spans.between(first, self.remembers_until(at, node))
        return heard

    def heard_any(self, indices: Iterable[int], node: str) -> Spans:
        """Nothing is expected of a misdated telegram."""
        dated = (index for index in indices if not self.played.told[index].misdated)
        return Spans.union(self.heard(index)[node] for index in dated)

    def heard_at_once(self, index: int, node: str, clock: str) -> bool:
        """Whether it had the step as it was issued, by a right clock."""
        at = self.played.told[index].sure_at
        moment = Spans.between(at, at + 2 * self.leg_s + 0.01)
        return bool(self.heard(index)[node] & moment) and not moment - self.whole(f"{clock} {node}")

    def first_heard_late(self, node: str, since: float) -> float:
        """The first step that it did not have at once, of those that may bear on that moment."""
        return next(
            (at for at in self._late[node] if at > since - world.MAX_EARTHQUAKE_AGE_S), math.inf
        )

    @cached_property
    def _late(self) -> dict[str, list[float]]:
        real = [
            (n, told)
            for n, told in enumerate(self.played.told)
            if told.step.kind not in (*DRILLS, StepKind.NOISE)
        ]
        return {
            node: [
                t.at
                for n, t in real
                if (t.forms or t.step.kind in ORDERS)
                and (t.misdated or not self.heard_at_once(n, node, "exact clock"))
            ]
            for node in NODES
        }

    def has_reloaded(self, node: str, at: float) -> float:
        """When it must be running on files that were changed at that moment."""
        if at <= 0 or at == math.inf:
            return at
        return (self.whole(f"process {node}") & Spans.between(at)).after(self.leg_s).first

    def while_changed(self, change: world.ReloadChange) -> Spans:
        reloads = (fault for fault in self.played.faults if fault.part == ("reload", change))
        return Spans.switched(sorted(fault.at for fault in reloads))
