"""What a CAP message from a town's own system does here. By itself, none ever rings."""

import re
import time
from typing import Literal, NamedTuple

from pydantic import ValidationError

from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.messages import drafting
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.town_message import Content, MessageStatus, TownMessage
from noroshi.reports.cap.read import CapAlert, CapInfo
from noroshi.settings import validation_cause
from noroshi.store.records import Change, Snapshot
from noroshi.store.refusals import Conflict, Invalid, Missing
from noroshi.tables.spelling import name_key
from noroshi.wording.console import CapIntakeText, MessageText, MissingText
from noroshi.wording.text import CodedText

GEOCODE_SCHEME = "JIS X 0402"
# Another country's six digits could pass for a Japanese code, so the scheme must be named.
_OUR_SCHEMES = re.compile(r"^jis|x0402|^lgcode$|^municipality|市区?町村|地方公共団体")
# How far ahead of our clock a sender's may be.
_CLOCK_SLACK_S = 300.0


class CapIntake(NamedTuple):
    outcome: Literal["submitted", "repeat", "unchanged", "stopped", "recorded"]
    reason: CodedText
    messages: list[TownMessage]


def _infos(alert: CapAlert, *, english: bool) -> list[CapInfo]:
    """Japanese, then English; failing both, the first language given."""
    by_language: dict[str, list[CapInfo]] = {}
    for info in alert.infos:
        by_language.setdefault(info.language.lower().partition("-")[0], []).append(info)
    wanted = ["ja", "en"] if english or "ja" not in by_language else ["ja"]
    chosen = [by_language[code] for code in wanted if code in by_language]
    chosen = chosen or list(by_language.values())[:1]
    if not chosen:
        raise Invalid("invalid", CapIntakeText.NO_INFO())
    areas = [{_parts(info) for info in infos if info.areas} for infos in chosen]
    texts = [{info.text for info in infos} for infos in chosen]
    if any(len(each) > 1 for each in texts) or any(a and a != max(areas, key=len) for a in areas):
        raise Invalid("invalid", CapIntakeText.INFOS_DIFFER())
    return [info for infos in chosen for info in infos]


def _parts(info: CapInfo) -> frozenset[object]:
    return frozenset(p for a in info.areas for p in (*a.polygons, *a.circles, *a.geocodes))


async def _content(caller: Caller, alert: CapAlert) -> Content:
    infos = _infos(alert, english=caller.console.config.broadcast.languages != "ja")
    now = time.time()
    expires = min((info.expires.timestamp() for info in infos if info.expires), default=None)
    if expires is not None and expires <= now:
        raise Conflict("expired", MessageText.EXPIRED())
    if expires is None and alert.sent.timestamp() < now - messages.APPROVAL_WINDOW_S:
        raise Conflict("expired", CapIntakeText.TOO_OLD())
    if any(i.effective and i.effective.timestamp() > now + _CLOCK_SLACK_S for i in infos):
        raise Invalid("not_yet", CapIntakeText.NOT_YET())
    areas = [area for info in infos for area in info.areas]
    codes: list[str] = []
    for area in areas:
        ours = [code for name, code in area.geocodes if _OUR_SCHEMES.search(name_key(name))]
        if not (ours or area.polygons or area.circles):
            cause = CapIntakeText.AREA_UNUSABLE(area=area.description, scheme=GEOCODE_SCHEME)
            raise Invalid("no_area", cause)
        codes += ours
    try:
        draft = drafting.Draft(
            text="\n\n".join(dict.fromkeys(info.text for info in infos if info.text)),
            drill=False,
            municipalities=sorted(set(codes)),
            polygons=tuple(dict.fromkeys(p for area in areas for p in area.polygons)),
            circles=tuple(dict.fromkeys(c for area in areas for c in area.circles)),
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise Invalid("invalid", validation_cause(first), str(first["loc"][0])) from None
    return (await drafting.content_of(caller, draft)).model_copy(update={"not_after": expires})


def _ours(caller: Caller, snapshot: Snapshot) -> list[TownMessage]:
    """Identifiers count within one's own area, so that no town can take or name another's."""
    return [
        message
        for message in snapshot.all(TownMessage).values()
        if caller.account.profile.speaks_for(message.content.reach.municipalities)
    ]


def _referenced(caller: Caller, snapshot: Snapshot, alert: CapAlert) -> list[TownMessage]:
    """The messages named, and those that have since taken their place; oldest first."""
    if not alert.references:
        raise Invalid("invalid", CapIntakeText.NEEDS_REFERENCES(type=alert.type))
    names = {(reference.sender, reference.identifier) for reference in alert.references}
    found: dict[str, TownMessage] = {}
    for message in sorted(_ours(caller, snapshot), key=lambda each: each.steps[0].at):
        follows = message.cap and not found.keys().isdisjoint(message.replaces)
        if follows or not names.isdisjoint(message.cap):
            found[message.id] = message
    if not found:
        raise Missing(MissingText.NO_SUCH_REFERENCED_MESSAGE(name=alert.references[0].identifier))
    return list(found.values())


async def take_cap(caller: Caller, alert: CapAlert) -> CapIntake:
    name = (alert.sender, alert.identifier)
    if alert.status != "Actual" or alert.type in ("Ack", "Error"):
        return await _record(
            caller, alert, CapIntakeText.RINGS_NOBODY(status=alert.status, type=alert.type)
        )
    if alert.type == "Cancel":
        return await _cancel(caller, alert)
    if alert.scope != "Public":
        return await _record(caller, alert, CapIntakeText.NOT_PUBLIC(scope=alert.scope))
    content = await _content(caller, alert)

    def submit(change: Change) -> CapIntake:
        draft = drafting.new_message(drafting.digest(name, content.reach.municipalities), content)
        if known := [each for each in _ours(caller, change.before) if name in each.cap]:
            if known[0].request != draft.request and known[0].cap[0] == name:
                raise Conflict("key_reused", CapIntakeText.IDENTIFIER_REUSED())
            return CapIntake("repeat", CapIntakeText.REPEAT(), known)
        older = _referenced(caller, change.before, alert) if alert.type == "Update" else []
        status = {m.id: messages.status_of(change.before, m, change.now) for m in older}
        standing = (MessageStatus.PENDING, MessageStatus.APPROVED, MessageStatus.ENDED)
        if older and status[older[-1].id] in standing and older[-1].content.rings_like(content):
            messages.add_cap_name(change, older[-1], name)
            change.audit("cap.unchanged", older[-1].air_key, identifier=alert.identifier)
            return CapIntake("unchanged", CapIntakeText.UNCHANGED(), older[-1:])
        for message in older:
            if not message.approval:  # what is on the air stays until its update is approved
                messages.stop(change, message.id)
        draft = draft.model_copy(update={"cap": (name,), "replaces": tuple(status)})
        return CapIntake(
            "submitted", CapIntakeText.SUBMITTED(), [drafting.keep(change, draft, submit=True)]
        )

    return await caller.change(submit)


async def _record(caller: Caller, alert: CapAlert, reason: CodedText) -> CapIntake:
    await caller.audit(
        "cap.record", alert.identifier[:200], sender=alert.sender[:200], reason=reason
    )
    return CapIntake("recorded", reason, [])


async def _cancel(caller: Caller, alert: CapAlert) -> CapIntake:
    caller.require(Scope.STOP)

    def stop(change: Change) -> list[TownMessage]:
        return [messages.stop(change, m.id) for m in _referenced(caller, change.before, alert)]

    await caller.console.store.catch_up()
    stopped = await caller.console.store.change_anyway(caller.actor, stop)
    return CapIntake("stopped", CapIntakeText.CANCELLED(), stopped)
