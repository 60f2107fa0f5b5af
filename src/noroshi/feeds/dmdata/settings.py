"""The settings of a DMDATA feed."""

from typing import ClassVar, Literal

from pydantic import Field

from noroshi.feeds.base_settings import ProtectedUrl, WebFeedSettings
from noroshi.settings import Secret


class DmdataSettings(WebFeedSettings):
    driver: ClassVar[str] = "noroshi.feeds.dmdata.feed:DmdataFeed"

    kind: Literal["dmdata"] = Field("dmdata", description="DMDATA's WebSocket, version 2.")
    api_key: Secret = Field(description="The API key. The page on feeds lists its permissions.")
    url: ProtectedUrl = Field("https://api.dmdata.jp/v2", description="The root of the API.")
    classifications: tuple[str, ...] = Field(
        ("eew.warning", "eew.forecast", "telegram.earthquake"),
        min_length=1,
        description="What to receive. Each must be in your contract.",
    )
    types: tuple[str, ...] = Field(
        (), max_length=30, description="Only these type codes, such as VTSE41. Empty means all."
    )
    tests: bool = Field(True, description="Also receive drills and the hourly delivery test.")
    app_name: str = Field(
        "noroshi", pattern=r"^[ -~]{1,24}$", description="Its name in DMDATA's control panel."
    )
    server: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9.-]+$",
        description="A WebSocket host to use instead of the ticket's, to pin a feed to one site.",
    )
    silence_s: float = Field(
        30.0, gt=0, description="Reconnect when even our pings go unanswered for this long."
    )
    catch_up: bool = Field(
        True, description="After each connection, fetch what was missed from DMDATA's list."
    )
