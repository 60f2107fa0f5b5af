"""Where a code telegram begins and ends, and what may stand around it.

    [heading]  aa bb nn YYMMDDhhmmss Cnf  groups...  9999  [plain text]  =

In `Cnf`, n counts the parts still to come with this one, and f is 1 where the groups end.
"""

import re
import unicodedata
from dataclasses import dataclass
from itertools import takewhile

from noroshi.errors import InputError
from noroshi.reports.limits import MAX_CODE_FILE_BYTES, MAX_CODE_TELEGRAM_BYTES
from noroshi.reports.unpack import decode
from noroshi.wording.reports import ReportsText
from noroshi.wording.text import CodedText

_OPENING = re.compile(r"([0-9]{2})\s+([0-9]{2})\s+(\S\S)\s+([0-9]{12})\s+C(\S)(\S)(?!\S)")
_ORIGIN = re.compile(r" [0-9/]{12} ")
# A warning's short epicentre code follows NCPN, and is not the end whatever its value.
_GROUPS_END = re.compile(r"NCPN\S\S\s+9999\s+(?=[NS/])|(?<!\S)(9999)(?![^\s=])")
_END_MARKS = (
    re.compile(r"\s*="),
    re.compile(r"(?s).*?=(?=[^\S\n]*(?:\n|\Z))"),
    re.compile("[^=]*="),
)
# JMA's heading in katakana, the WMO's (VXSE43 RJTD 010710), a title, or a line's own marks.
_HEADING_WORD = (
    r"[ァ-ー\u3099\u309a][ァ-ー\u3099\u309a0-9A-Z-]*+|[A-Z]{4}[0-9]{0,2}\s+[A-Z]{4}\s+[0-9]{6}"
    r"(?: +(?:AA|CC|RR)[A-Z])?|V[A-Z]{3}[0-9]{2}|ZCZC|NNNN|緊急地震速報(?:\([予警]報\))?"
)
_HEADING = re.compile(
    rf"(?:\s*+(?:(?:{_HEADING_WORD})(?:\s+[0-9]{{3,6}}(?!\S))?|[0-9]{{3,5}}(?= *\n)))*+\s*+"
)
_HEADING_START = re.compile(rf"(?<!\S)(?:{_HEADING_WORD})")
_CONTROLS = re.compile("[\x00-\x08\x0e-\x1f\x7f\ufeff\u200b]")
_PUNCTUATION = re.compile(r"""[{}\[\]<>"',;:|`\\]""")
_CLOSES_A_WRAPPING = re.compile(r"""[^\S\n]*\S|\s*(?:["'}\]`]|</)""")
_SAYS_DRILL = re.compile(
    r"(?:訓練|試験|テスト|クンレン|くんれん)(?!(?:報|電文)?(?:では|でな|じゃ|にあらず))"
    r"|(?<!not a )(?<!not an )(?<!not )(?<!no )(?<![a-z])(?:drill|test|exercise|training)(?![a-z])",
    re.IGNORECASE,
)
# A heading that keeps such a remark with its telegram, once the two are taken apart.
DRILL_HEADING = "クンレン\n"
_LIKE_A_TELEGRAM = re.compile(r"\A\s*[0-9]{2}(?:\s|\Z)|[0-9]{12}|9999|<")


@dataclass(frozen=True, slots=True)
class CodeText:
    """One code telegram, or one part of it, before its groups are read."""

    kind: str
    office: str
    handling: str
    time: str
    parts_left: int  # with this one
    groups: str  # those between the opening and 9999, each with a space on both sides
    ended: bool  # it has its end mark
    continued: bool  # more of its groups follow in another part
    called_drill: bool = False  # by its heading, its plain text or a remark beside it

    @property
    def opening(self) -> str:
        """What all parts of one telegram share."""
        return f"{self.kind} {self.office} {self.handling} {self.time}"

    @property
    def is_first(self) -> bool:
        """A later part goes on in mid-list, with no origin time and no report number."""
        number = " NCPN" if self.kind in ("47", "48") else " NCN"
        return number in self.groups or bool(_ORIGIN.match(self.groups))

    def groups_after(self, first: "CodeText", previous: "CodeText") -> str | None:
        """What this adds to the parts from `first` to `previous`, or None if it is not the next."""
        if self.parts_left != previous.parts_left - 1:
            return None
        if not _ORIGIN.match(self.groups):
            return self.groups
        # A part may say again which report it is: the origin time, the event and the number.
        own = self.groups.split()
        repeated = sum(takewhile(bool, map(str.__eq__, own, first.groups.split())))
        return " ".join(own[repeated:]) if repeated >= 3 else None


def plain_text(data: bytes) -> str:
    """With full-width digits narrowed, and a line's control characters as line breaks."""
    text = decode(data.replace(b"\xef\xbb\xbf", b"\n"))
    return _CONTROLS.sub("\n", unicodedata.normalize("NFKC", text)).replace("\r", "\n")


def is_heading(text: str) -> bool:
    return bool(_HEADING.fullmatch(text))


def read_code_text(data: bytes) -> CodeText:
    if len(data) > MAX_CODE_TELEGRAM_BYTES:
        raise InputError(
            ReportsText.CODE_TOO_LARGE(
                limit=MAX_CODE_TELEGRAM_BYTES, file_limit=MAX_CODE_FILE_BYTES
            )
        )
    text = plain_text(data)
    opening = _OPENING.search(text)
    if not opening:
        raise InputError(ReportsText.NOT_A_TELEGRAM(text=_start(text)))
    if not is_heading(text[: opening.start()]):
        raise _wrapped(ReportsText.TEXT_BEFORE(text=_start(text)))
    groups_end, end = _ends(text, opening.end())
    if end and _is_wrapped(text[end:]):
        raise _wrapped(ReportsText.TEXT_AFTER(text=_start(text[end:])))
    kind, office, handling, time, count, last = opening.groups()
    parts_left = int(count) if count in "23456789" else 1
    groups = text[opening.end() : groups_end].replace("=", " ").split()
    continued = parts_left > 1 and not (end and last == "1")
    called_drill = bool(_SAYS_DRILL.search(f"{text[: opening.start()]} {text[groups_end:]}"))
    return CodeText(
        kind,
        office,
        handling,
        time,
        parts_left,
        f" {' '.join(groups)} ",
        bool(end),
        continued,
        called_drill,
    )


def _start(text: str) -> str:
    return repr(" ".join(text[:200].split())[:30])


def _wrapped(sign: CodedText) -> InputError:
    return InputError(ReportsText.CODE_IN_OTHER_FORMAT(sign=sign))


def _ends(text: str, start: int) -> tuple[int, int | None]:
    """Where the groups end, and where the telegram does, if it does."""
    nines = next((each for each in _GROUPS_END.finditer(text, start) if each[1]), None)
    if nines is None:
        return len(text), None
    marks = (mark.match(text, nines.end()) for mark in _END_MARKS)
    return nines.start(), next((mark.end() for mark in marks if mark), None)


def _is_wrapped(after: str) -> bool:
    """Whether the text after an end mark goes on with a row, a string or an element."""
    return bool(_CLOSES_A_WRAPPING.match(after)) and not is_heading(after)


def split_code(text: str, *, first: bool) -> tuple[list[str], str]:
    """The telegrams in plain text, damaged ones too, and the rest from where another format begins.

    Only a heading may come before a file's `first` telegram. A plain remark may follow one.
    """
    pieces, gaps = list[str](), list[tuple[int, str]]()
    rest = _split_code(text, pieces, gaps, first=first)
    for following, gap in gaps:
        if _SAYS_DRILL.search(gap):
            _mark_as_drills(pieces, following, gap)
    return pieces, rest


def _mark_as_drills(pieces: list[str], following: int, gap: str) -> None:
    """A heading is the next telegram's. A remark may be either neighbour's."""
    heads_next = is_heading(gap) and following < len(pieces)
    near = range(max(0, following - (not heads_next)), min(following + 1, len(pieces)))
    openings = [_OPENING.match(pieces[number]) for number in near]
    # One that is a drill or a test by its own code accounts for the remark.
    if all(opening is None or opening[3] in ("00", "10") for opening in openings):
        for number in near:
            pieces[number] = DRILL_HEADING + pieces[number]


def _split_code(text: str, pieces: list[str], gaps: list[tuple[int, str]], *, first: bool) -> str:
    """Fills `pieces`, and `gaps` with the text before each and its number. Returns the rest."""
    at = 0
    openings = list(_OPENING.finditer(text))
    limits = [*(opening.start() for opening in openings[1:]), len(text)]
    for opening, limit in zip(openings, limits, strict=False):
        before, own = text[at : opening.start()], text[opening.start() : limit]
        if not is_heading(before):
            damaged = _ends_a_telegram(before)
            if _PUNCTUATION.search(before) or (first and not pieces and not damaged):
                return text[at:]
            if _LIKE_A_TELEGRAM.search(before):
                pieces.append(before)
        groups_end, end = _ends(own, len(opening[0]))
        if end is None:
            # The next opening may then be a quotation, in this one's plain text or in a wrapping.
            quoting = _PUNCTUATION.search(own) or not is_heading(own[groups_end + 4 :])
            if quoting and limit < len(text):
                return text[opening.start() :]
            # What heads the next telegram is none of this one's groups.
            heading = _HEADING_START.search(own)
            end = heading.start() if heading and is_heading(own[heading.start() :]) else None
        elif _is_wrapped(own[end:]):
            return text[opening.start() :]
        gaps.append((len(pieces), before))
        pieces.append(own[:end])
        at = opening.start() + len(pieces[-1])
    rest = text[at:]
    gaps.append((len(pieces), rest))
    if is_heading(rest):
        return ""
    if (first and not pieces) or _PUNCTUATION.search(rest):
        return rest
    if _LIKE_A_TELEGRAM.search(rest):
        pieces.append(rest)
    return ""


def is_remark(text: str) -> bool:
    """Whether text after the last telegram holds nothing of another."""
    return not _LIKE_A_TELEGRAM.search(text)


def _ends_a_telegram(text: str) -> bool:
    """Whether it is groups up to an end mark, as a telegram with a damaged opening is."""
    groups_end, end = _ends(text, 0)
    heading = _HEADING.match(text)
    groups = text[heading.end() if heading else 0 : groups_end]
    return end is not None and groups.lstrip()[:1].isdecimal() and is_heading(text[end:])
