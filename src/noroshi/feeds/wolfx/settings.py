"""The settings of a Wolfx feed."""

from typing import ClassVar, Literal

from pydantic import Field

from noroshi.feeds.base_settings import SocketUrl, UnofficialSettings


class WolfxSettings(UnofficialSettings):
    driver: ClassVar[str] = "noroshi.feeds.wolfx.feed:WolfxFeed"

    kind: Literal["wolfx"] = Field(
        "wolfx", description="Wolfx: free, unofficial, and for sites only."
    )
    url: SocketUrl = Field("wss://ws-api.wolfx.jp/jma_eew", description="Its WebSocket.")
    ping_s: float = Field(
        30.0, gt=0, description="Seconds between pings. Reconnect when one goes unanswered."
    )
    silence_s: float = Field(
        150.0, gt=0, description="Reconnect when not even its heartbeat comes for this long."
    )
