"""Areas that a town names beforehand, such as its inundation zone."""

import secrets
from collections.abc import Sequence

import shapely

from noroshi.broadcast.pages import paginate
from noroshi.console.messages.area import AreaPart, PartKind
from noroshi.console.messages.evacuation import Disaster
from noroshi.errors import InputError
from noroshi.places.districts import pack_shape, unpack_shape
from noroshi.places.limits import MAX_AREA_NAME_CHARACTERS, MAX_AREAS_A_MUNICIPALITY
from noroshi.store.records import Change, Record, Snapshot
from noroshi.store.refusals import Conflict, Invalid
from noroshi.tables.spelling import folded
from noroshi.wording.districts import DistrictText


class SavedArea(Record):
    KIND = "area"

    part: AreaPart
    hazard: Disaster | None = None  # what it is prepared for
    made_of: tuple[str, ...] = ()  # the names of its parts, or of its file
    by: str
    at: float

    @property
    def key(self) -> str:
        return self.part.id

    @property
    def municipalities(self) -> tuple[str, ...]:
        return tuple(sorted({*self.part.whole, *self.part.partly}))


def joined_part(parts: Sequence[AreaPart]) -> AreaPart:
    """Several as one, which has yet to be named. It blocks."""
    shapes = [unpack_shape(part.shape) for part in parts if part.shape]
    return AreaPart(
        kind=PartKind.SAVED,
        id=secrets.token_hex(6),
        name="",
        whole=tuple(sorted({code for part in parts for code in part.whole})),
        partly=tuple(sorted({code for part in parts for code in part.partly})),
        shape=pack_shape(shapely.union_all(shapes)) if shapes else "",
    )


def sendable_name(name: str) -> str:
    name = " ".join(name.split())
    try:
        paginate(name)
    except InputError:
        name = ""
    if not 0 < len(name) <= MAX_AREA_NAME_CHARACTERS:
        raise Invalid("bad_name", DistrictText.BAD_NAME(most=MAX_AREA_NAME_CHARACTERS), "name")
    return name


def areas_within(snapshot: Snapshot, codes: Sequence[str] | None) -> list[SavedArea]:
    """Those that lie wholly in these municipalities, or all; oldest first."""
    every = sorted(snapshot.all(SavedArea).values(), key=lambda area: area.at)
    return [a for a in every if codes is None or set(codes).issuperset(a.municipalities)]


def save_area(
    change: Change, part: AreaPart, name: str, hazard: Disaster | None, made_of: Sequence[str]
) -> SavedArea:
    """Keeps a new area, or gives another name or hazard to the one with this part's id."""
    earlier = change.before.get(SavedArea, part.id)
    area = SavedArea(
        part=part.model_copy(update={"name": sendable_name(name)}),
        hazard=hazard,
        made_of=tuple(filter(None, made_of)),
        by=change.actor.name,
        at=earlier.at if earlier else change.now,
    )
    beside = [
        other
        for other in change.before.all(SavedArea).values()
        if other.key != area.key and not set(other.municipalities).isdisjoint(area.municipalities)
    ]
    if any(folded(other.part.name) == folded(area.part.name) for other in beside):
        raise Conflict("exists", DistrictText.NAME_TAKEN(name=area.part.name), "name")
    for code in area.municipalities:
        if sum(code in other.municipalities for other in beside) >= MAX_AREAS_A_MUNICIPALITY:
            raise Conflict("too_many", DistrictText.TOO_MANY_AREAS(most=MAX_AREAS_A_MUNICIPALITY))
    change.audit("area.save", area.part.name, municipalities=area.municipalities)
    return change.put(area)


def delete_area(change: Change, area: SavedArea) -> None:
    change.audit("area.delete", area.part.name, municipalities=area.municipalities)
    change.delete(area)
