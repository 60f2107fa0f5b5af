"""When one warning must be on at one cell or output, and when it must be off."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from noroshi.lab.faults import world
from noroshi.lab.faults.paths import RIGHT_CLOCK_S, WholePaths, other
from noroshi.lab.faults.spans import ALWAYS, Interval, Spans
from noroshi.lab.faults.warnings import StoryWarning
from noroshi.lab.faults.world import NODES


class JudgedTarget(NamedTuple):
    """A cell or an output."""

    name: str
    ways: Sequence[str]  # the peers or the device through which it is reached
    station: str = ""
    # A contact is opened by a node that starts, even one that has forgotten closing it.
    is_contact: bool = False


class Duty:
    """`belongs` is one of the times for which the tables put the target in the warning's place."""

    def __init__(
        self, paths: WholePaths, warning: StoryWarning, target: JudgedTarget, belongs: Interval
    ) -> None:
        self._paths, self.warning, self._target = paths, warning, target
        self._joined, self._left = belongs
        self._clock = "clock" if target.station else "exact clock"

    def _knows(self, node: str) -> Spans:
        """While it must hold the warning to be in force, if it is."""
        paths, warning = self._paths, self.warning
        heard = paths.heard_any(warning.steps[: None if warning.any_step_raises else 1], node)
        right = paths.whole(f"{self._clock} {node}")
        if warning.hazard == "tsunami":  # which it takes up again once its clock is right
            return Spans((right.first_from(start), end) for start, end in heard)
        return Spans(part for part in heard if not Spans.between(warning.start, part[0]) - right)

    @cached_property
    def on(self) -> Spans:
        paths, warning, target = self._paths, self.warning, self._target
        joined = max(paths.has_reloaded(node, self._joined) for node in NODES)
        if warning.hazard == "quake" and joined > warning.start:
            return Spans()
        end = min(warning.end, warning.start + warning.needed_s - 1, self._left)
        if warning.hazard == "town":  # its end is a time of day, which a fast clock reaches early
            exact = paths.whole(*(f"exact clock {node}" for node in NODES))
            end -= RIGHT_CLOCK_S * bool(Spans.between(warning.start, end) - exact)
        end = min(end, *(paths.reboots_misset(node, warning.start) for node in NODES))
        in_force = Spans.between(joined, end) & paths.whole(f"station {target.station}")
        return Spans.union(
            (known & in_force & paths.reaches(node, way)).after(paths.leg_s)
            for node in NODES
            if (known := self._knows(node))
            for way in target.ways
        )

    def _had_at_once(self, node: str) -> bool:
        """Whether it had the warning as it was issued, and all that led to it."""
        steps = [*self.warning.follows, self.warning.steps[0]]
        at_once = (self._paths.heard_at_once(step, node, self._clock) for step in steps)
        return self._joined <= 0 and all(at_once)

    @cached_property
    def _alone(self) -> dict[str, Spans]:
        """For each node, while the other has been dead since before the warning."""
        start = self.warning.start
        downs = {node: self._paths.down(other(node), start) for node in NODES}
        return {node: down & Spans.between(start) for node, down in downs.items()}

    @cached_property
    def rings_once(self) -> Spans:
        """While every node that may send it had it at once, and so they act alike."""
        start, prompt = self.warning.start, [node for node in NODES if self._had_at_once(node)]
        alike = ALWAYS if len(prompt) == len(NODES) else Spans.union(self._alone[n] for n in prompt)
        return alike & Spans.until(self._paths.remembers_until(start, *NODES))

    @cached_property
    def calm(self) -> Spans:
        """From its start, for as long as no fault at all bears on it."""
        paths, warning, target = self._paths, self.warning, self._target
        running = [node for node in NODES if warning.start not in self._alone[other(node)]]
        if not running or not all(map(self._had_at_once, running)):
            return Spans()
        whole = paths.whole(f"station {target.station}", "reload") & self.rings_once
        for node in running:
            whole &= paths.whole(f"exact clock {node}", f"disk {node}")
            for way in target.ways:
                whole &= paths.reaches(node, way)
        # What a node hears late of any warning may change what it sends for this one.
        late = (paths.first_heard_late(node, warning.start) for node in running)
        end = min(
            warning.end,
            self._left,
            paths.played.seen.end,
            (~whole).first_from(warning.start),
            *late,
        )
        return Spans.between(warning.start, end)

    def _knows_end(self, node: str) -> Spans:
        paths, warning = self._paths, self.warning
        over = paths.heard_any(warning.ended_by, node)
        over |= Spans.between(paths.has_reloaded(node, self._left))
        last = paths.played.told[warning.steps[-1]]
        if warning.lasts_s < math.inf and not last.misdated:
            # A later step of a quake may ring again, if it is the first that the node has had.
            latest = last.sure_at + world.MAX_EARTHQUAKE_AGE_S * (warning.hazard == "quake") + 1
            had, right = (
                paths.heard(warning.steps[-1])[node].first,
                paths.whole(f"exact clock {node}"),
            )
            # With a clock that is behind, it would take an old step for a new one.
            if not Spans.between(warning.start, had) - right:
                until = min(
                    paths.remembers_until(warning.start, node),
                    paths.reboots_misset(node, warning.start),
                )
                over |= Spans.between(min(had, latest) + warning.lasts_s, until)
        return over

    def _has_ended_it(self, node: str) -> Spans:
        """From when every way has been whole with the node knowing, for as long as it knows."""
        whole = ALWAYS
        for way in self._target.ways:
            whole &= self._paths.reaches(node, way)
        return Spans(
            ((whole & Spans([known])).after(self._paths.leg_s).first, known[1])
            for known in self._knows_end(node)
        )

    def _told_from_newer(self) -> Spans:
        """A misdated telegram that first comes after the lift cannot be told from a new warning."""
        paths, warning = self._paths, self.warning
        if not (misdated := [n for n in warning.steps if paths.played.told[n].misdated]):
            return ALWAYS
        if all(paths.heard_at_once(step, node, "clock") for step in misdated for node in NODES):
            return Spans.until(paths.remembers_until(warning.start, *NODES))
        return Spans()

    @cached_property
    def off(self) -> Spans:
        paths, warning = self._paths, self.warning
        ended = {node: self._has_ended_it(node) for node in NODES}
        remembers = {n: Spans.until(paths.remembers_until(warning.start, n)) for n in NODES}
        both = ended["a"] & ended["b"]
        off = both if self._target.is_contact else both & remembers["a"] & remembers["b"]
        for node in NODES:
            off |= ended[node] & remembers[node] & self._alone[node]
        if all(map(self._had_at_once, NODES)) and self._left > warning.start:
            # Either can then end what the other began.
            over = min(warning.end, self._left, warning.start + warning.needed_s - 1)
            for node in NODES:
                off |= (both | (ended[node] & paths.down(other(node), over))) & remembers[node]
        return off & self._told_from_newer()

    @property
    def allowed(self) -> Spans:
        return Spans.between(max(self.warning.start, self._joined)) - self.off
