"""A phone's side of ETWS: reassemble, drop repeats, ring once (TS 23.041 8.2, TS 36.331 5.2.2).

Its channel tables are Android's. They are kept apart from the node's own table and settings, so
that a mistake in those shows in the lab.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass

from noroshi.broadcast.pages import DCS_UCS2, read_pages
from noroshi.cells.inventory import plmn_octets
from noroshi.errors import InputError
from noroshi.lab.limits import MAX_HANDSET_ALERTS
from noroshi.lab.mobile.air import Primary, Segment, decode_sib

TEST_IDENTIFIER = 0x1103
_ETWS = range(0x1100, 0x1108)
_KINDS = ("earthquake", "tsunami", "earthquake and tsunami", "test", "other")
GARBLED = "(a primary notification, misread as text)"


@dataclass(frozen=True, slots=True)
class ChannelTable:
    """The identifiers that a phone displays, and for how long it drops a repeat."""

    identifiers: Container[int]
    window_s: float = 3600.0  # in Japan; a day elsewhere

    def __contains__(self, identifier: object) -> bool:
        return identifier in self.identifiers


def _table(minutes: int, *identifiers: int) -> ChannelTable:
    return ChannelTable(frozenset({0x1100, 0x1101, 0x1112, *identifiers}), 60.0 * minutes)


_DEFAULT_TABLE = _table(60, 0x1102, 0x1104)
_HOME_TABLES = {
    plmn_octets("440", "10"): _table(60, 0x1102, 0x1104, 0xA001, 0xA002, *range(0xA004, 0xA400)),
    plmn_octets("440", "11"): _table(10, 0x1102, 0x1104, 0xA807),
    plmn_octets("440", "20"): _table(10, 0x1102, 0x1104),
    **{plmn_octets("440", mnc): _table(6, 0xA808) for mnc in ("50", "51", "52")},
    plmn_octets("440", "54"): _table(6, 0x1104),  # its window is unknown; this is the shortest
}


def home_identifiers(plmn: int) -> ChannelTable:
    """What an ordinary handset of this network displays. On any other, it is like a visitor's."""
    return _HOME_TABLES.get(plmn, _DEFAULT_TABLE)


def _kind(number: int) -> str:
    return _KINDS[number] if 0 <= number < len(_KINDS) else "other"


@dataclass(slots=True)
class PhoneAlert:
    time: float
    identifier: int
    serial: int
    kind: str  # "earthquake", "tsunami", "earthquake and tsunami", "test" or "other"
    text: str | None  # None until the secondary notification is whole
    audible: bool


class LabPhone:
    """An emulated phone, which reads system information and keeps the alerts that it showed."""

    def __init__(
        self,
        row: int,
        name: str,
        identifiers: Container[int] = _DEFAULT_TABLE,
        municipality: str | None = None,
    ) -> None:
        self.row = row  # the cell on which it camps; assign to move it
        self.name = name
        self.identifiers = (
            identifiers if isinstance(identifiers, ChannelTable) else ChannelTable(identifiers)
        )
        self.municipality = municipality
        self.alerts: list[PhoneAlert] = []
        self._recent: dict[tuple[int, int], PhoneAlert] = {}
        self._assembling: tuple[int, int] | None = None
        self._segments: dict[int, Segment] = {}

    def hear(self, sibs: Iterable[bytes], now: float) -> list[PhoneAlert]:
        """Read what a cell broadcast. Returns the new rings; late text joins its earlier alert."""
        self._recent = {
            reference: alert
            for reference, alert in self._recent.items()
            if abs(now - alert.time) < self.identifiers.window_s
        }
        rings = []
        for data in sibs:
            try:
                alert = self._read(decode_sib(data), now)
            except InputError:
                continue  # a phone drops what it cannot read, and waits for the repetition
            if alert:
                self._recent[alert.identifier, alert.serial] = alert
                rings.append(alert)
        self.alerts += rings
        del self.alerts[:-MAX_HANDSET_ALERTS]
        return rings

    def forgets_at(self, identifier: int, serial: int) -> float | None:
        """Until when this message is a repeat, if it has rung."""
        alert = self._recent.get((identifier, serial))
        return alert.time + self.identifiers.window_s if alert else None

    def _read(self, sib: Primary | Segment, now: float) -> PhoneAlert | None:
        if sib.identifier not in self.identifiers:
            return None
        shown = self._recent.get((sib.identifier, sib.serial))
        if isinstance(sib, Primary):
            kind = _kind(sib.warning_type >> 9)
            if shown or (kind == "test" and TEST_IDENTIFIER not in self.identifiers):
                return None
            if sib.identifier not in _ETWS:
                return PhoneAlert(now, sib.identifier, sib.serial, "other", GARBLED, True)
            audible = bool(sib.warning_type & 0x100)
            return PhoneAlert(now, sib.identifier, sib.serial, kind, None, audible)
        if shown and shown.text is GARBLED:
            shown = None  # Android compares texts too, so the true one is a second alert
        if (shown and shown.text is not None) or (text := self._assemble(sib)) is None:
            return None
        if shown:
            shown.text = text
            return None
        kind, audible = _kind(sib.identifier - 0x1100), bool(sib.serial & 0x2000)
        return PhoneAlert(now, sib.identifier, sib.serial, kind, text, audible)

    def _assemble(self, segment: Segment) -> str | None:
        # A segment of another message discards those held (TS 36.331 5.2.2.18).
        if self._assembling != (segment.identifier, segment.serial):
            self._assembling = segment.identifier, segment.serial
            self._segments = {}
        held = self._segments
        held[segment.number] = segment
        count = next((number + 1 for number, part in held.items() if part.last), 0)
        if not count or any(number not in held for number in range(count)):
            return None
        self._assembling, self._segments = None, {}
        if held[0].dcs != DCS_UCS2:
            return "(text in a coding other than UCS-2, which lab handsets do not show)"
        return read_pages(b"".join(held[number].octets for number in range(count)))
