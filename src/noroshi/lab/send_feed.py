"""The socket on which a lab node waits for `noroshi send`."""

from typing import ClassVar

from noroshi.feeds.jma_socket.feed import JmaSocketFeed
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.health import Health
from noroshi.wording.console import ConsoleText
from noroshi.wording.text import joined


class LabFeedSettings(JmaSocketSettings):
    driver: ClassVar[str] = "noroshi.lab.send_feed:LabFeed"


class LabFeed(JmaSocketFeed):
    """No provider is meant to be connected, so waiting for a sender is no fault."""

    def health(self) -> Health:
        if self.address is None:
            return super().health()
        return Health(
            "feed", self.name, "ok", joined([ConsoleText.LAB_FEED(), self.line.describe()])
        )
