"""Turns what a file or a feed carries into whole telegrams."""

from dataclasses import dataclass, replace

from noroshi.errors import InputError
from noroshi.reports.jma.code_text import DRILL_HEADING, CodeText, read_code_text
from noroshi.reports.limits import MAX_PART_WAIT_S, MAX_WAITING_TELEGRAMS
from noroshi.reports.split import split
from noroshi.reports.unofficial.read import JSON_STARTS


@dataclass(slots=True)
class Piece:
    """What to hand to `read_report`, which refuses anything but one whole telegram."""

    body: bytes
    joined: bool = False  # it is a part, and a later piece is the whole telegram


@dataclass(slots=True)
class _Unfinished:
    since: float
    parts: list[tuple[CodeText, Piece]]


class Assembler:
    """Splits what holds several telegrams, and joins the parts of a code telegram."""

    def __init__(self) -> None:
        self._waiting: dict[tuple[str, str], _Unfinished] = {}

    @property
    def waits(self) -> bool:
        """Whether a telegram lacks its further parts."""
        return bool(self._waiting)

    def take(self, data: bytes, feed: str, now: float) -> list[bytes]:
        """The telegrams to read, in order. Never empty, and never raises.

        A part that still waits is among them, so that it is on record if the rest never comes.
        """
        return [piece.body for piece in self.pieces(data, feed, now) if not piece.joined]

    def pieces(self, data: bytes, feed: str, now: float) -> list[Piece]:
        """As `take`, with every part, whose `joined` is set once its last part comes."""
        telegrams, error = split(data)
        alone = len(telegrams) == 1 and error is None
        pieces = []
        for text in telegrams:
            piece = Piece(data if alone else text)
            whole = text.startswith((b"<", *JSON_STARTS))
            pieces.append(piece if whole else self._join(text, piece, feed, now))
        # Reading the whole of it again gives the cause for what could not be unpacked.
        return [*pieces, Piece(data)] if error else pieces

    def _join(self, text: bytes, piece: Piece, feed: str, now: float) -> Piece:
        """The whole telegram if this is its last part, and otherwise the piece itself."""
        if not self._waiting and b"C11" in text[:100]:
            return piece
        try:
            part = read_code_text(text)
        except InputError:
            return piece
        self._waiting = {
            key: each
            for key, each in self._waiting.items()
            if abs(now - each.since) <= MAX_PART_WAIT_S
        }
        key = feed, part.opening
        held = self._waiting.get(key)
        rest = part.groups_after(held.parts[0][0], held.parts[-1][0]) if held else None
        if held is None or rest is None:
            if part.is_first and part.continued:
                self._waiting[key] = _Unfinished(now, [(part, piece)])
                if len(self._waiting) > MAX_WAITING_TELEGRAMS:
                    del self._waiting[next(iter(self._waiting))]
            return piece
        held.parts.append((replace(part, groups=rest), piece))
        if part.continued:
            return piece
        del self._waiting[key]
        for _, each in held.parts:
            each.joined = True
        groups = "\n".join(each.groups.strip() for each, _ in held.parts)
        heading = DRILL_HEADING * any(each.called_drill for each, _ in held.parts)
        return Piece(
            f"{heading}{part.opening} C11\n{groups}\n{'9999=' if part.ended else ''}\n".encode()
        )
