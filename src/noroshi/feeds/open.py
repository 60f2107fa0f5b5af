"""From a feed's settings to the feed."""

from collections.abc import Callable
from pkgutil import resolve_name

from noroshi.feeds.feed import Feed
from noroshi.feeds.settings import FeedSettings
from noroshi.feeds.telegram import Deliver, FeedMemory

__all__ = ["Feed", "open_feed"]


def open_feed(settings: FeedSettings, deliver: Deliver, memory: FeedMemory | None = None) -> Feed:
    """Nothing is bound or contacted until `start`. aiohttp is imported only where it is needed."""
    driver: Callable[[FeedSettings, Deliver, FeedMemory], Feed] = resolve_name(settings.driver)
    return driver(settings, deliver, memory or FeedMemory())
