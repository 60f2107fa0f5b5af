"""Turns the saved state of version 1, where phones and sites each kept their own, into today's."""

from typing import Any

import orjson

from noroshi.engine.site_alarm_service import PART
from noroshi.hazards.changes import Standing
from noroshi.hazards.dating import Stamp
from noroshi.hazards.listings import Listing, TsunamiCancel
from noroshi.hazards.quakes import HeldQuake
from noroshi.hazards.state import Hazards
from noroshi.hazards.tsunami import AHEAD_S, DRILL_LIFE_S, LIFE_S, AheadOfClock, Coast, Tsunamis
from noroshi.journal.statements import Statement, drop_state, state_row
from noroshi.journal.writer import SavedState
from noroshi.reports.model import Status, TsunamiLevel
from noroshi.sites.alarms import snapshot
from noroshi.sites.alarms.measured import SavedShaking
from noroshi.sites.alarms.quakes import SavedQuake
from noroshi.sites.alarms.snapshot import Part
from noroshi.sites.alarms.tsunami import SavedTsunami
from noroshi.sites.alarms.unruled import SavedUnruled

_SITES = "site-alarms"
_SUFFIXES = {Status.NORMAL: "", Status.DRILL: "-drill"}
_NAMES = (_SITES, "quake", "quake-drill", "tsunami", "tsunami-drill")


def upgrade(
    remembered: SavedState, hazards: Hazards, now: float
) -> tuple[list[Statement], set[str]]:
    """Fill `hazards`, and put the sites' parts into `remembered`.

    Returns the rows to commit with the hazards' own, and the warned coasts that have not rung.
    """
    state, unrung = remembered.state, set[str]()
    if not (old := [name for name in _NAMES if name in state]):
        return [], unrung
    parts: dict[str, Part] = {}
    if _SITES in state:
        with remembered.reading(_SITES):
            parts = _site_parts(orjson.loads(snapshot.inflate(state[_SITES], (1,))), hazards)
    for status, suffix in _SUFFIXES.items():
        if (name := f"quake{suffix}") in state:
            with remembered.reading(name):
                for event, (regions, cancelled) in orjson.loads(state[name]).items():
                    quake = hazards.quakes.get((status, event), HeldQuake(now))
                    quake.warned = tuple(regions)
                    quake.cancelled |= bool(cancelled)
                    hazards.put_quake(status, event, quake)
        if (name := f"tsunami{suffix}") in state:
            with remembered.reading(name):
                sites = parts.get(snapshot.TSUNAMI_DRILL if suffix else snapshot.TSUNAMI)
                saved = orjson.loads(state[name])
                at_sites = sites if isinstance(sites, SavedTsunami) else None
                hazards.put_tsunamis(_tsunamis(status, saved, at_sites, now))
                for code, (_, level, rung, _) in saved["regions"].items():
                    if level >= TsunamiLevel.WARNING and not rung and not suffix:
                        unrung.add(code)
    encoded = {PART + name: snapshot.encode_part(part) for name, part in parts.items()}
    state |= encoded
    return [*map(drop_state, old), *(state_row(*row) for row in encoded.items())], unrung


def _site_parts(saved: dict[str, Any], hazards: Hazards) -> dict[str, Part]:
    for each in (saved["shaking"], saved["tsunami"], saved["tsunami_drill"], *saved["quakes"]):
        each["fired"] = each.pop("ledger")
    unruled = {"tests": saved["tests"], "releases": []}
    parts: dict[str, Part] = {
        snapshot.SHAKING: SavedShaking.model_validate(saved["shaking"]),
        snapshot.UNRULED: SavedUnruled.model_validate(unruled),
    }
    for name, key, life_s in (
        (snapshot.TSUNAMI, "tsunami", LIFE_S),
        (snapshot.TSUNAMI_DRILL, "tsunami_drill", DRILL_LIFE_S),
    ):
        standing = {
            code: Standing(TsunamiLevel(level), heard + life_s)
            for code, (level, _, heard, _) in saved[key]["regions"].items()
        }
        kept = {field: saved[key][field] for field in ("event", "issued", "fired")}
        parts[name] = SavedTsunami.model_validate(kept | {"standing": standing})
    for each in saved["quakes"]:
        serials = each.pop("serials")
        for report, _ in each["reports"]:
            report["single_station"] &= not report["warning"]  # the reader now settles this
        part = SavedQuake.model_validate(each)
        parts[snapshot.quake_part(part.event, part.drill)] = part
        if part.run is None:
            quake = HeldQuake(part.heard, (), part.cancelled, serials, part.number)
            for report, _ in part.reports[-1:]:
                quake.kind = report.heading.kind
                quake.stamp = Stamp(report.heading.issued.timestamp(), part.heard)
            hazards.put_quake(Status.DRILL if part.drill else Status.NORMAL, part.event, quake)
    return parts


def _tsunamis(
    status: Status, saved: dict[str, Any], sites: SavedTsunami | None, now: float
) -> Tsunamis:
    tsunamis = Tsunamis(status)
    tsunamis.cancels = [
        TsunamiCancel(at, (event,), False) for event, at in saved["cancels"].items()
    ]
    for code, (issued, number, rung, events) in saved["regions"].items():
        level = alarmed = TsunamiLevel(number)
        if not rung and (sites or level >= TsunamiLevel.WARNING):
            # It may have come too late to act on. Only the sites' own state tells.
            at_sites = sites.standing.get(code) if sites else None
            alarmed = min(level, at_sites.level if at_sites else TsunamiLevel.NONE)
        listing = Listing(issued, level, level, tuple(events), False)
        until = min(issued, now) + (LIFE_S if status is Status.NORMAL else DRILL_LIFE_S)
        tsunamis.coasts[code] = Coast((listing,), level, alarmed, alarmed, until)
        if issued > tsunamis.issued:
            tsunamis.issued, tsunamis.event = issued, next(iter(events), "")
    dates = {held.listings[0].at for held in tsunamis.coasts.values()}
    stamps = [Stamp(at, now) for at in sorted(dates | {each.at for each in tsunamis.cancels})]
    tsunamis.newest = max((each.issued for each in stamps if each.lead_s <= AHEAD_S), default=0.0)
    tsunamis.ahead = [
        AheadOfClock(s, tsunamis.newest, s.issued) for s in stamps if s.lead_s > AHEAD_S
    ]
    return tsunamis
