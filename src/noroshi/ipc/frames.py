"""The protocol's values as they cross the stream."""

from typing import Any, NamedTuple, Self, get_args

from noroshi.ipc.protocol import Push, Request, RequestRefused
from noroshi.plain_data import conversion_of, from_plain, to_plain

_CLASSES: dict[str, type] = {
    each.__name__: each for each in (*Request.__subclasses__(), *get_args(Push), RequestRefused)
}
for _class in (*_CLASSES.values(), *(each.reply_type() for each in Request.__subclasses__())):
    conversion_of(_class)  # now, so that no warning waits for it


class IpcFrame(NamedTuple):
    """One request, reply or push, as plain values."""

    number: int | None  # pairs a reply with its request; None in a push
    class_name: str
    plain: Any

    @classmethod
    def of(cls, value: object, number: int | None = None) -> Self:
        return cls(number, type(value).__name__, to_plain(value))

    def value(self, expected: type | None = None) -> Any:
        """A reply is read as the type that its request `expected`, unless it is a refusal."""
        return from_plain(_CLASSES.get(self.class_name) or expected or type(None), self.plain)
