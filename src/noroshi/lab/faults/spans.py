"""Sets of moments, as sorted intervals that do not touch."""

import math
from collections.abc import Iterable, Iterator

Interval = tuple[float, float]  # from the first, until before the second


class Spans:
    __slots__ = ("_parts",)

    def __init__(self, parts: Iterable[Interval] = ()) -> None:
        merged: list[Interval] = []
        for start, end in sorted(parts):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            elif start < end:
                merged.append((start, end))
        self._parts = merged

    @classmethod
    def between(cls, start: float, end: float = math.inf) -> "Spans":
        return cls([(start, end)])

    @classmethod
    def switched(cls, moments: Iterable[float]) -> "Spans":
        """On at the first moment, off at the second, and so on."""
        edges = [*moments, math.inf]
        return cls(zip(edges[::2], edges[1::2], strict=False))

    @classmethod
    def until(cls, end: float) -> "Spans":
        return cls([(-math.inf, end)])

    @classmethod
    def union(cls, sets: Iterable["Spans"]) -> "Spans":
        return cls(part for each in sets for part in each)

    def __iter__(self) -> Iterator[Interval]:
        return iter(self._parts)

    def __bool__(self) -> bool:
        return bool(self._parts)

    def __contains__(self, moment: float) -> bool:
        return any(start <= moment < end for start, end in self._parts)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans([*self._parts, *other._parts])

    def __and__(self, other: "Spans") -> "Spans":
        return Spans(
            (max(a, c), min(b, d)) for a, b in self._parts for c, d in other._parts if a < d > c < b
        )

    def __invert__(self) -> "Spans":
        edges = [-math.inf, *(edge for part in self._parts for edge in part), math.inf]
        return Spans(zip(edges[::2], edges[1::2], strict=True))

    def __sub__(self, other: "Spans") -> "Spans":
        return self & ~other

    def after(self, seconds: float) -> "Spans":
        """Without the first seconds of each interval."""
        return Spans((start + seconds, end) for start, end in self._parts)

    @property
    def first(self) -> float:
        return self._parts[0][0] if self._parts else math.inf

    def first_from(self, moment: float) -> float:
        return next((max(start, moment) for start, end in self._parts if end > moment), math.inf)

    def longer_than(self, seconds: float) -> Interval | None:
        return next((part for part in self._parts if part[1] - part[0] > seconds), None)


ALWAYS = ~Spans()
