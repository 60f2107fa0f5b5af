"""Re-planning around failed stations: where the relay should deliver, and which cells start it.

    replanner = Replanner(cells, settings.range_m, locator.municipalities)  # at load time
    plans = replanner.plan(failed_rows, warned_municipalities)  # after the first broadcast
    broadcasts = sign_plans(plans, notice, key)  # in replanning.messages

ETWS carries one message a cell, so:

- No row is in two plans. A cell between two clusters makes them one.
- `RelayPlan.shared` rows have the ordinary warning on the air. The envelope borrows them for
  `RelaySettings.air_s`, and the warning is then put back under its old serial. A handset keeps
  the envelope, and knows from the identifier and serial inside it not to alert twice.
- `RelayPlan.added` rows lie outside the warned municipalities. They carry only the envelope, until
  it expires, and give way to any warning of their own.

Plans depend on nothing but the tables and the arguments, whatever their order.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from noroshi.cells.inventory import CellInventory, Rows
from noroshi.places.locate import Located
from noroshi.relay.zones import Zone, Zones
from noroshi.replanning.clusters import Mask, StationGraph
from noroshi.replanning.zones import Discs, draw_zones
from noroshi.shaking.geodesy import Floats

Locate = Callable[[Floats, Floats], Located]

# Points at which one re-planning looks up the municipality. This bounds its time.
_LOOKUPS = 12_000
# Up to this many failed stations, the border is sought under all of them, and not only where the
# cell table shows one: the next town may have no cell nearby.
_FEW_STATIONS = 500


@dataclass(frozen=True, slots=True, eq=False)
class RelayPlan:
    """Where one cluster's envelope is delivered, and the cells that send it."""

    zones: Zones
    failed: Rows  # the cells whose coverage is the forwarding zone
    shared: Rows  # working neighbours that serve a warned municipality
    added: Rows  # working neighbours that do not

    @property
    def carriers(self) -> Rows:
        """The working cells that must carry the envelope. Never empty."""
        return np.sort(np.concatenate([self.shared, self.added]))


def _side_of_border(
    locate: Locate, warned: frozenset[str], lat: Floats, lon: Floats
) -> NDArray[np.int8]:
    located = locate(lat, lon)
    sides = [(-1 if warned.isdisjoint(codes) else 1) if codes else 0 for codes in located.sets]
    return np.array(sides, dtype=np.int8)[located.which]


class Replanner:
    """Makes relay plans. With no `locate`, they deliver where the warned failed cells cover."""

    def __init__(self, cells: CellInventory, range_m: float, locate: Locate | None = None) -> None:
        self._cells = cells
        self._locate = locate
        self._stations = StationGraph(cells, range_m)

    def plan(
        self, failed: Rows, municipalities: Iterable[str], only: Rows | None = None
    ) -> list[RelayPlan]:
        """One plan for each cluster of failures that has a working neighbour and people to warn.

        Give every row known to have failed, warned or not: none is then chosen as a carrier.
        Where a message is for `only` some cells, it is delivered no further than they cover.
        """
        cells, stations, codes = self._cells, self._stations, frozenset(municipalities)
        row_failed = np.zeros(len(cells), dtype=np.bool_)
        row_failed[failed] = True
        row_warned = self._serving(codes)
        if only is not None:
            row_warned &= np.isin(np.arange(len(cells)), only)
        down, warned = stations.having(row_failed), stations.having(row_warned)
        clusters = stations.clusters(down, stations.having(~row_failed), warned)

        plans = []
        drawn = self._draw([c.failed for c in clusters], down, warned, codes, widen=only is None)
        for cluster, zones in zip(clusters, drawn, strict=True):
            if zones.squares.max() == Zone.DELIVERY:
                lost, near = stations.rows_at(cluster.failed), stations.rows_at(cluster.carriers)
                near = near[~row_failed[near]]
                shared = row_warned[near]
                plans.append(RelayPlan(zones, lost[row_failed[lost]], near[shared], near[~shared]))
        return plans

    def covering(self, maps: Sequence[Zones], municipalities: Iterable[str]) -> list[Mask]:
        """The squares of each map in which a warning to these municipalities would be delivered."""
        stations, codes = self._stations, frozenset(municipalities)
        groups = [stations.touching(zones.bounds) for zones in maps]
        near = np.zeros(len(stations), np.bool_)
        near[np.concatenate(groups)] = True
        warned = stations.having(self._serving(codes))
        drawn = iter(self._draw([g for g in groups if len(g)], near, warned, codes, widen=True))
        return [
            zones.touched_by(next(drawn), Zone.DELIVERY)
            if len(group)
            else np.zeros(zones.squares.shape, np.bool_)
            for zones, group in zip(maps, groups, strict=True)
        ]

    def _serving(self, codes: frozenset[str]) -> Mask:
        return np.asarray(self._cells.footprint_mask(codes)[self._cells.footprint])

    def _draw(
        self, groups: list[Rows], down: Mask, warned: Mask, codes: frozenset[str], *, widen: bool
    ) -> list[Zones]:
        """The coverage of each group of stations, all of which are among those `down`."""
        cells, stations = self._cells, self._stations
        at_border, down_stations = down.copy(), np.flatnonzero(down)
        if len(down_stations) > _FEW_STATIONS:
            serves_unwarned = np.array(
                [not codes.issuperset(served) for served in cells.footprints], np.bool_
            )
            unwarned = stations.having(serves_unwarned[cells.footprint])
            at_border[down_stations] = stations.beside(down_stations, warned) & stations.beside(
                down_stations, unwarned
            )
        discs = [
            Discs(stations.lat[i], stations.lon[i], stations.radius_m[i], warned[i], at_border[i])
            for i in groups
        ]
        border = partial(_side_of_border, self._locate, codes) if self._locate else None
        return draw_zones(discs, border, _LOOKUPS, widen=widen)
