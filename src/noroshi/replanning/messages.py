"""Plans signed into cell broadcast messages. The same arguments give the same octets anywhere."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from noroshi.broadcast.pages import PAGE_OCTETS
from noroshi.cells.inventory import Rows
from noroshi.errors import InputError
from noroshi.relay.envelope import MAX_TEXT_OCTETS, Kind, Notice, envelope_id, seal, text_octets
from noroshi.relay.keys import SigningKey
from noroshi.relay.zones import Zones
from noroshi.wording.replanning import ReplanningText

if TYPE_CHECKING:
    from noroshi.replanning.planner import RelayPlan

# General data coding, 8-bit data, no message class (TS 23.038 5).
DCS_8_BIT = 0x44
# Scope 1, the whole PLMN. Outside ETWS the other 14 bits of a serial carry no flags.
_PLMN_WIDE = 0x4000
_SERIALS = 1 << 14


@dataclass(frozen=True, slots=True, eq=False)
class RelayBroadcast:
    """One message to send under `RelaySettings.identifier`, with no Warning-Type."""

    rows: Rows  # never empty
    serial: int
    content: bytes  # CB data
    dcs: int = DCS_8_BIT


def data_pages(octets: bytes) -> bytes:
    pages = [octets[at : at + PAGE_OCTETS] for at in range(0, len(octets), PAGE_OCTETS)]
    return bytes([len(pages)]) + b"".join(
        page.ljust(PAGE_OCTETS, b"\0") + bytes([len(page)]) for page in pages
    )


def read_data_pages(content: bytes) -> bytes:
    """The envelope in a relay broadcast's content, as a handset's modem would hand it over."""
    if not content or len(content) != 1 + content[0] * (PAGE_OCTETS + 1):
        raise InputError(ReplanningText.WRONG_PAGE_COUNT())
    return b"".join(
        content[at : at + min(content[at + PAGE_OCTETS], PAGE_OCTETS)]
        for at in range(1, len(content), PAGE_OCTETS + 1)
    )


def fitted(text: str) -> str:
    """The text, or past 519 Japanese characters its start: most of a warning beats none."""
    if text_octets(text) <= MAX_TEXT_OCTETS:
        return text
    text = text[:MAX_TEXT_OCTETS]
    while text_octets(text + "…") > MAX_TEXT_OCTETS:
        text = text[:-1]
    return text + "…"


def free_serial(wish: int, taken: Container[int]) -> int:
    """The first from `wish` on that is not taken. A phone drops a serial that it has had."""
    serials = (_PLMN_WIDE | (wish + step) % _SERIALS for step in range(_SERIALS))
    return next((s for s in serials if s not in taken), _PLMN_WIDE | wish % _SERIALS)


def _broadcast(rows: Rows, envelope: bytes, taken: Container[int] = ()) -> RelayBroadcast:
    serial = free_serial(int.from_bytes(envelope_id(envelope)), taken)
    return RelayBroadcast(rows, serial, data_pages(envelope))


def sign_plans(
    plans: Sequence["RelayPlan"], notice: Notice, key: SigningKey
) -> list[RelayBroadcast]:
    """One broadcast a plan, each under its own serial."""
    notice = replace(notice, text=fitted(notice.text))
    used: set[int] = set()
    broadcasts = []
    for plan in plans:
        broadcasts.append(_broadcast(plan.carriers, seal(notice, plan.zones, key), used))
        used.add(broadcasts[-1].serial)
    return broadcasts


def sign_cancel(rows: Rows, notice: Notice, key: SigningKey) -> RelayBroadcast:
    """It has no zones, because it must follow the warning wherever that has been carried."""
    cancel = replace(notice, text="", kind=Kind.CANCEL, partial=False)
    return _broadcast(rows, seal(cancel, None, key))


def sign_partial_cancel(
    rows: Rows, notice: Notice, zones: Zones, lifted_at: int, key: SigningKey
) -> RelayBroadcast:
    """It ends the warning in the zones' delivery area, and nowhere else."""
    issued = min(max(lifted_at, notice.issued), notice.expires - 1)
    cancel = replace(notice, text="", kind=Kind.CANCEL, partial=True, issued=issued)
    return _broadcast(rows, seal(cancel, zones, key))
