"""The configuration of feeds and of the splitter's downstreams."""

from ipaddress import ip_network
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, IPvAnyNetwork, model_validator

from noroshi.feeds.limits import MIN_POLL_INTERVAL_S
from noroshi.settings import Address, Secret, Settings, is_loopback


def _http_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give a URL that begins with https://")
    if parts.username is not None:
        raise ValueError("a URL must not hold a user name or password")
    return url


def _protected(url: str) -> str:
    parts = urlsplit(_http_url(url))
    if parts.scheme != "https" and not is_loopback(parts.hostname or ""):
        raise ValueError("use https://, or anyone on the way could forge a warning")
    return url


ProtectedUrl = Annotated[str, AfterValidator(_protected)]


class _Named(Settings):
    name: str = Field(
        min_length=1, max_length=64, description="Its name in health, logs and history."
    )


class _WebFeedSettings(_Named):
    proxy: Annotated[str, AfterValidator(_http_url)] | None = Field(
        None, description="An HTTP proxy to go through, such as http://proxy.internal:3128."
    )


class LineSettings(_Named):
    """One end of the JMA socket procedure. Either end may be the one that listens."""

    listen: Address | None = Field(None, description="HOST:PORT to wait for the other end on.")
    connect: Address | None = Field(None, description="HOST:PORT of the other end, to call it.")
    allow: tuple[IPvAnyNetwork, ...] = Field(
        (ip_network("127.0.0.0/8"), ip_network("::1/128")),
        min_length=1,
        description="With listen: the addresses or networks let in. There is no other check.",
    )

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if (self.listen is None) == (self.connect is None):
            raise ValueError("give either listen or connect, and not both")
        if self.connect and self.connect.port == 0:
            raise ValueError("connect needs a port other than 0")
        return self


class JmaSocketSettings(LineSettings):
    kind: Literal["jma-socket"] = Field("jma-socket", description="The JMA socket procedure.")
    silence_s: float = Field(
        300.0,
        gt=0,
        description="It is down, and its connection is dropped, when nothing comes for this long. "
        "Set it above the provider's interval between health checks.",
    )


class DmdataSettings(_WebFeedSettings):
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


class AtomSettings(_WebFeedSettings):
    kind: Literal["atom"] = Field("atom", description="JMA's Atom feed: a fallback, and slow.")
    url: ProtectedUrl = Field(
        "https://www.data.jma.go.jp/developer/xml/feed/eqvol.xml",
        description="The feed. Its long form is looked for beside it, as NAME_l.xml.",
    )
    interval_s: float = Field(60.0, gt=0, description="Seconds between polls.")
    catch_up: bool = Field(
        True, description="At start-up, fetch recent telegrams to learn what is in force."
    )
    silence_s: float = Field(
        1800.0, gt=0, description="It is down when the feed has not been updated for this long."
    )

    @model_validator(mode="after")
    def _polite(self) -> Self:
        local = is_loopback(urlsplit(self.url).hostname or "")
        if self.interval_s < MIN_POLL_INTERVAL_S and not local:
            raise ValueError(f"interval_s must be {MIN_POLL_INTERVAL_S:g} or more")
        return self


FeedSettings = Annotated[
    JmaSocketSettings | DmdataSettings | AtomSettings, Field(discriminator="kind")
]


class DownstreamSettings(LineSettings):
    """A further server, to which we are the provider."""

    drills: bool = Field(True, description="Pass on drills and tests too.")
    check_interval_s: float = Field(30.0, gt=0, description="Seconds between health checks.")
    answer_timeout_s: float = Field(
        30.0, gt=0, description="Cut it off when a health check goes unanswered for this long."
    )
    resend_s: float = Field(
        60.0, ge=0, description="On connection, send what it has not confirmed, up to this old."
    )
