"""The registry of the kinds of feed.

To add a kind, make a folder like `atom/`, and add its settings class to `FeedSettings`. The
class's `driver` names its Feed, as MODULE:CLASS.
"""

from typing import Annotated

from pydantic import Field

from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.jma_socket.settings import JmaSocketSettings

FeedSettings = Annotated[
    JmaSocketSettings | DmdataSettings | AtomSettings, Field(discriminator="kind")
]
