"""Text to cell broadcast pages and back (TS 23.041 9.3.35)."""

from noroshi.errors import InputError
from noroshi.wording.broadcast import BroadcastText
from noroshi.wording.text import CodedText

DCS_UCS2 = 0x48
PAGE_OCTETS = 82
PAGE_CHARACTERS = PAGE_OCTETS // 2
MAX_PAGES = 15
MAX_CHARACTERS = MAX_PAGES * PAGE_CHARACTERS

_PADDING = "\r".encode("utf-16-be")


def _place(text: str, index: int) -> CodedText:
    line = text.count("\n", 0, index) + 1
    column = index - text.rfind("\n", 0, index)
    return BroadcastText.PLACE_IN_TEXT(line=line, character=column)


def paginate(text: str) -> bytes:
    """CB data in UCS-2. Text that does not fit or cannot be encoded is refused, never cut."""
    # Handsets trim CR at the end of each page, so line breaks travel as LF.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(BroadcastText.EMPTY_TEXT())
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            BroadcastText.TEXT_TOO_LONG(length=len(text), pages=MAX_PAGES, most=MAX_CHARACTERS),
            place=_place(text, MAX_CHARACTERS),
        )
    for index, character in enumerate(text):
        point = ord(character)
        if point > 0xFFFD or 0xD800 <= point <= 0xDFFF or (point < 0x20 and character != "\n"):
            raise InputError(
                BroadcastText.NOT_UCS2(character=character, point=point), place=_place(text, index)
            )
    octets = text.encode("utf-16-be")
    pages = [octets[at : at + PAGE_OCTETS] for at in range(0, len(octets), PAGE_OCTETS)]
    return bytes([len(pages)]) + b"".join(
        page + _PADDING * ((PAGE_OCTETS - len(page)) // 2) + bytes([len(page)]) for page in pages
    )


def read_pages(content: bytes) -> str:
    """The text of UCS-2 CB data, each page decoded alone, as a handset does."""
    if not content or len(content) != 1 + content[0] * (PAGE_OCTETS + 1):
        raise InputError(BroadcastText.WRONG_PAGE_COUNT())
    return "".join(
        content[at : at + min(content[at + PAGE_OCTETS], PAGE_OCTETS)]
        .decode("utf-16-be", errors="replace")
        .rstrip("\r")
        for at in range(1, len(content), PAGE_OCTETS + 1)
    )
