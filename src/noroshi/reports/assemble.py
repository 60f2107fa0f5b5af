"""Turns what a file or a feed carries into whole telegrams."""


class Assembler:
    def take(self, data: bytes, feed: str, now: float) -> list[bytes]:
        """The telegrams to read, in order. Never empty, and never raises."""
        return [data]
