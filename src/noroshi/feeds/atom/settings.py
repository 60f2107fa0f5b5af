"""The settings of an Atom feed."""

from typing import ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from noroshi.feeds.base_settings import ProtectedUrl, WebFeedSettings
from noroshi.feeds.limits import MIN_POLL_INTERVAL_S
from noroshi.settings import is_loopback
from noroshi.wording.feeds import AtomText


class AtomSettings(WebFeedSettings):
    driver: ClassVar[str] = "noroshi.feeds.atom.feed:AtomFeed"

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
    def _not_too_often(self) -> Self:
        local = is_loopback(urlsplit(self.url).hostname or "")
        if self.interval_s < MIN_POLL_INTERVAL_S and not local:
            raise ValueError(AtomText.INTERVAL_TOO_SHORT(least=MIN_POLL_INTERVAL_S))
        return self
