"""Why a request was refused: a stable code for programs, and a sentence for people."""

from noroshi.errors import NoroshiError
from noroshi.wording.text import CodedText, CommonText


class Refusal(NoroshiError):
    def __init__(self, code: str, detail: CodedText, place: str = "") -> None:
        self.code, self.detail, self.place = code, detail, place
        super().__init__(CommonText.LOCATED(where=[place], cause=detail) if place else detail)


class Invalid(Refusal):
    """The request makes no sense, whoever sends it."""


class Forbidden(Refusal):
    """It is not this person's to do."""


class Missing(Refusal):
    """There is no such thing, or none that this person may know of."""

    def __init__(self, detail: CodedText) -> None:
        super().__init__("not_found", detail)


class Conflict(Refusal):
    """It does not fit how things stand now."""


class Unavailable(Refusal):
    """It may work later."""


class Unidentified(Refusal):
    """The request does not show whose it is."""


class TooMany(Refusal):
    """It may work after a pause."""
