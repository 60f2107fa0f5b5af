"""Evacuation orders, and the areas of what towns have on the air, as the API gives them."""

import time
from collections.abc import Iterator
from typing import TypedDict

import shapely
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.messages.area import Extent, PartKind, Point
from noroshi.console.messages.evacuation import (
    AlertLevel,
    Disaster,
    EvacuationOrder,
    OrderAction,
    OrderChange,
    can_retract,
    standing_orders,
)
from noroshi.console.messages.order_texts import (
    districts_left_out,
    level_name,
    names_a_level,
    order_name,
)
from noroshi.console.messages.phone_notes import PhoneNote, note_of
from noroshi.console.messages.town_message import Content, MessageStatus, TownMessage, status_of
from noroshi.console.replies import Reply
from noroshi.places.polygon_files import valid_polygons
from noroshi.store.records import Snapshot
from noroshi.wording.evacuation import EvacuationText

# In degrees. Neighbouring districts' outlines, each simplified, cross by less than this.
_BORDER = 0.0001


class ExtentView(Reply):
    municipalities: list[str] = Field(description="Whole or in part.")
    whole: list[str]
    rings: list[list[Point]] = Field(description="The rest: outer rings and holes, even-odd.")
    places: list[str] = Field(description="The names of its districts and saved areas.")
    people: int

    @classmethod
    def of_extent(cls, extent: Extent) -> "ExtentView":
        return cls.of(extent, rings=[*extent.outline, *extent.holes])


class OrderLevel(Reply):
    hazard: Disaster
    level: AlertLevel
    name_ja: str
    name_en: str
    tone: str = Field(description="The pages' name for its official colour.")


class OrderChangeView(OrderLevel):
    action: OrderAction
    id: str | None = Field(description="The order. A preview of a new one has none.")
    revision: int = Field(description="Of the order, as this was written for it.")
    lifted: list[str] = Field(description="The parts' keys, where only some are lifted.")
    stands: bool = Field(description="Some of the order stands after it.")
    can_retract: bool = Field(description="It is the order's last step.")


class OrderStepView(OrderLevel):
    action: OrderAction
    message: str
    by: str
    at: float
    people: int = Field(description="Under the order after this step.")
    stands: bool


class PartView(Reply):
    key: str
    kind: PartKind
    name: str


class OrderView(OrderLevel, ExtentView):
    """The area is where it stands, or where it last stood."""

    id: str
    standing: bool
    drill: bool
    exercise: bool
    lab: bool
    issued: float
    revision: int
    message: str = Field(description="Its latest message.")
    parts: list[PartView]
    steps: list[OrderStepView]
    yours: bool = Field(description="You may write its next message.")
    waiting: list[str] = Field(description="Messages that will change it, awaiting approval.")


class MessageArea(ExtentView):
    key: str
    id: str
    drill: bool
    exercise: bool


class TownAreasView(Reply):
    messages: list[MessageArea]
    orders: list[OrderView]


class _LevelFields(TypedDict):
    hazard: Disaster
    level: AlertLevel
    name_ja: str
    name_en: str
    tone: str


def _level(hazard: Disaster, level: AlertLevel) -> _LevelFields:
    ja, en = order_name(hazard, level)
    return {
        "hazard": hazard,
        "level": level,
        "name_ja": ja,
        "name_en": en,
        "tone": f"order-{level}",
    }


def change_view(
    snapshot: Snapshot, asked: OrderChange, message: TownMessage | None
) -> OrderChangeView:
    number = message.order_id if message else asked.order or None
    order = snapshot.get(EvacuationOrder, number or "")
    return OrderChangeView.of(
        asked,
        **_level(asked.hazard, asked.after.level),
        id=number,
        stands=bool(asked.after.parts),
        can_retract=bool(order and message and can_retract(order, message.id)),
    )


def order_view(caller: Caller, order: EvacuationOrder) -> OrderView:
    snapshot, now = caller.console.store.snapshot, time.time()
    yours = caller.account.profile.speaks_for(order.last_extent.municipalities)
    messages = snapshot.all(TownMessage).values() if yours and order.state.extent else ()
    steps = [
        OrderStepView.of(
            step,
            **_level(order.hazard, step.state.level),
            people=step.state.extent.people if step.state.extent else 0,
            stands=step.state.extent is not None,
        )
        for step in order.steps
    ]
    return OrderView.of(
        ExtentView.of_extent(order.last_extent),
        **_level(order.hazard, order.state.level),
        **dict(order.mode),
        id=order.id,
        standing=order.state.extent is not None,
        issued=order.steps[0].at,
        revision=len(order.steps),
        message=order.steps[-1].message,
        parts=order.state.parts,
        steps=steps,
        yours=yours and Scope.DRAFT in caller.scopes,
        waiting=[
            each.id
            for each in messages
            if (asked := each.content.order)
            and (asked.order, asked.revision) == (order.id, len(order.steps))
            and status_of(snapshot, each, now) is MessageStatus.PENDING
        ],
    )


def order_list(caller: Caller, *, standing: bool, mine: bool) -> list[OrderView]:
    """What was rehearsed on a lab node does not stand once that node runs for real."""
    own = set(caller.account.profile.municipalities)
    found = [
        order
        for order in caller.console.store.snapshot.all(EvacuationOrder).values()
        if order.mode.lab == caller.console.lab
        and (order.state.extent or not standing)
        and not (mine and own.isdisjoint(order.last_extent.municipalities))
    ]
    found.sort(key=lambda o: (o.mode.drill, o.mode.exercise, -o.state.level, -o.steps[-1].at))
    return [order_view(caller, order) for order in found]


def town_areas(caller: Caller) -> TownAreasView:
    snapshot, now = caller.console.store.snapshot, time.time()
    on_air = [
        MessageArea.of(
            ExtentView.of_extent(each.content.reach),
            key=each.air_key,
            id=each.id,
            drill=each.content.drill,
            exercise=each.content.exercise,
        )
        for each in snapshot.all(TownMessage).values()
        if status_of(snapshot, each, now) is MessageStatus.APPROVED
    ]
    return TownAreasView(messages=on_air, orders=order_list(caller, standing=True, mine=False))


def _land(extent: Extent) -> BaseGeometry:
    outer, holes = (
        valid_polygons(shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings]))
        for rings in (extent.outline, extent.holes)
    )
    return outer.difference(holes)


def _overlap(one: Extent, other: Extent) -> bool:
    shared = set(one.municipalities).intersection(other.municipalities)
    if not shared.isdisjoint([*one.whole, *other.whole]):
        return True
    return bool(shared) and not _land(one).intersection(_land(other)).buffer(-_BORDER).is_empty


def order_notes(snapshot: Snapshot, content: Content, *, lab: bool) -> Iterator[PhoneNote]:
    asked = content.order
    if content.is_correction:
        return
    if asked is None:
        if names_a_level(content.text.strip().partition("\n")[0][:20]):
            yield note_of(EvacuationText.NOT_AN_ORDER(), minor=True)
        return
    lifting = asked.action is OrderAction.LIFT
    if (name := "解除" if lifting else level_name(asked.after.level)) not in content.text:
        yield note_of(EvacuationText.OTHER_NAME(name=name))
    if unnamed := districts_left_out(content.text):
        yield note_of(EvacuationText.UNNAMED(count=unnamed))
    standing = standing_orders(snapshot, content.mode(lab=lab))
    extents = [order.last_extent for order in standing if order.id != asked.order]
    if lifting and asked.after.extent:
        extents.append(asked.after.extent)
    if any(_overlap(extent, content.reach) for extent in extents):
        yield note_of(EvacuationText.STILL_STANDS() if lifting else EvacuationText.OVERLAPS())
