"""The registry of the kinds of feed.

To add a kind, make a folder like `atom/`, and add its settings class to `FeedSettings`. The
class's `driver` names its Feed, as MODULE:CLASS.
"""

from typing import Annotated

from pydantic import Field

from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.wolfx.settings import WolfxSettings

FeedSettings = Annotated[
    JmaSocketSettings | DmdataSettings | AtomSettings | P2pquakeSettings | WolfxSettings,
    Field(discriminator="kind"),
]
