"""Where a town's message goes: the parts that were chosen, and the land and people in them."""

from enum import StrEnum

from pydantic import BaseModel, ConfigDict

from noroshi.console.districts.people import Residents

Point = tuple[float, float]  # latitude, longitude
Rings = tuple[tuple[Point, ...], ...]


class PartKind(StrEnum):
    MUNICIPALITY = "municipality"
    DISTRICT = "district"
    SAVED = "saved"
    DRAWING = "drawing"


class AreaPart(BaseModel):
    """One thing that an officer chose. It keeps its own shape, so that an order can still be
    lifted after the saved area has been deleted, or the districts imported again."""

    model_config = ConfigDict(frozen=True)

    kind: PartKind
    id: str
    name: str  # in Japanese; a drawing may have none
    whole: tuple[str, ...] = ()  # municipalities
    partly: tuple[str, ...] = ()  # the municipalities in which its shape lies
    shape: str = ""  # as `pack_shape` writes it
    clipped: bool = False

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.id}"


class AreaChoice(BaseModel):
    """What was asked for by name, so that it can be edited."""

    model_config = ConfigDict(frozen=True)

    municipalities: tuple[str, ...] = ()
    districts: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()
    drawing_name: str = ""


class Extent(BaseModel):
    """The land and the people that are meant."""

    model_config = ConfigDict(frozen=True)

    municipalities: tuple[str, ...]  # whole or in part
    whole: tuple[str, ...]
    outline: Rings = ()  # of what is not a whole municipality
    holes: Rings = ()
    places: tuple[str, ...] = ()  # the names of those parts
    people: int
    meant: tuple[Residents, ...] = ()  # an earlier release stored none


class MessageReach(Extent):
    """An extent with the cells that ring for it."""

    cells: tuple[int, ...] | None = None  # identities, unless it is whole municipalities
    cell_count: int
    clipped: bool = False
    neighbours: tuple[str, ...] = ()  # other municipalities that these cells also serve
    unserved: tuple[str, ...] = ()  # asked for, and with no cell
    networks: tuple[str, ...] = ()  # the cells' PLMNs; an earlier release stored none
    spill: tuple[Residents, ...] | None = None  # ring, and are not meant; likewise
    out_of_range: tuple[str, ...] = ()  # parts with a piece beyond every cell's stated range
    also_whole: tuple[str, ...] = ()  # municipalities chosen both whole and in part
