"""What the settings of every kind of feed are built from."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from noroshi.settings import Settings, is_loopback
from noroshi.wording.feeds import FeedsText
from noroshi.wording.unofficial import UnofficialText


def _http_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(FeedsText.NOT_A_URL())
    if parts.username is not None:
        raise ValueError(FeedsText.URL_HAS_USER())
    return url


def _tls_or_loopback(url: str) -> str:
    parts = urlsplit(_http_url(url))
    if parts.scheme != "https" and not is_loopback(parts.hostname or ""):
        raise ValueError(FeedsText.NEEDS_HTTPS())
    return url


def _socket_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "wss" and not (parts.scheme == "ws" and is_loopback(parts.hostname or "")):
        raise ValueError(UnofficialText.NOT_A_SOCKET_URL())
    _http_url("http" + url[2:])
    return url


ProtectedUrl = Annotated[str, AfterValidator(_tls_or_loopback)]
SocketUrl = Annotated[str, AfterValidator(_socket_url)]


class NamedSettings(Settings):
    name: str = Field(
        min_length=1, max_length=64, description="Its name in health, logs and history."
    )


class WebFeedSettings(NamedSettings):
    proxy: Annotated[str, AfterValidator(_http_url)] | None = Field(
        None, description="An HTTP proxy to go through, such as http://proxy.internal:3128."
    )


class UnofficialSettings(WebFeedSettings):
    """A feed that a third party runs, which drives sites and never phones."""
