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
        if paths.reboots_misset(warning.start - world.TOWN_S, end):
            return Spans()
        in_force = Spans.between(joined, end) & paths.whole(f"station {target.station}")
        return Spans.union(
            (known & in_force & paths.reaches(node, way)).after(paths.leg_s)
            for node in NODES
            if (known := self._knows(node))
            for way in target.ways
        )

    @cached_property
    def is_plain(self) -> bool:
        """Whether both nodes had it at once, and all that led to it, and so act alike."""
        warning = self.warning
        steps = [*warning.follows, warning.steps[0]]
        return self._joined <= 0 and all(self._paths.heard_at_once(n, self._clock) for n in steps)

    def _knows_end(self, node: str) -> Spans:
        paths, warning = self._paths, self.warning
        over = paths.heard_any(warning.ended_by, node)
        over |= Spans.between(paths.has_reloaded(node, self._left))
        right = paths.whole(f"exact clock {node}")
        if warning.lasts_s < math.inf and not paths.has_forgotten(node, warning.start):
            # A later step of a quake may ring again, if it is the first that the node has had.
            last = paths.played.told[warning.steps[-1]]
            latest = last.sure_at + world.MAX_EARTHQUAKE_AGE_S * (warning.hazard == "quake") + 1
            if not last.misdated and not Spans.between(warning.start, latest) - right:
                had = paths.heard(warning.steps[-1])[node].first
                if had < math.inf or not Spans.between(latest) - right:
                    over |= Spans.between(min(had, latest) + warning.lasts_s)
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

    def _may_seem_newer(self) -> bool:
        """A misdated telegram that first comes after the lift cannot be told from a new warning."""
        paths, warning = self._paths, self.warning
        misdated = [n for n in warning.steps if paths.played.told[n].misdated]
        forgotten = any(paths.has_forgotten(node, warning.start) for node in NODES)
        return any(forgotten or not paths.heard_at_once(n, "clock") for n in misdated)

    @cached_property
    def off(self) -> Spans:
        paths, warning = self._paths, self.warning
        if self._may_seem_newer():
            return Spans()
        ended = {node: self._has_ended_it(node) for node in NODES}
        remembers = [node for node in NODES if not paths.has_forgotten(node, warning.start)]
        both = ended["a"] & ended["b"]
        off = both if len(remembers) == len(NODES) or self._target.is_contact else Spans()
        if self.is_plain and self._left > warning.start:
            # Either can then end what the other began.
            for node in remembers:
                over = min(warning.end, self._left, warning.start + warning.needed_s - 1)
                stops = paths.stops(other(node))
                down = Spans(
                    (f.at, f.end - paths.leg_s) for f in stops if f.at < over - paths.leg_s
                )
                off |= both | (ended[node] & down)
        return off

    @property
    def allowed(self) -> Spans:
        return Spans.between(max(self.warning.start, self._joined)) - self.off
