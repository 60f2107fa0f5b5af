"""The settings of a webhook."""

import re
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from noroshi.devices.base_settings import BaseOutput, Credential
from noroshi.settings import ConfigPath, HostPort, Secret
from noroshi.wording.devices import DevicesText


class Webhook(BaseOutput):
    driver = "noroshi.devices.webhook.output:WebhookOutput"

    kind: Literal["webhook"] = Field("webhook", description="A signed HTTP POST.")
    timeout_s: float = Field(2.0, gt=0, le=30, description="How long one attempt may take.")
    url: str = Field(max_length=2000, description="Where to post. Redirects are not followed.")
    secret: Credential = Field(description="The key that signs each message.")
    ca_file: ConfigPath | None = Field(None, description="Trust this CA, not the system's.")
    heartbeat_s: float | None = Field(
        None, ge=0.05, description="Post a heartbeat this often. Default: never."
    )

    @field_validator("url")
    @classmethod
    def _unambiguous(cls, url: str) -> str:
        # Strict, so that the host which an administrator allowed is the host that is called.
        host = r"([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])"
        if not re.fullmatch(rf"https?://{host}(:[0-9]+)?([/?][^\s\\\x00-\x1f]*)?", url):
            raise ValueError(DevicesText.BAD_URL())
        if urlsplit(url).port == 0:
            raise ValueError(DevicesText.PORT_ZERO())
        return url

    def addresses(self) -> tuple[HostPort, ...]:
        url = urlsplit(self.url)
        return (HostPort(url.hostname or "", url.port or (443 if url.scheme == "https" else 80)),)

    def touches_machine(self) -> bool:
        return isinstance(self.secret, Secret) or self.ca_file is not None
