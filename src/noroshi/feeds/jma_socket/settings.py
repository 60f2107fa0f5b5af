"""The settings of a JMA socket feed, and of the splitter's downstreams."""

from ipaddress import ip_network
from typing import ClassVar, Literal, Self

from pydantic import Field, IPvAnyNetwork, model_validator

from noroshi.feeds.base_settings import NamedSettings
from noroshi.settings import Address
from noroshi.wording.feeds import JmaSocketText


class LineSettings(NamedSettings):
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
            raise ValueError(JmaSocketText.LISTEN_OR_CONNECT())
        if self.connect and self.connect.port == 0:
            raise ValueError(JmaSocketText.CONNECT_PORT_ZERO())
        return self


class JmaSocketSettings(LineSettings):
    driver: ClassVar[str] = "noroshi.feeds.jma_socket.feed:JmaSocketFeed"

    kind: Literal["jma-socket"] = Field("jma-socket", description="The JMA socket procedure.")
    silence_s: float = Field(
        300.0,
        gt=0,
        description="It is down, and its connection is dropped, when nothing comes for this long. "
        "Set it above the provider's interval between health checks.",
    )


class DownstreamSettings(LineSettings):
    """A further server, to which we are the provider."""

    drills: bool = Field(True, description="Pass on drills and tests too.")
    unofficial: bool = Field(
        False,
        description="Pass on unofficial feeds' messages too, as their JSON. Only Noroshi reads "
        "them, and Wolfx's terms restrict passing them on.",
    )
    check_interval_s: float = Field(30.0, gt=0, description="Seconds between health checks.")
    answer_timeout_s: float = Field(
        30.0, gt=0, description="Cut it off when a health check goes unanswered for this long."
    )
    resend_s: float = Field(
        60.0, ge=0, description="On connection, send what it has not confirmed, up to this old."
    )
