"""What the settings of every kind of output are built from."""

from importlib.util import find_spec
from typing import ClassVar

from pydantic import Field, InstanceOf, SecretStr
from pydantic.json_schema import SkipJsonSchema

from noroshi.errors import InputError
from noroshi.settings import Address, HostPort, Secret, Settings
from noroshi.wording.outputs import OutputsText

# A program may hand in a SecretStr. No file can: a plain string is refused.
Credential = Secret | SkipJsonSchema[InstanceOf[SecretStr]]
# The context in which to validate stored settings. An earlier release took some that are now
# refused, and those are mended.
STORED = {"stored": True}


def reveal(credential: Secret | SecretStr) -> str:
    if isinstance(credential, SecretStr):
        return credential.get_secret_value()
    return credential.reveal()


def require_extra(extra: str, module: str) -> None:
    """Without importing the module, which may be slow."""
    if find_spec(module) is None:
        raise InputError(OutputsText.NEEDS_EXTRA(extra=extra))


class BaseOutput(Settings):
    """The keys that every kind of output has."""

    # The kind's Output class, as MODULE:CLASS. It is imported only if such an output is configured.
    driver: ClassVar[str]
    # Its keys that hold a `Credential`.
    secret_keys: ClassVar[tuple[str, ...]] = ()

    name: str = Field(min_length=1, max_length=200, description="What rules call this output.")
    site: str | None = Field(None, description="The one site that may use it. Default: any site.")
    drills: bool = Field(False, description="Whether drills reach it.")
    timeout_s: float = Field(1.0, gt=0, le=30, description="How long one attempt may take.")

    @property
    def label(self) -> str:
        return f"{self.site}/{self.name}" if self.site else self.name

    def addresses(self) -> tuple[HostPort, ...]:
        """Every network address that this output would contact."""
        return ()

    def touches_machine(self) -> bool:
        """Whether it uses the node's own programs, files, serial ports or environment."""
        return True


class NetworkOutput(BaseOutput):
    """An output that is reached at one host and port."""

    address: Address = Field(description="The device's HOST:PORT.")

    def addresses(self) -> tuple[HostPort, ...]:
        return (self.address,)

    def touches_machine(self) -> bool:
        return False
