"""The kinds of value from which a scenario's sections are built."""

import unicodedata
from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noroshi.settings import Settings
from noroshi.simulation.limits import MAX_STEPS
from noroshi.wording.simulation import SimulationText

Strategy = Literal["etws", "one_hop", "epidemic", "geocast", "geocast_replan"]

_Item = TypeVar("_Item")


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


def _code(value: object) -> object:
    return unicodedata.normalize("NFKC", str(value)).strip() if type(value) in (str, int) else value


def _on_earth(point: tuple[float, float]) -> tuple[float, float]:
    if abs(point[0]) > 85 or abs(point[1]) > 180:
        raise ValueError(SimulationText.BAD_POINT())
    return point


def check_whole(shares: Iterable[float]) -> None:
    if (listed := list(shares)) and abs(sum(listed) - 1) > 0.011:  # thirds may be typed as 0.33
        raise ValueError(SimulationText.SHARES_NOT_WHOLE(total=sum(listed)))


Several = Annotated[tuple[_Item, ...], BeforeValidator(_listed)]
Code = Annotated[str, BeforeValidator(_code)]
Point = Annotated[tuple[float, float], AfterValidator(_on_earth)]
Share = Annotated[float, Field(ge=0, le=1)]
Delay = Annotated[float, Field(ge=0, le=MAX_STEPS)]


class DepartureShare(Settings):
    share: Share = Field(description="Of the people.")
    delay_s: Delay | Literal["never"] = Field(description="From the alert until they set out.")


def _whole(departures: tuple[DepartureShare, ...]) -> tuple[DepartureShare, ...]:
    check_whole(each.share for each in departures)
    return departures


Departures = Annotated[tuple[DepartureShare, ...], AfterValidator(_whole)]


class Section(Settings):
    """A part of the town that comes from one of several sources."""

    sources: ClassVar[tuple[str, ...]] = ()
    needs_source: ClassVar[bool] = True
    # Pairs of keys that say the same thing: one value for everybody, or a list of shares.
    alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()

    @classmethod
    def rivals(cls, name: str) -> tuple[str, ...]:
        """The keys whose place this one takes."""
        return next((keys for keys in (cls.sources, *cls.alternatives) if name in keys), ())

    @property
    def has_source(self) -> bool:
        return any(getattr(self, name) for name in self.sources)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in self.sources if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(SimulationText.SEVERAL_SOURCES(keys=given[:-1], last=given[-1]))
        if self.needs_source and not given:
            raise ValueError(SimulationText.NO_SOURCE(keys=list(self.sources)))
        for single, shares in self.alternatives:
            if single in self.model_fields_set and getattr(self, shares):
                raise ValueError(SimulationText.SEVERAL_SOURCES(keys=[single], last=shares))
        return self
