"""The settings of a webhook."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from noroshi.devices.base_settings import Credential
from noroshi.devices.http_settings import HttpOutput, addresses_of, unambiguous_url
from noroshi.settings import HostPort, Secret


class Webhook(HttpOutput):
    driver = "noroshi.devices.webhook.output:WebhookOutput"
    secret_keys = ("secret",)

    kind: Literal["webhook"] = Field("webhook", description="A signed HTTP POST.")
    url: Annotated[str, AfterValidator(unambiguous_url)] = Field(
        max_length=2000, description="Where to post. Redirects are not followed."
    )
    secret: Credential = Field(description="The key that signs each message: whsec_ and base64.")
    heartbeat_s: float | None = Field(
        None, ge=0.05, description="Post a heartbeat this often. Default: never."
    )
    concurrency: int = Field(
        100, ge=1, le=1000, description="How many requests may await their answer at once."
    )

    def addresses(self) -> tuple[HostPort, ...]:
        return addresses_of(self.url, self.proxy)

    def touches_machine(self) -> bool:
        return isinstance(self.secret, Secret) or self.ca_file is not None
