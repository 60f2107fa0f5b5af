"""A place to be warned: a plant, an office, a building site."""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from noroshi.reports.model import JST
from noroshi.settings import Settings
from noroshi.shaking.attenuation import DEFAULT_ARV400, arv400_from_arv700, arv400_from_avs30
from noroshi.sites.device_address import read_device_address
from noroshi.sites.limits import MAX_NAME_CHARS
from noroshi.tables.spelling import plain
from noroshi.wording.sites import SitesText

# What the output is called whose address is in a site's own row.
OWN_DEVICE = "device"

NO_TSUNAMI_REGION = ("none", "なし")

# Wide enough for any real ground, and narrow enough to catch a figure in the wrong column.
GROUND_RANGES = {"arv400": (0.1, 10.0), "arv700": (0.1, 15.0), "avs30": (30.0, 5000.0)}


def _whole_number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def one_or_many(value: object) -> object:
    """Let `groups = "a"` stand for `groups = ["a"]`."""
    return (value,) if isinstance(value, str | int) else value


Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=MAX_NAME_CHARS)]
Name = Annotated[Text, StringConstraints(min_length=1), BeforeValidator(_whole_number_as_text)]
Names = Annotated[tuple[Name, ...], BeforeValidator(one_or_many)]

_DAY = re.compile(r"(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})日?(?:[ T]0?0:00(?::00)?)?")


def _ground(kind: str, description: str) -> float | None:
    low, high = GROUND_RANGES[kind]
    return Field(None, ge=low, le=high, description=description)


def as_identifier(text: str) -> str:
    """A code typed in full width becomes the code; a name in Japanese stays as it is written."""
    return narrow if (narrow := plain(text)).isascii() else text.strip()


class Site(Settings):
    id: Name = Field(description="What rules, outputs and terminals call the site.")
    name: Text = Field("", description="What people call it.")
    lat: float = Field(ge=-90, le=90, description="Degrees north, in the world datum.")
    lon: float = Field(ge=-180, le=180, description="Degrees east.")
    arv400: float | None = _ground("arv400", "Amplification over 400 m/s rock, as in J-SHIS.")
    arv700: float | None = _ground("arv700", "Amplification over 700 m/s rock, as JMA has it.")
    avs30: float | None = _ground("avs30", "Mean S-wave velocity of the top 30 m, in m/s.")
    groups: Names = Field((), description="Sites of a group see each other's figures.")
    organisation: Text = Field("", description="Who owns the site.")
    quake_region: Name | None = Field(
        None, description="JMA's earthquake region code, if not the one at this position."
    )
    tsunami_regions: Names | None = Field(
        None, description="JMA's tsunami region codes, if not those of the municipality."
    )
    ends: date | None = Field(None, description="The last day, in Japan, on which it is warned.")
    jma_drills: bool = Field(False, description="Whether JMA's drill telegrams reach the site.")
    rules: Names = Field((), description="Rules that apply here, besides those that name the site.")
    device: Text = Field("", description="The site's own device, as KIND://HOST:PORT.")
    device_drills: bool = Field(False, description="Whether drills may drive that device.")

    @field_validator("ends", mode="before")
    @classmethod
    def _day_as_people_write_it(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        text = unicodedata.normalize("NFKC", value).strip()
        if re.fullmatch("[4-7][0-9]{4}", text):  # a spreadsheet's count of days
            return date(1899, 12, 30) + timedelta(int(text))
        day = _DAY.fullmatch(text)
        if day is None:
            raise ValueError(SitesText.BAD_LAST_DAY())
        return date(*map(int, day.groups()))

    @field_validator("device")
    @classmethod
    def _readable_address(cls, address: str) -> str:
        if address:
            read_device_address(address)
        return address

    @field_validator("tsunami_regions")
    @classmethod
    def _none_means_inland(cls, codes: tuple[str, ...] | None) -> tuple[str, ...] | None:
        inland = codes and codes[0].lower() in NO_TSUNAMI_REGION and len(codes) == 1
        return () if inland else codes

    @model_validator(mode="after")
    def _one_kind_of_ground(self) -> Self:
        if (self.arv400, self.arv700, self.avs30).count(None) < 2:
            raise ValueError(SitesText.SEVERAL_GROUNDS())
        return self

    @property
    def has_ground(self) -> bool:
        return (self.arv400, self.arv700, self.avs30).count(None) < 3

    @property
    def amplification(self) -> float:
        """ARV400, from whichever figure was given."""
        if self.arv700 is not None:
            return arv400_from_arv700(self.arv700)
        if self.avs30 is not None:
            return arv400_from_avs30(self.avs30)
        return DEFAULT_ARV400 if self.arv400 is None else self.arv400

    @property
    def ends_at(self) -> float:
        """The midnight that closes the last day, in Unix seconds."""
        if self.ends is None:
            return math.inf
        return datetime.combine(self.ends, time(), JST).timestamp() + timedelta(1).total_seconds()

    def device_output(self) -> dict[str, object] | None:
        """The settings of the output that `device` stands for, as in an `[[outputs]]` table."""
        if not self.device:
            return None
        own = {"name": OWN_DEVICE, "site": self.id, "drills": self.device_drills}
        return read_device_address(self.device) | own
