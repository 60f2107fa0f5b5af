"""An evacuation order, which stands from the approval that issues it to the one that lifts it.

Only an approved message changes an order. The end of that message's time on the air does not.
"""

from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict

from noroshi.console.messages.area import AreaPart, Extent
from noroshi.store.records import DAY_S, Change, Record, Snapshot
from noroshi.store.refusals import Conflict, Refusal
from noroshi.wording.evacuation import EvacuationText

# A lifted order is kept as long as its messages.
KEPT_S = 400 * DAY_S

AlertLevel = Literal[3, 4, 5]


class Disaster(StrEnum):
    TSUNAMI = "tsunami"
    FLOOD = "flood"
    LANDSLIDE = "landslide"
    STORM_SURGE = "storm_surge"
    ERUPTION = "eruption"
    FIRE = "fire"


class OrderAction(StrEnum):
    ISSUE = "issue"
    RAISE = "raise"
    LOWER = "lower"
    WIDEN = "widen"
    REPEAT = "repeat"
    LIFT = "lift"
    RETRACT = "retract"  # a correction that undoes the last step
    REWORD = "reword"  # a correction that leaves the order as it is


class OrderState(BaseModel):
    model_config = ConfigDict(frozen=True)

    level: AlertLevel
    parts: tuple[AreaPart, ...] = ()
    extent: Extent | None = None  # None: nothing stands


class OrderChange(BaseModel):
    """What a message will do to an order once it is approved."""

    model_config = ConfigDict(frozen=True)

    action: OrderAction
    order: str = ""  # an order that is being issued takes its message's id
    revision: int = 0  # of the order that it was written for
    hazard: Disaster
    after: OrderState
    lifted: tuple[str, ...] = ()  # the keys of the parts, where only some are lifted


class OrderStep(BaseModel):
    model_config = ConfigDict(frozen=True)

    action: OrderAction
    message: str
    by: str
    at: float
    state: OrderState


class OrderMode(BaseModel):
    """Orders of different modes have nothing to do with each other."""

    model_config = ConfigDict(frozen=True)

    drill: bool
    exercise: bool
    lab: bool


class EvacuationOrder(Record):
    KIND = "order"

    id: str
    hazard: Disaster
    mode: OrderMode
    steps: tuple[OrderStep, ...]

    @property
    def key(self) -> str:
        return self.id

    @property
    def state(self) -> OrderState:
        return self.steps[-1].state

    @property
    def last_extent(self) -> Extent:
        """Where it stands, or where it last stood."""
        return next(step.state.extent for step in reversed(self.steps) if step.state.extent)

    @property
    def forget_at(self) -> float | None:
        return None if self.state.extent else self.steps[-1].at + KEPT_S


def standing_orders(snapshot: Snapshot, mode: OrderMode) -> list[EvacuationOrder]:
    return [o for o in snapshot.all(EvacuationOrder).values() if o.state.extent and o.mode == mode]


def order_obstacle(snapshot: Snapshot, asked: OrderChange, mode: OrderMode) -> Refusal | None:
    """Why this change no longer fits the orders as they stand, if anything."""
    if asked.action is OrderAction.ISSUE:
        wanted = (asked.hazard, asked.after.level, {part.key for part in asked.after.parts})
        for other in standing_orders(snapshot, mode):
            if (other.hazard, other.state.level, {p.key for p in other.state.parts}) == wanted:
                return Conflict("order_stands", EvacuationText.ALREADY_STANDS())
    else:
        order = snapshot.get(EvacuationOrder, asked.order)
        if order is None or len(order.steps) != asked.revision or order.mode != mode:
            return Conflict("order_changed", EvacuationText.CHANGED())
    return None


def apply_to_order(change: Change, asked: OrderChange, message: str, mode: OrderMode) -> None:
    if asked.action is OrderAction.REWORD:
        return
    number = asked.order or message
    earlier = change.before.get(EvacuationOrder, number)
    step = OrderStep(
        action=asked.action, message=message, by=change.actor.name, at=change.now, state=asked.after
    )
    steps = (*earlier.steps, step) if earlier else (step,)
    change.put(EvacuationOrder(id=number, hazard=asked.hazard, mode=mode, steps=steps))


def correction_to(
    snapshot: Snapshot, wrong: OrderChange, message: str, *, retract: bool
) -> OrderChange | None:
    """What the correction of an order's message does. Only the last step can be undone."""
    number = wrong.order or message
    if (order := snapshot.get(EvacuationOrder, number)) is None:
        return None
    action, after = OrderAction.REWORD, order.state
    if retract and can_retract(order, message):
        action = OrderAction.RETRACT
        after = order.steps[-2].state if order.steps[:-1] else OrderState(level=after.level)
    return OrderChange(
        action=action, order=number, revision=len(order.steps), hazard=order.hazard, after=after
    )


def can_retract(order: EvacuationOrder, message: str) -> bool:
    last = order.steps[-1]
    return last.message == message and last.action is not OrderAction.RETRACT
