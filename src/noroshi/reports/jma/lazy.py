"""Details of a telegram that are read when first used, since a broadcast needs none of them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

Detail = TypeVar("Detail")


class ByRegion(Mapping[str, Detail]):
    def __init__(self, read: Callable[[], dict[str, Detail]]) -> None:
        self._reader = read

    @cached_property
    def _read(self) -> dict[str, Detail]:
        return self._reader()

    def __getitem__(self, code: str) -> Detail:
        return self._read[code]

    def __iter__(self) -> Iterator[str]:
        return iter(self._read)

    def __len__(self) -> int:
        return len(self._read)

    def __repr__(self) -> str:
        return repr(self._read)

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (self._read,)  # a copy or a pickle leaves the XML tree behind
