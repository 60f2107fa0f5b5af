"""The keys and checks that outputs over HTTP share."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from noroshi.devices.base_settings import BaseOutput
from noroshi.settings import ConfigPath, HostPort
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText

# Strict, so that the host which an administrator allowed is the host that is called.
_ORIGIN = r"https?://([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]+)?"


def unambiguous_url(url: str) -> str:
    if not re.fullmatch(rf"{_ORIGIN}([/?][^\s\\\x00-\x1f]*)?", url):
        raise ValueError(DevicesText.BAD_URL())
    try:
        port = urlsplit(url).port
    except ValueError:
        raise ValueError(DevicesText.BAD_URL()) from None
    if port == 0:
        raise ValueError(DevicesText.PORT_ZERO())
    return url


def _proxy_url(url: str) -> str:
    if not re.fullmatch(f"{_ORIGIN}/?", url):
        raise ValueError(OutputsText.BAD_PROXY())
    return unambiguous_url(url)


def addresses_of(*urls: str | None) -> tuple[HostPort, ...]:
    return tuple(
        HostPort(url.hostname or "", url.port or (443 if url.scheme == "https" else 80))
        for url in map(urlsplit, filter(None, urls))
    )


class HttpOutput(BaseOutput):
    """An output that posts to a URL."""

    # Standard Webhooks gives a receiver 15 to 30 s. With less, a slow one is sent copies.
    timeout_s: float = Field(15.0, gt=0, le=30, description="How long one attempt may take.")
    ca_file: ConfigPath | None = Field(None, description="Trust this CA, not the system's.")
    proxy: Annotated[str, AfterValidator(_proxy_url)] | None = Field(
        None, description="An HTTP proxy to go through, such as http://proxy.internal:3128."
    )
