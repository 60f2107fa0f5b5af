"""The settings of terminal outputs, and of the centre's listener for terminals."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from noroshi.devices import limits
from noroshi.devices.base_settings import BaseOutput, Credential, NetworkOutput
from noroshi.settings import LOOPBACK, Address, ConfigPath, HostPort, Settings, is_loopback
from noroshi.wording.devices import DevicesText

TERMINAL_PORT = 7310
CENTRE_PORT = 7311


class Terminal(NetworkOutput):
    driver = "noroshi.devices.terminals.output:TerminalOutput"

    kind: Literal["terminal"] = Field("terminal", description="A terminal that listens.")
    reports: bool = Field(True, description="Send the site's figures from every report.")
    heartbeat_s: float = Field(5.0, ge=0.05, le=60, description="Seconds between heartbeats.")

    @model_validator(mode="after")
    def _has_site(self) -> Self:
        if self.reports and self.site is None:
            raise ValueError(DevicesText.TERMINAL_NEEDS_SITE())
        return self


class DialIn(BaseOutput):
    driver = "noroshi.devices.terminals.dial_in:DialInOutput"

    kind: Literal["dial-in"] = Field(
        "dial-in", description="The terminals that connect to the centre with a site's token."
    )
    site: str = Field(description="The site whose token they use.")
    timeout_s: float = Field(2.0, gt=0, le=30, description="With no answer by then, it is down.")
    reports: bool = Field(True, description="Send the site's figures from every report.")

    def touches_machine(self) -> bool:
        return False


class TerminalSettings(Settings):
    """The centre's listener for terminals that connect to it."""

    listen: Address = Field(HostPort(LOOPBACK, CENTRE_PORT), description="HOST:PORT to listen on.")
    certificate: ConfigPath | None = Field(None, description="The TLS certificate chain, as PEM.")
    key: ConfigPath | None = Field(None, description="Its private key, if in a file of its own.")
    allow_plain: bool = Field(False, description="Do without TLS beyond loopback, as in a VPN.")
    secret: Credential = Field(description="Site tokens follow from it. The same on every node.")
    generations: dict[str, Annotated[int, Field(ge=1)]] = Field(
        default_factory=dict, description="By site. Raise one from 1 to revoke that site's token."
    )
    heartbeat_s: float = Field(10.0, ge=0.05, le=600, description="Seconds between heartbeats.")
    max_terminals: int = Field(limits.MAX_TERMINALS, ge=1, description="Connections in all.")
    max_per_site: int = Field(
        limits.MAX_TERMINALS_PER_SITE, ge=1, description="Connections with one site's token."
    )

    @model_validator(mode="after")
    def _tokens_stay_private(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError(DevicesText.KEY_NEEDS_CERTIFICATE())
        if not (self.certificate or self.allow_plain or is_loopback(self.listen.host)):
            raise ValueError(DevicesText.TOKENS_IN_CLEAR())
        return self
