"""Building blocks for the configuration. Each package declares its own section with these."""

import os
import unicodedata
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from noroshi.errors import InputError
from noroshi.wording.settings import BY_ERROR_TYPE, SettingsText, ValidationText
from noroshi.wording.tables import TablesText, either
from noroshi.wording.text import CodedText, quoted

LOOPBACK = "127.0.0.1"
# Characters in a secret's file.
MAX_SECRET_CHARS = 65_536


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(BaseModel):
    """A section of the configuration. An unknown key is a mistake, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def validation_cause(detail: ErrorDetails, subject: CodedText | None = None) -> CodedText:
    """One of pydantic's errors as a coded sentence. `subject` replaces its word "Input"."""
    context = detail.get("ctx", {})
    if detail["type"] == "value_error" and "error" in context:
        return quoted(context["error"])
    if wording := BY_ERROR_TYPE.get(detail["type"]):
        values = {name: _as_shown(name, value) for name, value in context.items()}
        with suppress(KeyError):
            # Another version of pydantic may say more than our sentence does.
            if wording(**values, subject=ValidationText.INPUT()) == detail["msg"]:
                return wording(**values, subject=subject or ValidationText.INPUT())
    return ValidationText.OTHER(message=detail["msg"])


def _as_shown(name: str, value: object) -> object:
    if name == "expected":
        return either(str(value).rsplit(" or ", 1))
    return int(value) if isinstance(value, float) and value.is_integer() else value


class HostPort(NamedTuple):
    """A network address."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: object) -> "HostPort":
        """Read HOST:PORT. With no host it is loopback, so nothing is exposed by accident."""
        if isinstance(text, HostPort):
            return text
        host, _, port = unicodedata.normalize("NFKC", str(text)).strip().rpartition(":")
        if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
            raise InputError(SettingsText.BAD_ADDRESS(text=text))
        return cls(host.strip("[]") or LOOPBACK, int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


Address = Annotated[
    HostPort, PlainValidator(HostPort.parse, json_schema_input_type=str), PlainSerializer(str)
]


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


# A relative path counts from the configuration file, given as the context's "folder".
ConfigPath = Annotated[Path, AfterValidator(_beside_config)]


class Secret(Settings):
    """Where a secret is kept: `{ file = "..." }` or `{ env = "NAME" }`. Never the secret itself."""

    file: ConfigPath | None = None
    env: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.env is None):
            raise ValueError(SettingsText.SECRET_SOURCE())
        return self

    def reveal(self) -> str:
        if self.file is None:
            if value := os.environ.get(self.env or "", "").strip():
                return value
            raise InputError(SettingsText.VARIABLE_NOT_SET(name=self.env))
        try:
            with self.file.open(encoding="utf-8-sig") as file:
                value = file.read(MAX_SECRET_CHARS + 1).strip()
        except OSError as error:
            raise InputError(
                TablesText.CANNOT_READ(error=error.strerror), source=self.file
            ) from None
        except UnicodeDecodeError:
            raise InputError(SettingsText.SECRET_NOT_UTF8(), source=self.file) from None
        if not value or len(value) > MAX_SECRET_CHARS:
            raise InputError(SettingsText.SECRET_LENGTH(limit=MAX_SECRET_CHARS), source=self.file)
        return value
