"""The contact box's configuration, from TOML or from Ai-SYSTEM's patlite.properties."""

import logging
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    ValidationError,
    field_validator,
    model_validator,
)

from noroshi.devices import limits
from noroshi.devices.base_settings import Credential
from noroshi.devices.boards.settings import Lcus, Numato, RelaySettings
from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.settings import Address, ConfigPath, Settings, validation_cause
from noroshi.tables.text import read_text, read_toml
from noroshi.wording.devices import ContactBoxText, DevicesText
from noroshi.wording.text import quoted

log = logging.getLogger(__name__)

BLINKING, HOLDING, USERS = (1, 2, 3), (4, 5), (6, 7, 8)
CANCEL_LAMPS = (1, 3)
NAMES = ("red", "yellow", "green", "buzzer1", "buzzer2", "user1", "user2", "user3")

Band = Literal["small", "middle", "big", "strong"]
_BANDS: dict[Band, tuple[int, ...]] = {
    "small": (0, 1),
    "middle": (2, 3, 4),
    "big": (5, 6, 7),
    "strong": (8, 9),
}
_DEFAULT_BANDS = {
    1: ("big", "strong"),
    2: ("middle",),
    3: ("small",),
    4: ("middle",),
    5: ("big", "strong"),
    **dict.fromkeys(USERS, ("big", "strong")),
}
# The red lamp and the strong buzzer. A machine's contact has to ask.
_ON_TSUNAMI = (1, 5)


def _class(label: object) -> IntensityClass:
    if isinstance(label, IntensityClass):
        return label
    text = unicodedata.normalize("NFKC", str(label)).strip()
    return IntensityClass.from_label(text.replace("弱", "-").replace("強", "+"))


Class = Annotated[IntensityClass, BeforeValidator(_class)]


class Contact(Settings):
    enabled: bool = Field(True, description="Whether the box drives this contact at all.")
    bands: tuple[Band, ...] = Field(description="The intensity bands in which it acts.")
    seconds: float = Field(
        ge=0, le=limits.MAX_PULSE_S, description="How long it acts. 0: through the countdown."
    )
    linger_s: float = Field(
        ge=0, le=limits.MAX_PULSE_S, description="With `seconds` 0, how long after the S wave."
    )
    once: bool = Field(True, description="Contacts 6-8: once an event, not at every report.")
    on_cancel: bool = Field(False, description="Contacts 6-8: pulse on a cancel, and only then.")
    on_tsunami: bool = Field(description="Also act on a tsunami alarm. Default: contacts 1 and 5.")


class BoxSettings(Settings):
    version: Literal[1] = Field(1, description="The version of this file's format.")
    listen: Address | None = Field(None, description="HOST:PORT on which to wait for centres.")
    allow_from: tuple[IPvAnyNetwork, ...] = Field(
        (), description="The networks from which centres may connect. Default: any."
    )
    connect: tuple[Address, ...] = Field((), description="Centres to connect to, all at once.")
    token: Credential | None = Field(None, description="The site's token, for `connect`.")
    ca_file: ConfigPath | None = Field(None, description="Trust this CA, not the system's.")
    plain: bool = Field(False, description="Connect without TLS.")
    drills: bool = Field(False, description="Whether drills move the contacts.")
    board: Annotated[RelaySettings, Field(discriminator="kind")] | None = Field(
        None, description="The relay board. Its `coil` or `relay` is contact 1."
    )
    unknown_s: float = Field(
        30.0, ge=0, le=600, description="The seconds left that are assumed when none are known."
    )
    cancel_lamps: bool = Field(True, description="Light contacts 1 and 3 for 5 s on a cancel.")
    bands: dict[Band, tuple[Class, ...]] = Field(
        default_factory=dict, validate_default=True, description="The classes in each band."
    )
    contacts: dict[Annotated[int, Field(ge=1, le=8)], Contact] = Field(
        default_factory=dict, validate_default=True, description="Contacts 1 to 8."
    )

    @field_validator("board", mode="before")
    @classmethod
    def _named(cls, board: object) -> object:
        return {"name": "contacts", **board} if isinstance(board, dict) else board

    @field_validator("bands", mode="before")
    @classmethod
    def _usual_bands(cls, bands: object) -> object:
        usual = {band: tuple(map(IntensityClass, levels)) for band, levels in _BANDS.items()}
        return usual | bands if isinstance(bands, dict) else bands

    @field_validator("contacts", mode="before")
    @classmethod
    def _usual_contacts(cls, contacts: object) -> object:
        if not isinstance(contacts, dict):
            return contacts
        given = {str(number): contact for number, contact in contacts.items()}
        for number, bands in _DEFAULT_BANDS.items():
            seconds, linger_s = (1, 0) if number in USERS else (0, 5)
            if isinstance(contact := given.get(str(number), {}), dict):
                given[str(number)] = {
                    "bands": bands,
                    "seconds": seconds,
                    "linger_s": linger_s,
                    "on_tsunami": number in _ON_TSUNAMI,
                    **contact,
                }
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.connect and self.token is None:
            raise ValueError(ContactBoxText.NEEDS_TOKEN())
        if any(contact.on_cancel and n not in USERS for n, contact in self.contacts.items()):
            raise ValueError(ContactBoxText.ON_CANCEL_CONTACTS())
        last = max((n for n, contact in self.contacts.items() if contact.enabled), default=1)
        if isinstance(self.board, Lcus | Numato):
            if self.board.relay + last > (33 if isinstance(self.board, Lcus) else 32):
                raise ValueError(ContactBoxText.PAST_LAST_RELAY(contact=last))
        elif self.board and self.board.coil + last > 0x10000:
            raise ValueError(ContactBoxText.PAST_LAST_COIL(contact=last))
        return self


def describe(error: ValidationError, source: object = "") -> InputError:
    first = error.errors()[0]
    cause = (
        ContactBoxText.UNKNOWN_KEY()
        if first["type"] == "extra_forbidden"
        else validation_cause(first)
    )
    place = ".".join(map(str, first["loc"]))
    return InputError(cause, source=source, place=place)


def read_box(paths: list[Path], defaults: dict[str, Any], overrides: dict[str, Any]) -> BoxSettings:
    """Later files override earlier ones, key by key at the top level, and `overrides` all."""
    fields = dict(defaults)
    folder = Path()
    for path in paths:
        if path.suffix.lower() == ".properties":
            fields |= read_properties(path)
        else:
            if not (document := read_toml(path)):
                raise InputError(ContactBoxText.NO_SETTINGS(), source=path)
            fields |= document
            folder = path.parent
    try:
        return BoxSettings.model_validate(fields | overrides, context={"folder": folder})
    except ValidationError as error:
        raise describe(error, ", ".join(map(str, paths))) from None


_PREFIX = "jp.co.fal.patlite."


def _flag(value: str) -> bool:
    if value.lower() not in ("true", "false"):
        raise ValueError(ContactBoxText.NOT_A_FLAG(value=value))
    return value.lower() == "true"


def _seconds(value: str) -> float:
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", value) or float(value) > limits.MAX_PULSE_S:
        raise ValueError(ContactBoxText.NOT_SECONDS(value=value, most=limits.MAX_PULSE_S))
    return float(value)


def _levels(value: str) -> tuple[IntensityClass, ...]:
    levels = re.findall(r"[^,、\s]+", value)
    if not all(re.fullmatch("[0-9]", level) for level in levels):
        raise ValueError(ContactBoxText.NOT_LEVELS(value=value))
    return tuple(IntensityClass(int(level)) for level in levels)


def _entries(text: str) -> list[tuple[int, str, str]]:
    """Java's properties format, as far as these files use it: line number, key and value."""
    entries, carried = [], ""
    for number, raw in enumerate([*re.split(r"\r*\n|\r", text), ""], 1):
        line = unicodedata.normalize("NFKC", raw).strip()
        if not carried and line[:1] in ("", "#", "!"):
            continue
        if line.endswith("\\"):
            carried += line[:-1]
            continue
        key, *value = re.split(r"\s*[=:]\s*|\s+", carried + line, maxsplit=1)
        entries.append((number, key, "".join(value)))
        carried = ""
    return entries


def read_properties(path: Path) -> dict[str, Any]:
    """The keys of BoxSettings that a patlite.properties file gives."""
    fields: dict[str, Any] = {"bands": {}, "contacts": {}}
    entries = _entries(read_text(path, limits.MAX_PROPERTIES_BYTES))
    for number, key, value in entries:
        try:
            if not key.lower().startswith(_PREFIX):
                raise KeyError(key)
            _take_property(fields, key.lower().removeprefix(_PREFIX).split("."), value)
        except KeyError:
            cause = ContactBoxText.UNKNOWN_PROPERTY(key=key[:80])
            raise InputError(cause, source=path, place=DevicesText.AT_LINE(line=number)) from None
        except ValueError as error:
            raise InputError(
                quoted(error), source=path, place=DevicesText.AT_LINE(line=number)
            ) from None
    if not entries:
        raise InputError(ContactBoxText.NO_PROPERTIES(prefix=_PREFIX), source=path)
    if fields.pop("grouped", False):
        log.warning("%s: user.group.flag is ignored: contacts 6-8 each act alone", path)
    return fields


def _take_property(fields: dict[str, Any], key: list[str], value: str) -> None:
    match key:
        case ["equake", band] if band in _BANDS:
            fields["bands"][band] = _levels(value)
        case ["cancel", "lamp", "flag"]:
            fields["cancel_lamps"] = _flag(value)
        case ["user", "group", "flag"]:
            fields["grouped"] = _flag(value)
        case [name, *rest] if name in NAMES:
            number = NAMES.index(name) + 1
            contact = fields["contacts"].setdefault(number, {})
            match rest:
                case ["flag"]:
                    contact["enabled"] = _flag(value)
                case ["cancel", "flag"]:  # the report marks it unused for contacts 1-5
                    contact["on_cancel"] = _flag(value) and number in USERS
                case [band, "flag"] if band in _BANDS:
                    # Once a file names a band of a contact, only those that it turns on count.
                    others = [each for each in contact.get("bands", []) if each != band]
                    contact["bands"] = others + [band] * _flag(value)
                case ["relaytime"]:
                    contact["seconds"] = _seconds(value)
                case ["continuitytime"]:
                    contact["linger_s"] = _seconds(value)
                case ["beforecontrolflag"]:
                    contact["once"] = _flag(value)
                case _:
                    raise KeyError(key)
        case _:
            raise KeyError(key)
