"""Finds the `[broadcast]` settings under which phones miss a message, or ring twice for one."""

from collections.abc import Collection, Iterator

from noroshi.broadcast.audience import Audience
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.findings import Finding, FindingKind
from noroshi.phone_kinds import PhoneKind
from noroshi.wording.findings import FindingsText
from noroshi.wording.text import CodedText

# The placeholders that tell one warning from the next, which may well be for the same place.
# One earthquake can bring a second tsunami warning, so there its time is not enough.
_DISTINCTIVE = {
    "earthquake": ("event_time", "time"),
    "tsunami": ("time",),
    "major_tsunami": ("time",),
}
# A phone takes its heading and its sound from these identifiers.
_HAZARD_OF = {0x1100: "earthquake", 0x1101: "tsunami"}


def phone_findings(
    settings: BroadcastSettings, networks: Collection[str], pools: int
) -> Iterator[Finding]:
    audience = Audience.of(settings.profile, networks)
    yield from _missed(settings, audience)
    yield from _rung_again(settings, audience, pools)
    yield from _same_texts(settings)


def _named(kinds: list[PhoneKind]) -> CodedText:
    return FindingsText.PHONES(names=[kind.name for kind in kinds])


def _missed(settings: BroadcastSettings, audience: Audience) -> Iterator[Finding]:
    uses = {
        "earthquake": FindingsText.EARTHQUAKE_WARNINGS(),
        "tsunami": FindingsText.TSUNAMI_WARNINGS(),
        "town": FindingsText.TOWN_MESSAGES(),
    }
    for use, messages in uses.items():
        identifier = settings.identifier(use)
        values = {"messages": messages, "use": use, "identifier": f"0x{identifier:04X}"}
        if _HAZARD_OF.get(identifier, use) != use:
            standard = f"0x{BroadcastSettings().identifier(use):04X}"
            yield Finding(FindingKind.WRONG_HEADING, values | {"standard": standard})
        # KDDI's roamers can take no town's message elsewhere, so that is no mistake of settings.
        unavoidable = use == "town" and audience.misses_only_roamers(identifier)
        if not audience.reached(identifier):
            yield Finding(FindingKind.NO_PHONE_DISPLAYS, values)
        elif (missed := audience.missed(identifier)) and not unavoidable:
            yield Finding(FindingKind.PHONES_MISS, values | {"phones": _named(missed)})


def _rung_again(settings: BroadcastSettings, audience: Audience, pools: int) -> Iterator[Finding]:
    def outlasts(problem: FindingKind, use: str, key: str, seconds: float) -> list[Finding]:
        if not (kinds := audience.rung_again(settings.identifier(use), seconds)):
            return []
        window_s = min(kind.window_s for kind in kinds)
        times = {"seconds": seconds, "window_s": window_s}
        return [Finding(problem, {"setting": key, "phones": _named(kinds), **times})]

    for use in ("earthquake", "tsunami", "town"):
        duration_s = getattr(settings, use).duration_s
        found = outlasts(FindingKind.OUTLASTS_WINDOW, use, f"{use}.duration_s", duration_s)
        # It is kept past its duration only when one pool took it and another did not.
        if use == "tsunami" and pools > 1 and not found:
            problem, age_s = FindingKind.OWED_PAST_WINDOW, settings.max_tsunami_age_s
            found = outlasts(problem, use, "max_tsunami_age_s", age_s)
        yield from found


def _same_texts(settings: BroadcastSettings) -> Iterator[Finding]:
    for name, distinctive in _DISTINCTIVE.items():
        template = getattr(settings.templates, name)
        if template.placeholders(settings.languages).isdisjoint(distinctive):
            values = {"template": name, "placeholder": f"{{{distinctive[0]}}}"}
            yield Finding(FindingKind.SAME_TEXT, values)
