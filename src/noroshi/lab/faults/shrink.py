"""Cuts a failing timeline down to the few steps and faults that still make it fail."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from noroshi.lab.faults.faults import Fault, FaultKind
from noroshi.lab.faults.story import TSUNAMIS, StoryStep
from noroshi.lab.faults.timeline import FaultTimeline

Entries = list[StoryStep | Fault]

# The judges need this much more of a story to be sure of a promise that was broken.
_AFTERMATH_S = 5.0


def _family(entry: StoryStep | Fault) -> str:
    return entry.part[0] if isinstance(entry, Fault) else entry.kind.partition("-")[0]


def _shortly_before(entries: Entries, failed_at: float, seconds: float) -> Entries:
    """A tsunami's steps, and reloads, depend on those before them, so all are kept."""
    return [
        entry
        for entry in entries
        if (entry.end if isinstance(entry, Fault) else entry.at) > failed_at - seconds
        or entry.kind in (*TSUNAMIS, FaultKind.RELOAD)
    ]


def shrink(
    timeline: FaultTimeline, fails: Callable[[FaultTimeline, float], bool], failed_at: float
) -> FaultTimeline:
    """Delta debugging (Zeller and Hildebrandt, 2002). `fails` need play only until that second."""
    entries = timeline.entries()

    def keep_if_it_fails(fewer: Entries, earlier_s: float = 0) -> bool:
        nonlocal entries, failed_at
        fewer = [replace(entry, at=round(entry.at - earlier_s, 3)) for entry in fewer]
        if failing := fails(FaultTimeline.of(fewer), failed_at - earlier_s + _AFTERMATH_S):
            entries, failed_at = fewer, failed_at - earlier_s
        return failing

    def begin_sooner() -> None:
        if entries and entries[0].at > 5:
            keep_if_it_fails(entries, int(entries[0].at) - 1)

    entries = [entry for entry in entries if entry.at <= failed_at + 1]
    any(keep_if_it_fails(_shortly_before(entries, failed_at, seconds)) for seconds in (15, 50))
    # Few kinds of fault have any bearing on one failure.
    for family, _ in Counter(map(_family, entries)).most_common():
        keep_if_it_fails([entry for entry in entries if _family(entry) != family])
    size = max(1, len(entries) // 2)
    while size:
        begin_sooner()
        at = 0
        while at < len(entries):
            at += 0 if keep_if_it_fails(entries[:at] + entries[at + size :]) else size
        size //= 2
    begin_sooner()
    return FaultTimeline.of(entries)
