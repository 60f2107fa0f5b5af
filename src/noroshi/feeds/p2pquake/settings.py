"""The settings of a P2PQuake feed."""

from typing import ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from noroshi.feeds.base_settings import ProtectedUrl, SocketUrl, UnofficialSettings
from noroshi.feeds.limits import MIN_P2PQUAKE_POLL_S
from noroshi.settings import is_loopback
from noroshi.wording.unofficial import UnofficialText


class P2pquakeSettings(UnofficialSettings):
    driver: ClassVar[str] = "noroshi.feeds.p2pquake.feed:P2pquakeFeed"

    kind: Literal["p2pquake"] = Field(
        "p2pquake", description="P2PQuake: free, unofficial, and for sites only."
    )
    url: SocketUrl = Field("wss://api.p2pquake.net/v2/ws", description="Its WebSocket.")
    history_url: ProtectedUrl | None = Field(
        None, description="Its list of recent messages. Default: `history` beside `url`."
    )
    poll_s: float = Field(
        10.0, gt=0, description="Seconds between polls of that list, since the socket can lag."
    )
    ping_s: float = Field(
        30.0, gt=0, description="Seconds between pings. Reconnect when one goes unanswered."
    )
    silence_s: float = Field(
        900.0, gt=0, description="Reconnect when no message of any kind comes for this long."
    )

    @property
    def history(self) -> str:
        beside = "http" + self.url[2:].partition("?")[0].rstrip("/").removesuffix("/ws")
        return self.history_url or f"{beside}/history"

    @model_validator(mode="after")
    def _not_too_often(self) -> Self:
        local = is_loopback(urlsplit(self.history).hostname or "")
        if self.poll_s < MIN_P2PQUAKE_POLL_S and not local:
            raise ValueError(UnofficialText.POLL_TOO_OFTEN(least=MIN_P2PQUAKE_POLL_S))
        return self
