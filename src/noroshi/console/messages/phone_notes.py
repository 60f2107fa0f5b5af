"""What an officer should know, before sending, about the phones that will not ring just once."""

from collections.abc import Iterator, Sequence

from pydantic import BaseModel, Field

from noroshi.broadcast.audience import Audience
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.console.messages.town_message import Content, TownMessage
from noroshi.store.records import Snapshot
from noroshi.wording.phones import PhoneText
from noroshi.wording.text import CodedText


class PhoneNote(BaseModel):
    code: str
    text: str
    text_ja: str
    phones: list[str] = Field(description="The kinds of phone that it names.")
    minor: bool = Field(description="Of little concern, such as for roaming phones alone.")


def note_of(text: CodedText, phones: Sequence[str] = (), *, minor: bool = False) -> PhoneNote:
    japanese = text.in_language("ja")
    return PhoneNote(code=text.code, text=text, text_ja=japanese, phones=list(phones), minor=minor)


def phone_notes(
    content: Content, settings: BroadcastSettings, snapshot: Snapshot, now: float
) -> Iterator[PhoneNote]:
    """Of a message that is yet to be sent. A drill is for test phones, and gets none."""
    if content.drill:
        return
    audience = Audience.of(settings.profile, content.reach.networks)
    identifier = settings.identifier("town")
    if missed := audience.missed(identifier):
        text = PhoneText.MISSED(phones=[kind.name for kind in missed])
        minor = audience.misses_only_roamers(identifier)
        yield note_of(text, [kind.id for kind in missed], minor=minor)
    if again := audience.rung_again(identifier, content.duration_s):
        minutes = min(kind.window_s for kind in again) // 60
        text = PhoneText.RINGS_AGAIN(minutes=minutes, phones=[kind.name for kind in again])
        yield note_of(text, [kind.id for kind in again])
    if any(_lately_said(each, content, now) for each in snapshot.all(TownMessage).values()):
        yield note_of(PhoneText.SAME_TEXT())


def _lately_said(earlier: TownMessage, content: Content, now: float) -> bool:
    """Across its SIMs, Android compares only the text."""
    said = earlier.content
    return (
        earlier.approval is not None
        and now < earlier.approval.expires + DUPLICATE_WINDOW_S
        and (said.text, said.drill) == (content.text, content.drill)
        and not set(said.reach.municipalities).isdisjoint(content.reach.municipalities)
    )
