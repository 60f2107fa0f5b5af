"""Picks the journal's telegrams that tell of a hazard, and reads them again."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from noroshi.errors import InputError
from noroshi.journal.entries import TelegramEntry
from noroshi.journal.reader import JournalReader
from noroshi.reports.model import Report
from noroshi.reports.read import read_report
from noroshi.wording.engine import EngineText

_UNOFFICIAL_TSUNAMI = "p2pquake-552"
TSUNAMI_KINDS = ("VTSE", _UNOFFICIAL_TSUNAMI)
QUAKE_KINDS = (
    *("VXSE40", "VXSE41", "VXSE43", "VXSE44", "VXSE45", "VXSE51", "VXSE53", "VXSE62", "code-"),
    *("p2pquake-551", "p2pquake-556", "wolfx-eew"),
)


class JournalledReport(NamedTuple):
    entry: TelegramEntry
    report: Report


def received_at(entry: TelegramEntry) -> float:
    return datetime.fromisoformat(entry.received).timestamp()


def events_of(entry: TelegramEntry) -> tuple[str, ...]:
    """P2PQuake names no tsunami, so all its messages that are close in time are taken for one."""
    return (_UNOFFICIAL_TSUNAMI,) if entry.kind == _UNOFFICIAL_TSUNAMI else entry.events


def tells_of(entry: TelegramEntry, kinds: tuple[str, ...] = TSUNAMI_KINDS + QUAKE_KINDS) -> bool:
    return (entry.kind or "").startswith(kinds) and entry.reason.wording is not EngineText.COPY


def read_again(reader: JournalReader, numbers: Iterable[int]) -> Iterator[JournalledReport]:
    seen = set[bytes]()  # an earlier release's journal marks a copy in words only
    for entry, body in filter(None, map(reader.telegram, numbers)):
        if body not in seen:
            seen.add(body)
            with suppress(InputError):
                yield JournalledReport(entry, read_report(body))
