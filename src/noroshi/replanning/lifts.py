"""Where a warning that phones are carrying must end, once it is lifted in some towns only."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from noroshi.relay.envelope import ROOM_OCTETS, own_envelope
from noroshi.relay.limits import MAX_ZONE_SQUARES
from noroshi.relay.zones import Zone, Zones
from noroshi.replanning.messages import read_data_pages
from noroshi.replanning.planner import Replanner

_EXCHANGED = np.array([Zone.OUTSIDE, Zone.DELIVERY, Zone.FORWARDING], np.uint8)


class Carried(NamedTuple):
    """An envelope or an earlier partial cancel that phones may hold, and the cells that sent it."""

    key: str  # of its message; empty for one that is only now being sent
    content: bytes
    cells: frozenset[int]


def _inverse(zones: Zones) -> Zones:
    """A partial cancel delivers where its warning no longer does, and the other way about."""
    return replace(zones, squares=_EXCHANGED[zones.squares])


@dataclass(frozen=True, slots=True, eq=False)
class PartialCancel:
    """The zones of one cancel, whose delivery area is where the warning ends."""

    zones: Zones
    cells: frozenset[int]
    outdated: frozenset[str]  # the keys of the messages that would alert there


def _warning_zones(carried: Carried) -> Zones:
    """Their delivery area takes in everywhere that the warning can still alert."""
    envelope = own_envelope(read_data_pages(carried.content))
    assert envelope.zones  # only a whole cancel has none
    return _inverse(envelope.zones) if envelope.notice.partial else envelope.zones


def _sharing_cells(carried: Sequence[Carried]) -> list[list[Carried]]:
    """Groups with no cell in common, since a cell sends one message at a time."""
    groups: list[list[Carried]] = []
    for one in carried:
        joined = [g for g in groups if any(not one.cells.isdisjoint(c.cells) for c in g)]
        groups = [group for group in groups if group not in joined]
        groups.append([*(each for group in joined for each in group), one])
    return groups


def _extent(maps: Sequence[Zones]) -> Zones:
    """One forwarding zone that takes in all these zones."""
    south, west = min(zones.south for zones in maps), min(zones.west for zones in maps)
    height = max(z.south + (z.squares.shape[0] << z.level) for z in maps) - south
    width = max(z.west + (z.squares.shape[1] << z.level) for z in maps) - west
    level = min(zones.level for zones in maps)
    while (rows := -(-height >> level)) * (columns := -(-width >> level)) > MAX_ZONE_SQUARES:
        level += 1
    extent = Zones(south, west, level, np.zeros((rows, columns), np.uint8))
    for zones in maps:
        extent.squares[extent.touched_by(zones, Zone.FORWARDING)] = Zone.FORWARDING
    return extent


def partial_cancels(
    replanner: Replanner,
    carried: Sequence[Carried],
    lifted: frozenset[str],
    standing: frozenset[str],
) -> list[PartialCancel]:
    """One for each outage whose envelopes would alert in a lifted town.

    A square that touches a town still warned is never cancelled, however coarse the map must be.
    """
    groups = _sharing_cells(carried)
    maps = {each: _warning_zones(each) for each in carried}
    extents = [_extent([maps[each] for each in group]) for group in groups]
    over, warned = replanner.covering(extents, lifted), replanner.covering(extents, standing)
    cancels = []
    for group, extent, is_over, is_warned in zip(groups, extents, over, warned, strict=True):
        # Drawn as the warning's own zones would be, in which merged squares go on delivering.
        kept = (extent.squares > 0) & (is_warned | ~is_over)
        remaining = replace(extent, squares=extent.squares + kept)
        zones = _inverse(Zones.unpack(remaining.pack(ROOM_OCTETS)))
        ends = zones.squares == Zone.DELIVERY
        outdated = frozenset(
            each.key
            for each in group
            if each.key and (ends & zones.touched_by(maps[each], Zone.DELIVERY)).any()
        )
        if outdated:
            cells = frozenset(cell for each in group for cell in each.cells)
            cancels.append(PartialCancel(zones, cells, outdated))
    return cancels
