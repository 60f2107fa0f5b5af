"""A town's message, from draft to the air: who may move it, and when.

Approval is the act that sends. It names the version that the approver read, so any edit voids it.
A stop is a record of its own that nothing undoes, so a node can make one with the store down.
"""

from collections.abc import Iterator
from enum import StrEnum

from pydantic import BaseModel, ConfigDict
from pydantic_core import CoreSchema, core_schema

from noroshi.broadcast.compose import TownOrder, shown_text
from noroshi.broadcast.pages import paginate
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S, SLOTS
from noroshi.console.accounts.account import Account
from noroshi.console.messages.area import AreaChoice, MessageReach, Point
from noroshi.console.messages.evacuation import (
    KEPT_S,
    OrderAction,
    OrderChange,
    OrderMode,
    apply_to_order,
    order_obstacle,
)
from noroshi.store.records import DAY_S, Change, Record, Snapshot
from noroshi.store.refusals import Conflict, Forbidden, Invalid, Missing, Refusal
from noroshi.tables.spelling import plain
from noroshi.wording.console import MessageText, MissingText

# What an approver types to send a live message.
CONFIRMATIONS = ("本番", "LIVE")
# An order that has waited this long for its second person may no longer be true.
APPROVAL_WINDOW_S = 3600.0
CORRECTION = "correction"  # the template that marks one


class MessageStatus(StrEnum):
    DRAFT = "draft"
    PENDING = "pending"
    LAPSED = "lapsed"
    APPROVED = "approved"
    ENDED = "ended"
    STOPPED = "stopped"
    WITHDRAWN = "withdrawn"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        # "Status" is its released id in OpenAPI.
        return core_schema.enum_schema(cls, list(cls), sub_type="str", ref="Status")

    @classmethod
    def __get_pydantic_json_schema__(cls, *_: object) -> dict[str, object]:
        return {"enum": [each.value for each in cls], "title": "Status", "type": "string"}


class Move(StrEnum):
    EDIT = "edit"
    SUBMIT = "submit"
    REJECT = "reject"
    APPROVE = "approve"
    STOP = "stop"
    CORRECT = "correct"


# Time alone takes pending to lapsed, and approved to ended. A correction is a new message.
MOVES: dict[MessageStatus, dict[Move, MessageStatus]] = {
    MessageStatus.DRAFT: {
        Move.EDIT: MessageStatus.DRAFT,
        Move.SUBMIT: MessageStatus.PENDING,
        Move.STOP: MessageStatus.WITHDRAWN,
    },
    MessageStatus.PENDING: {
        Move.EDIT: MessageStatus.DRAFT,
        Move.REJECT: MessageStatus.DRAFT,
        Move.APPROVE: MessageStatus.APPROVED,
        Move.STOP: MessageStatus.WITHDRAWN,
    },
    MessageStatus.LAPSED: {
        Move.EDIT: MessageStatus.DRAFT,
        Move.SUBMIT: MessageStatus.PENDING,
        Move.STOP: MessageStatus.WITHDRAWN,
    },
    MessageStatus.APPROVED: {Move.STOP: MessageStatus.STOPPED, Move.CORRECT: MessageStatus.STOPPED},
    MessageStatus.ENDED: {Move.CORRECT: MessageStatus.ENDED},
    MessageStatus.STOPPED: {Move.CORRECT: MessageStatus.STOPPED},
    MessageStatus.WITHDRAWN: {},
}


class Content(BaseModel):
    model_config = ConfigDict(frozen=True)

    text: str
    drill: bool
    duration_s: int
    template: str = ""
    polygons: tuple[tuple[Point, ...], ...] = ()
    circles: tuple[tuple[float, float, float], ...] = ()  # and the radius in km
    reach: MessageReach
    not_after: float | None = None  # a CAP alert's `expires`
    # An earlier release stored none of these.
    exercise: bool = False  # it rings the public's phones, and says that it is a drill
    chosen: AreaChoice | None = None
    order: OrderChange | None = None
    sender: str = ""  # how its body signs, in Japanese

    @property
    def is_correction(self) -> bool:
        return self.template == CORRECTION

    def mode(self, *, lab: bool) -> OrderMode:
        return OrderMode(drill=self.drill, exercise=self.exercise, lab=lab)

    def rings_like(self, other: "Content") -> bool:
        mine, theirs = self.reach, other.reach
        same_area = (mine.municipalities, mine.cells) == (theirs.municipalities, theirs.cells)
        return same_area and (self.text, self.drill) == (other.text, other.drill)


class Step(BaseModel):
    move: str
    by: str
    at: float
    note: str = ""


class Approval(BaseModel):
    by: str
    at: float
    serial: int
    expires: float
    alone: bool  # under a waiver, with no second person
    lab: bool | None = None  # sent to emulated phones; an earlier release did not say


class TownMessage(Record):
    KIND = "message"

    id: str
    version: int = 1
    content: Content
    authors: tuple[str, ...]  # all who wrote or submitted it; none of them is a second person
    submitted: Step | None = None
    approval: Approval | None = None
    steps: tuple[Step, ...]
    request: str = ""  # a digest of what created it, to tell a repeat from a reused key
    replaces: tuple[str, ...] = ()
    cap: tuple[tuple[str, str], ...] = ()  # the senders and identifiers under which it came

    @property
    def key(self) -> str:
        return self.id

    @property
    def air_key(self) -> str:
        return f"town-{self.id}"

    @property
    def order_id(self) -> str | None:
        return (self.content.order.order or self.id) if self.content.order else None

    @property
    def forget_at(self) -> float:
        return self.steps[-1].at + KEPT_S

    @property
    def lapses(self) -> float | None:
        if self.submitted is None or self.approval:
            return None
        window = self.submitted.at + APPROVAL_WINDOW_S
        return min(window, self.content.not_after or window)


class Stop(Record):
    KIND = "stop"

    air_key: str  # of a town's message, or of an automatic warning
    by: str
    at: float

    @property
    def key(self) -> str:
        return self.air_key

    @property
    def forget_at(self) -> float:
        return self.at + KEPT_S + DAY_S


class Waiver(Record):
    """A municipality that does without the second person."""

    KIND = "waiver"

    municipality: str
    reason: str
    by: str
    at: float

    @property
    def key(self) -> str:
        return self.municipality


def status_of(snapshot: Snapshot, message: TownMessage, now: float) -> MessageStatus:
    if stop := snapshot.get(Stop, message.air_key):
        if message.approval is None:
            return MessageStatus.WITHDRAWN
        return MessageStatus.STOPPED if stop.at < message.approval.expires else MessageStatus.ENDED
    if message.approval:
        return MessageStatus.APPROVED if now < message.approval.expires else MessageStatus.ENDED
    if message.lapses is None:
        return MessageStatus.DRAFT
    return MessageStatus.PENDING if now < message.lapses else MessageStatus.LAPSED


def may_see(account: Account, message: TownMessage) -> bool:
    """What went on the air is public. A draft is seen by the towns that it names."""
    own = account.profile.municipalities
    shared = any(code in own for code in message.content.reach.municipalities)
    return shared or account.profile.oversees or message.approval is not None


def find_message(snapshot: Snapshot, account: Account, number: str) -> TownMessage:
    message = snapshot.get(TownMessage, number)
    if message is None or not may_see(account, message):
        raise Missing(MissingText.NO_SUCH_MESSAGE(name=number))
    return message


def waived(snapshot: Snapshot, reach: MessageReach) -> bool:
    return all(snapshot.get(Waiver, code) for code in reach.municipalities)


def _not_ours() -> Forbidden:
    return Forbidden("not_your_area", MessageText.NOT_YOUR_AREA())


def obstacle(
    snapshot: Snapshot, account: Account, message: TownMessage, move: Move, now: float
) -> Refusal | None:
    """Why this person cannot make this move now, if anything."""
    reach = message.content.reach
    overseer = move is Move.STOP and account.profile.oversees
    if not overseer and not account.profile.speaks_for(reach.municipalities):
        return _not_ours()
    if move not in MOVES[status := status_of(snapshot, message, now)]:
        return Conflict("wrong_status", MessageText.WRONG_STATUS(move=move, status=status))
    if move is Move.APPROVE and account.name in message.authors and not waived(snapshot, reach):
        return Forbidden("second_person", MessageText.SECOND_PERSON())
    return None


def _acting(change: Change) -> Account:
    """The account as it stands in this transaction, not as it stood when the request came."""
    return change.before.all(Account)[change.actor.name]


def _begin(change: Change, number: str, move: Move, version: int | None) -> TownMessage:
    account = _acting(change)
    message = find_message(change.before, account, number)
    if version not in (None, message.version):
        raise Conflict("edited", MessageText.EDITED())
    if refusal := obstacle(change.before, account, message, move, change.now):
        raise refusal
    return message


def _repeated(change: Change, number: str, move: Move, version: int) -> TownMessage | None:
    """The message, if its last step is the very one asked for."""
    account = _acting(change)
    message = find_message(change.before, account, number)
    same = (message.steps[-1].move, message.version) == (move, version)
    ours = account.profile.speaks_for(message.content.reach.municipalities)
    lapsed = status_of(change.before, message, change.now) is MessageStatus.LAPSED
    return message if same and ours and not lapsed else None


def _record(
    change: Change, message: TownMessage, move: str, note: str = "", **update: object
) -> TownMessage:
    step = Step(move=move, by=change.actor.name, at=change.now, note=note)
    message = message.model_copy(update={**update, "steps": (*message.steps, step)})
    content, approval = message.content, message.approval
    change.audit(
        f"message.{move}",
        message.air_key,
        version=message.version,
        drill=content.drill,
        text=content.text,
        municipalities=content.reach.municipalities,
        **({"partial": True} if content.reach.cells is not None else {}),
        **({"places": content.reach.places} if content.reach.places else {}),
        **({"exercise": True} if content.exercise else {}),
        **({"order": content.order.action} if content.order else {}),
        **({"note": note} if note else {}),
        **({"serial": approval.serial, "alone": approval.alone} if approval else {}),
    )
    return change.put(message)


def _check_content(account: Account, content: Content) -> None:
    if not account.profile.speaks_for(content.reach.municipalities):
        raise _not_ours()
    paginate(shown_text(content.text, drill=content.drill))


def create(change: Change, draft: TownMessage, *, submit: bool) -> TownMessage:
    """Keep a new message. A repeated request, which has the same id, gives the first one back."""
    account = _acting(change)
    _check_content(account, draft.content)
    if first := change.before.get(TownMessage, draft.id):
        if first.request != draft.request:
            raise Conflict("key_reused", MessageText.KEY_REUSED())
        return first
    message = _record(change, draft, "create", authors=(account.name,))
    return _submitted(change, message) if submit else message


def _with_actor(change: Change, message: TownMessage) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*message.authors, change.actor.name]))


def _submitted(change: Change, message: TownMessage) -> TownMessage:
    if (message.content.not_after or change.now) < change.now:
        raise Conflict("expired", MessageText.EXPIRED())
    step = Step(move=Move.SUBMIT, by=change.actor.name, at=change.now)
    return _record(
        change, message, Move.SUBMIT, submitted=step, authors=_with_actor(change, message)
    )


def edit(change: Change, number: str, version: int, content: Content) -> TownMessage:
    message = _begin(change, number, Move.EDIT, version)
    _check_content(_acting(change), content)
    if (content.drill, content.exercise) != (message.content.drill, message.content.exercise):
        raise Conflict("drill_is_fixed", MessageText.DRILL_IS_FIXED())
    return _record(
        change,
        message,
        Move.EDIT,
        content=content.model_copy(update={"not_after": message.content.not_after}),
        version=version + 1,
        submitted=None,
        authors=_with_actor(change, message),
    )


def submit(change: Change, number: str, version: int) -> TownMessage:
    return _repeated(change, number, Move.SUBMIT, version) or _submitted(
        change, _begin(change, number, Move.SUBMIT, version)
    )


def reject(change: Change, number: str, version: int, note: str) -> TownMessage:
    if repeat := _repeated(change, number, Move.REJECT, version):
        return repeat
    message = _begin(change, number, Move.REJECT, version)
    return _record(change, message, Move.REJECT, note, submitted=None)


def approve(
    change: Change, number: str, version: int, confirmation: str, *, lab: bool = False
) -> TownMessage:
    if repeat := _repeated(change, number, Move.APPROVE, version):
        return repeat
    message = _begin(change, number, Move.APPROVE, version)
    content, now = message.content, change.now
    if content.drill == (plain(confirmation).upper() in CONFIRMATIONS):
        if content.drill:
            raise Invalid("is_a_drill", MessageText.IS_A_DRILL())
        raise Invalid(
            "confirmation", MessageText.CONFIRMATION(ja=CONFIRMATIONS[0], en=CONFIRMATIONS[1])
        )
    _last_moment_check(change, message)
    approval = Approval(
        by=change.actor.name,
        at=now,
        serial=_free_serial(change.before, now),
        expires=min(now + content.duration_s, content.not_after or float("inf")),
        alone=change.actor.name in message.authors,
        lab=lab,
    )
    _change_order(change, message, lab=lab)
    for replaced in message.replaces:
        if older := change.before.get(TownMessage, replaced):
            stop_key(change, older.air_key)
    return _record(change, message, Move.APPROVE, approval=approval)


def _change_order(change: Change, message: TownMessage, *, lab: bool) -> None:
    """Also stops the order's earlier messages, or one would go on ringing after its lift."""
    if (asked := message.content.order) is None:
        return
    mode = message.content.mode(lab=lab)
    if refusal := order_obstacle(change.before, asked, mode):
        raise refusal
    apply_to_order(change, asked, message.id, mode)
    if asked.action is OrderAction.REWORD:
        return
    for other in change.before.all(TownMessage).values():
        on_air = status_of(change.before, other, change.now) is MessageStatus.APPROVED
        if on_air and other.order_id == message.order_id:
            stop_key(change, other.air_key)


def _last_moment_check(change: Change, message: TownMessage) -> None:
    assert message.submitted
    submitter = change.before.all(Account)[message.submitted.by]
    if not submitter.profile.speaks_for(message.content.reach.municipalities):
        raise Conflict("submitter_gone", MessageText.SUBMITTER_GONE(name=submitter.name))
    for other in change.before.all(TownMessage).values():
        on_air = status_of(change.before, other, change.now) is MessageStatus.APPROVED
        if on_air and other.content.rings_like(message.content):
            raise Conflict("already_on_air", MessageText.ALREADY_ON_AIR())


def _free_serial(snapshot: Snapshot, now: float) -> int:
    held = {
        message.approval.serial
        for message in snapshot.all(TownMessage).values()
        if message.approval and now < message.approval.expires + DUPLICATE_WINDOW_S
    }
    # Starting from the time keeps serials apart even across a store that was begun afresh.
    candidates = ((int(now) + step) % SLOTS for step in range(SLOTS))
    if (serial := next((each for each in candidates if each not in held), None)) is None:
        raise Conflict("no_serial", MessageText.NO_SERIAL())
    return serial


def stop_key(change: Change, air_key: str) -> None:
    if not change.before.get(Stop, air_key):
        change.audit("message.stop", air_key)
        change.put(Stop(air_key=air_key, by=change.actor.name, at=change.now))


def stop(change: Change, number: str) -> TownMessage:
    """Works in every status, and any number of times."""
    account = _acting(change)
    message = find_message(change.before, account, number)
    if not account.profile.oversees and not account.profile.speaks_for(
        message.content.reach.municipalities
    ):
        raise _not_ours()
    stop_key(change, message.air_key)
    return message


def correct(change: Change, number: str, draft: TownMessage) -> TownMessage:
    """Stop a message that was sent, and submit its correction to the same cells."""
    stop_key(change, _begin(change, number, Move.CORRECT, None).air_key)
    return create(change, draft, submit=True)


def add_cap_name(change: Change, message: TownMessage, name: tuple[str, str]) -> None:
    if name not in message.cap:
        change.put(message.model_copy(update={"cap": (*message.cap, name)}))


def orders(snapshot: Snapshot, now: float) -> Iterator[TownOrder]:
    """What every node should have on the air, and what it should have stopped."""
    for message in snapshot.all(TownMessage).values():
        if message.approval and now < message.approval.expires:
            yield TownOrder(
                id=message.id,
                text=message.content.text,
                municipalities=message.content.reach.municipalities,
                serial=message.approval.serial,
                expires=message.approval.expires,
                cells=message.content.reach.cells,
                drill=message.content.drill,
                stopped=snapshot.get(Stop, message.air_key) is not None,
                duration_s=message.content.duration_s,
            )
