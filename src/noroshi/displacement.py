"""Chooses the connection that a full listener closes, so that it never refuses a new one."""

from collections.abc import Collection
from typing import Protocol, TypeVar


class HeardFrom(Protocol):
    @property
    def heard(self) -> float:
        """When it last spoke, or else connected."""

    @property
    def has_spoken(self) -> bool: ...


C = TypeVar("C", bound=HeardFrom)


def to_displace(connections: Collection[C]) -> C:
    """The longest silent, which is likely dead.

    While most have never spoken it is one of those, or a crowd of them would push out a working
    peer between two of its messages. While they are few, each may be a peer that is about to speak.
    """
    silent = [each for each in connections if not each.has_spoken]
    crowded = 2 * len(silent) > len(connections)
    return min(silent if crowded else connections, key=lambda each: each.heard)
