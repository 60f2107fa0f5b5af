"""Works out what an officer's request would do to an evacuation order, and where that is told."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from noroshi.console.forms import Form
from noroshi.console.messages.area import AreaPart
from noroshi.console.messages.area_parts import Code, OwnLand
from noroshi.console.messages.evacuation import (
    AlertLevel,
    Disaster,
    EvacuationOrder,
    OrderAction,
    OrderChange,
    OrderMode,
    OrderState,
)
from noroshi.console.messages.reach import effective, extent_of
from noroshi.store.refusals import Conflict, Forbidden, Invalid, Missing
from noroshi.wording.console import MessageText
from noroshi.wording.evacuation import EvacuationText


class OrderForm(Form):
    """`issue` and `widen` take the message's area. The others go to the order's own."""

    action: Literal["issue", "raise", "lower", "widen", "repeat", "lift"]
    order: Code = Field("", description="The standing order, except for `issue`.")
    revision: int | None = Field(None, description="Refuse if the order has changed since this.")
    hazard: Disaster | None = Field(None, description="For `issue`.")
    level: AlertLevel | None = Field(
        None, description="For `issue`, `raise` and `lower`. A tsunami's is always 4."
    )
    parts: list[Code] = Field([], max_length=5000, description="To `lift` only these, by key.")


@dataclass(frozen=True)
class OrderPlan:
    action: OrderAction
    order: EvacuationOrder | None
    hazard: Disaster
    level: AlertLevel
    told: Sequence[AreaPart]  # where the message goes
    standing: Sequence[AreaPart]  # afterwards
    added: Sequence[AreaPart] = ()

    def change(self, own: OwnLand) -> OrderChange:
        """It blocks."""
        extent = extent_of(own, self.standing) if self.standing else None
        in_part = self.action is OrderAction.LIFT and self.standing
        return OrderChange(
            action=self.action,
            order=self.order.id if self.order else "",
            revision=len(self.order.steps) if self.order else 0,
            hazard=self.hazard,
            after=OrderState(level=self.level, parts=tuple(self.standing), extent=extent),
            lifted=tuple(part.key for part in self.told) if in_part else (),
        )


def _level(hazard: Disaster, level: AlertLevel | None) -> AlertLevel:
    if hazard is Disaster.TSUNAMI:
        if level not in (None, 4):
            raise Invalid("level", EvacuationText.TSUNAMI_LEVEL(), "order.level")
        return 4
    if level is None:
        raise Invalid("level", EvacuationText.NEEDS_LEVEL(), "order.level")
    return level


def _standing(own: OwnLand, form: OrderForm, mode: OrderMode) -> EvacuationOrder:
    if (order := own.snapshot.get(EvacuationOrder, form.order)) is None:
        raise Missing(EvacuationText.NO_SUCH_ORDER())
    if not set(own.codes).issuperset(order.last_extent.municipalities):
        raise Forbidden("not_your_area", MessageText.NOT_YOUR_AREA())
    if order.mode != mode:
        raise Conflict("drill_is_fixed", MessageText.DRILL_IS_FIXED())
    if not order.state.extent or form.revision not in (None, len(order.steps)):
        raise Conflict("order_changed", EvacuationText.CHANGED())
    return order


def plan_order(
    own: OwnLand, form: OrderForm, mode: OrderMode, chosen: Sequence[AreaPart]
) -> OrderPlan:
    action = OrderAction(form.action)
    if action is OrderAction.ISSUE:
        if form.hazard is None:
            raise Invalid("hazard", EvacuationText.NEEDS_HAZARD(), "order.hazard")
        level = _level(form.hazard, form.level)
        return OrderPlan(action, None, form.hazard, level, chosen, effective(chosen))
    order = _standing(own, form, mode)
    hazard, level, parts = order.hazard, order.state.level, order.state.parts
    keys = {part.key for part in parts}
    if action is OrderAction.WIDEN:
        wider = effective([*parts, *chosen])
        added = [part for part in wider if part.key not in keys]
        if chosen and not added:
            raise Invalid("nothing_added", EvacuationText.NOTHING_ADDED())
        return OrderPlan(action, order, hazard, level, wider if added else (), wider, added)
    if chosen:
        raise Invalid("area_is_fixed", EvacuationText.AREA_IS_FIXED())
    if action is OrderAction.LIFT:
        if not keys.issuperset(form.parts):
            raise Conflict("order_changed", EvacuationText.CHANGED())
        lifted = set(form.parts) or keys
        told, rest = (
            [p for p in parts if p.key in lifted],
            [p for p in parts if p.key not in lifted],
        )
        return OrderPlan(action, order, hazard, level, told, rest)
    if action is not OrderAction.REPEAT:
        earlier, level = level, _level(hazard, form.level)
        if level == earlier or (level > earlier) != (action is OrderAction.RAISE):
            raise Invalid("level", EvacuationText.WRONG_LEVEL(level=earlier), "order.level")
    return OrderPlan(action, order, hazard, level, parts, parts)
