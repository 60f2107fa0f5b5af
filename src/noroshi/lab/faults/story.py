"""Seeded earthquakes, tsunamis and drills, each telegram with what it must and may cause.

This is the campaign's oracle. It knows what it made up, and works out the rest from the table of
regions alone: it reads no telegram and uses none of the rules that it judges. A telegram's tag
stands where the epicentre's name would, so a phone's text says which telegram rang it.
"""

import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from noroshi.lab.pair.plant import SITES, PlantSite
from noroshi.lab.telegrams.write import delivery_test_telegram, quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places, Region
from noroshi.reports.model import Source, Status

# Only drills strike it, so its contacts must never close.
DRILL_SITE = SITES[-1]
_REAL_SITES = SITES[:-1]
_OPEN_SEA = PlantSite("", 27.0, 146.0, "", -1, -1)
_WARNINGS = ("51", "52", "53")
_ADVISORY, _LIFTED, _NOTHING = "62", "50", "00"
_WRITTEN_EPICENTRE = "南海トラフ".encode()


@dataclass(frozen=True, slots=True)
class StoryStep:
    """One telegram or town's message, with what it must and may cause."""

    tag: str
    what: str
    event: str = ""
    forms: tuple[bytes, ...] = ()  # the same news, as different feeds may bring it
    drill: bool = False
    flagged_test: bool = False  # by the feed, whatever the telegram says
    rings: frozenset[str] = frozenset()  # municipalities that must ring
    # Those that may: a node that missed an earlier telegram rings all that this one warns.
    covers: frozenset[str] = frozenset()
    shakes: PlantSite | None = None
    floods: frozenset[PlantSite] = frozenset()  # sites that are newly warned of a tsunami
    withdraws: tuple[str, ...] = ()  # tags that must now leave the air


@dataclass
class _Episode:
    """One earthquake or tsunami so far."""

    event: str
    site: PlantSite = _OPEN_SEA
    regions: dict[str, str] = field(default_factory=dict)  # with a tsunami's Kind
    tags: list[str] = field(default_factory=list)


def _towns(table: Mapping[str, Region], codes: Iterable[str]) -> frozenset[str]:
    return frozenset(town for code in codes for town in table[code].municipalities)


class Story:
    """Makes up the campaign's telegrams from a seed."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(f"story {seed}")
        self._places, self._seed = Places.built_in(), seed
        self._count = 0
        self._deck: list[Callable[[datetime], StoryStep]] = []
        self._quake: _Episode | None = None
        self._tsunami: _Episode | None = None
        self._tsunami_issued = datetime.fromtimestamp(0, UTC)

    def next_act(self, now: datetime) -> StoryStep:
        if not self._deck:
            quakes = [*[self._new_quake] * 3, self._widen_quake, self._cancel_quake, self._forecast]
            tsunamis = [*[self._raise_tsunami] * 2, self._lower_tsunami, self.end_tsunami]
            cards = [*quakes, *tsunamis, self._drill_quake, self._drill_tsunami, self._noise]
            self._deck = self._random.sample(cards, len(cards))
        return self._deck.pop()(now.replace(microsecond=0))

    def town_order(self) -> StoryStep:
        towns = frozenset(self._random.sample(sorted(self._places.municipalities), 3))
        if self._random.random() < 0.2:
            return StoryStep(self._tag(), "a town's drill", drill=True)
        return StoryStep(self._tag(), "a town's message", rings=towns, covers=towns)

    def _tag(self) -> str:
        self._count += 1
        return f"#{self._count}#"

    def _new_event(self) -> str:
        return f"2{self._seed % 10**6:06}{self._count:07}"

    def _quake_regions(self, but: Iterable[str] = ()) -> list[str]:
        codes = sorted(self._places.quake_regions.keys() - set(but))
        return self._random.sample(codes, self._random.randint(1, 4))

    def _quake_forms(
        self, now: datetime, quake: _Episode, tag: str, status: Status = Status.NORMAL
    ) -> tuple[bytes, ...]:
        """Magnitude 7 at 10 km: by any formula over 5- right above it, and under 4 at 500 km."""
        quake.tags.append(tag)
        source = Source(now - timedelta(seconds=8), quake.site.lat, quake.site.lon, 10.0, 7.0, tag)
        number = len(quake.tags)
        # The forms of one warning differ in their number, and can differ in their time.
        forms = [("VXSE43", number, 0), ("VXSE45", number + 2, 1)]
        return tuple(
            quake_telegram(
                now + timedelta(seconds=later_s),
                quake.event,
                serial,
                kind=kind,
                warned=quake.regions,
                source=source,
                status=status,
            )
            for kind, serial, later_s in (forms if quake.regions else [("VXSE44", number, 0)])
        )

    def _new_quake(self, now: datetime) -> StoryStep:
        site = self._random.choice(_REAL_SITES)
        self._quake = _Episode(self._new_event(), site)
        return self._warn_quake(now, self._quake, site)

    def _widen_quake(self, now: datetime) -> StoryStep:
        return self._warn_quake(now, self._quake, None) if self._quake else self._new_quake(now)

    def _warn_quake(self, now: datetime, quake: _Episode, shakes: PlantSite | None) -> StoryStep:
        table, tag = self._places.quake_regions, self._tag()
        before = _towns(table, quake.regions)
        quake.regions |= dict.fromkeys(self._quake_regions(but=quake.regions), "")
        covers = _towns(table, quake.regions)
        return StoryStep(
            tag,
            "an earthquake warning",
            quake.event,
            self._quake_forms(now, quake, tag),
            rings=covers - before,
            covers=covers,
            shakes=shakes,
        )

    def _cancel_quake(self, now: datetime) -> StoryStep:
        quake, self._quake = self._quake, None
        if quake is None:
            return self._new_quake(now)
        forms = tuple(
            quake_telegram(now, quake.event, len(quake.tags) + 2, kind=kind, cancel=True)
            for kind in ("VXSE43", "VXSE45")
        )
        withdraws = tuple(quake.tags)
        return StoryStep(
            self._tag(), "an earthquake's cancel", quake.event, forms, withdraws=withdraws
        )

    def _forecast(self, now: datetime) -> StoryStep:
        quake = _Episode(self._new_event(), self._random.choice(_REAL_SITES))
        forms = self._quake_forms(now, quake, tag := self._tag())
        return StoryStep(tag, "a forecast", quake.event, forms, shakes=quake.site)

    def _drill_quake(self, now: datetime) -> StoryStep:
        quake = _Episode(self._new_event(), DRILL_SITE, dict.fromkeys(self._quake_regions(), ""))
        status = self._random.choice([Status.DRILL, Status.DRILL, Status.TEST, Status.NORMAL])
        forms = self._quake_forms(now, quake, tag := self._tag(), status)
        flagged = status is Status.NORMAL
        return StoryStep(
            tag, "an earthquake drill", quake.event, forms, drill=True, flagged_test=flagged
        )

    def _drill_tsunami(self, now: datetime) -> StoryStep:
        event, tag = self._new_event(), self._tag()
        kinds = {site.tsunami_region: ("53", _NOTHING) for site in SITES}
        body = tsunami_telegram(now, event, kinds, status=Status.DRILL)
        forms = (body.replace(_WRITTEN_EPICENTRE, tag.encode()),)
        return StoryStep(tag, "a tsunami drill", event, forms, drill=True)

    def _noise(self, now: datetime) -> StoryStep:
        if self._random.random() < 0.5:
            return StoryStep(self._tag(), "a delivery test", forms=(delivery_test_telegram(now),))
        quake = _Episode(self._new_event(), regions=dict.fromkeys(self._quake_regions(), ""))
        whole = self._quake_forms(now, quake, tag := self._tag())[0]
        return StoryStep(tag, "a telegram cut short", forms=(whole[: len(whole) * 2 // 3],))

    def _raise_tsunami(self, now: datetime) -> StoryStep:
        tsunami = self._tsunami = self._tsunami or _Episode(self._new_event())
        coasts = sorted(self._places.tsunami_regions.keys() - {DRILL_SITE.tsunami_region})
        *others, advised = self._random.sample(coasts, self._random.randint(1, 4))
        warned = [self._random.choice(_REAL_SITES).tsunami_region, *others]
        changes = {advised: tsunami.regions.get(advised, _ADVISORY)}
        changes |= {code: self._random.choice(_WARNINGS) for code in warned}
        return self._tsunami_act(now, tsunami, changes)

    def _lower_tsunami(self, now: datetime) -> StoryStep:
        if not (tsunami := self._tsunami) or not tsunami.regions:
            return self._raise_tsunami(now)
        lowered = self._random.sample(sorted(tsunami.regions), (len(tsunami.regions) + 1) // 2)
        changes = {code: self._random.choice([_ADVISORY, _LIFTED]) for code in lowered}
        return self._tsunami_act(now, tsunami, changes)

    def end_tsunami(self, now: datetime) -> StoryStep:
        """Lift or cancel whatever stands."""
        tsunami, self._tsunami = self._tsunami, None
        if tsunami is None:
            return self._noise(now)
        if tsunami.regions and self._random.random() < 0.7:
            act = self._tsunami_act(now, tsunami, dict.fromkeys(tsunami.regions, _LIFTED))
            tag, what, forms = act.tag, "a tsunami's lift", act.forms
        else:
            body = tsunami_telegram(self._next_issue(now), tsunami.event, {}, cancel=True)
            tag, what, forms = self._tag(), "a tsunami's cancel", (body,)
        return StoryStep(tag, what, tsunami.event, forms, withdraws=tuple(tsunami.tags))

    def _next_issue(self, now: datetime) -> datetime:
        """JMA never issues two tsunami telegrams in one second."""
        self._tsunami_issued = max(now, self._tsunami_issued + timedelta(seconds=1))
        return self._tsunami_issued

    def _tsunami_act(
        self, now: datetime, tsunami: _Episode, changes: Mapping[str, str]
    ) -> StoryStep:
        table, tag = self._places.tsunami_regions, self._tag()
        before, after = tsunami.regions, tsunami.regions | dict(changes)
        kinds = {code: (kind, before.get(code, _NOTHING)) for code, kind in after.items()}
        tsunami.regions = {code: kind for code, kind in after.items() if kind != _LIFTED}
        tsunami.tags.append(tag)
        warned = {code for code, kind in after.items() if kind in _WARNINGS}
        new = {code for code in warned if before.get(code) not in _WARNINGS}
        body = tsunami_telegram(self._next_issue(now), tsunami.event, kinds)
        return StoryStep(
            tag,
            "a tsunami warning" if new else "a tsunami's update",
            tsunami.event,
            (body.replace(_WRITTEN_EPICENTRE, tag.encode()),),
            rings=_towns(table, new) - _towns(table, warned - new),
            covers=_towns(table, warned),
            floods=frozenset(site for site in SITES if site.tsunami_region in new),
        )
