"""What every feed hands to the engine."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Telegram:
    body: bytes  # as carried, so perhaps in gzip or zip
    feed: str
    test: bool  # the carrier's own flag, from the BCH or DMDATA's head
    received: float
    frame: bytes | None  # the socket frame, byte for byte
    catch_up: bool = False  # issued while we were not listening, and fetched afterwards
    unofficial: bool = False  # its feed is. A body that can be read says so itself
    filed: float | None = None  # when the partner or list that brought it got it, by its own clock


@dataclass(frozen=True, slots=True)
class FeedMemory:
    """What a feed keeps across a restart."""

    saved: bytes | None = None
    # The future, where there is one, is done once the value is on disk or could not be written.
    save: Callable[[bytes], asyncio.Future[bool] | None] = lambda value: None
    refetch: bool = False  # what its telegrams said has been lost, so none counts as held


# Called on the loop as the last byte arrives. The future turns True once the telegram is on disk,
# and False if it could not be written.
Deliver = Callable[[Telegram], asyncio.Future[bool]]
