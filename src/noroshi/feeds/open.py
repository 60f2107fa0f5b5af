"""From a feed's settings to the feed."""

from noroshi.feeds.feed import Feed
from noroshi.feeds.jma_socket.feed import JmaSocketFeed
from noroshi.feeds.settings import DmdataSettings, FeedSettings, JmaSocketSettings
from noroshi.feeds.telegram import Deliver, FeedMemory

__all__ = ["Feed", "open_feed"]


def open_feed(settings: FeedSettings, deliver: Deliver, memory: FeedMemory | None = None) -> Feed:
    """Nothing is bound or contacted until `start`. aiohttp is imported only where it is needed."""
    if isinstance(settings, JmaSocketSettings):
        return JmaSocketFeed(settings, deliver)
    if isinstance(settings, DmdataSettings):
        from noroshi.feeds.dmdata.feed import DmdataFeed

        return DmdataFeed(settings, deliver, memory or FeedMemory())
    from noroshi.feeds.atom.feed import AtomFeed

    return AtomFeed(settings, deliver)
