"""Reads a timeline as a person may write it, and refuses one that the judges could not judge."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from unicodedata import normalize

from noroshi.errors import InputError
from noroshi.lab.faults.faults import PROFILES, Fault, FaultKind
from noroshi.lab.faults.story import ORDERS, QUAKES, TSUNAMIS, StepKind, StoryStep, names_for
from noroshi.wording.stress import StressText
from noroshi.wording.text import CodedText

VERSION = 1
_LONGEST_S = 3600
_MOST_LINES = 10_000
_EVENTS = range(4096)
_HEADING = re.compile(r"#\s*noroshi timeline, version (\d{1,9})")
_KINDS = [*StepKind, *(kind for kind, profile in PROFILES.items() if profile.simulated)]


def read_entries(text: str, source: str) -> list[StoryStep | Fault]:
    """In order of time."""
    if len(lines := text.splitlines()) > _MOST_LINES:
        raise InputError(StressText.TOO_LONG(lines=_MOST_LINES), source=source)
    numbered: list[tuple[int, StoryStep | Fault]] = []

    def refusal(number: int, cause: CodedText) -> InputError:
        return InputError(StressText.ON_LINE(number=number, cause=cause), source=source)

    for number, line in enumerate((normalize("NFKC", line).lower() for line in lines), 1):
        if (heading := _HEADING.match(line)) and int(heading[1]) != VERSION:
            raise refusal(number, StressText.OTHER_VERSION(version=VERSION))
        if words := line.partition("#")[0].split():
            try:
                numbered.append((number, _entry(*words)))
            except InputError as error:
                raise refusal(number, error.cause) from None
            except (TypeError, ValueError):
                raise refusal(number, StressText.BAD_LINE(line=line.strip()[:80])) from None
    if not numbered:
        raise InputError(StressText.EMPTY(), source=source)
    numbered.sort(key=lambda pair: pair[1].at)
    for number, cause in _contradictions(numbered):
        raise refusal(number, cause)
    return [entry for _, entry in numbered]


def _one_of(word: object, known: Collection[object]) -> None:
    if word not in known:
        names = [f"{known[0]}-{known[-1]}"] if isinstance(known, range) else map(str, known)
        choices = " ".join(name or "-" for name in names) or "-"
        raise InputError(StressText.NOT_ONE_OF(word=str(word)[:80] or "-", choices=choices))


def _entry(second: str, kind: str, *rest: str) -> StoryStep | Fault:
    if kind not in _KINDS:
        _one_of(kind, get_close_matches(kind[:80], _KINDS) or _KINDS)
    entry: StoryStep | Fault
    if kind in [*StepKind]:
        event, *names = rest
        entry = StoryStep(end := float(second), StepKind(kind), int(event), tuple(names))
        _one_of(entry.event, _EVENTS)
        is_message = entry.kind in (StepKind.ORDER, StepKind.ORDER_DRILL)
        for name in names or [""] * is_message:
            _one_of(name, names_for(entry.kind))
    else:
        target, lasts_s, value = rest
        entry = Fault(float(second), FaultKind(kind), target.strip("-"), float(lasts_s), int(value))
        _one_of(entry.target, PROFILES[entry.kind].targets)
        _one_of(entry.value, PROFILES[entry.kind].values)
        end = entry.end
    if not 0 <= entry.at <= end < _LONGEST_S:
        raise InputError(StressText.OUT_OF_TIME(seconds=_LONGEST_S))
    return entry


def _contradictions(
    numbered: list[tuple[int, StoryStep | Fault]],
) -> Iterator[tuple[int, CodedText]]:
    busy: dict[tuple[str, str], tuple[int, float]] = {}  # by part: the line, and until when
    events: dict[int, tuple[int, StepKind]] = {}  # the first line of each
    for number, entry in numbered:
        if isinstance(entry, Fault) or entry.kind in TSUNAMIS:
            # A telegram's date is to the second, and JMA never issues two for a tsunami in one.
            part, end = (
                (entry.part, entry.end) if isinstance(entry, Fault) else (("", ""), entry.at + 1)
            )
            if (earlier := busy.get(part)) and entry.at < earlier[1]:
                yield number, StressText.OVERLAPS(number=earlier[0])
            busy[part] = number, end
        elif (first := events.setdefault(entry.event, (number, entry.kind)))[0] != number:
            goes_on = entry.kind in QUAKES and first[1] in QUAKES
            stops = entry.kind is StepKind.ORDER_STOP and first[1] in ORDERS
            if not (goes_on or stops):
                yield number, StressText.EVENT_TAKEN(number=first[0])
