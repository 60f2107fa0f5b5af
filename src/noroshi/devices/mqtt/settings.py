"""The settings of an MQTT output."""

from typing import Literal, Self

from pydantic import Field, model_validator

from noroshi.devices.base_settings import Credential, NetworkOutput
from noroshi.settings import ConfigPath, Secret
from noroshi.wording.devices import DevicesText

_TOPIC = r"^[^#+$\x00-\x1f][^#+\x00-\x1f]*$"


class Mqtt(NetworkOutput):
    driver = "noroshi.devices.mqtt.output:MqttOutput"
    secret_keys = ("password",)

    kind: Literal["mqtt"] = Field("mqtt", description="An MQTT broker.")
    timeout_s: float = Field(2.0, gt=0, le=30, description="How long one attempt may take.")
    topic: str | None = Field(
        None,
        pattern=_TOPIC,
        max_length=500,
        description="The topics' prefix. Default: noroshi/SITE/NAME.",
    )
    username: str | None = Field(None, description="The broker's user.")
    password: Credential | None = Field(None, description="That user's password.")
    tls: bool = Field(False, description="Connect with TLS.")
    ca_file: ConfigPath | None = Field(None, description="Trust this CA, not the system's.")
    reports: bool = Field(True, description="Also publish every report's figures.")
    discovery: bool = Field(True, description="Announce entities to Home Assistant.")
    discovery_prefix: str = Field(
        "homeassistant", pattern=_TOPIC, max_length=500, description="Home Assistant's prefix."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.password and not self.username:
            raise ValueError(DevicesText.PASSWORD_NEEDS_USER())
        if self.ca_file and not self.tls:
            raise ValueError(DevicesText.CA_NEEDS_TLS())
        return self

    def touches_machine(self) -> bool:
        return isinstance(self.password, Secret) or self.ca_file is not None
