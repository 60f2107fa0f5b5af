"""The errors that a user is meant to read."""

from noroshi.wording.text import CodedText, CommonText, quoted


class NoroshiError(Exception):
    """Something the user can mend. The command line prints it without a traceback."""

    @property
    def text(self) -> CodedText:
        """Its message, with a code and in either language."""
        return quoted(self.args[0] if len(self.args) == 1 else str(self))


class InputError(NoroshiError, ValueError):
    """Bad input, named by file, place and cause."""

    def __init__(self, cause: str, *, source: object = "", place: str = "") -> None:
        self.cause = quoted(cause)
        self.source = str(source)
        self.place = place
        where = [part for part in (self.source, place) if part]
        super().__init__(CommonText.LOCATED(where=where, cause=cause) if where else cause)
