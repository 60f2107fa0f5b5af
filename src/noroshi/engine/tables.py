"""Everything that is prepared at load time, so that none of it is on the warning's path."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from threading import Lock
from typing import TYPE_CHECKING, NamedTuple

from noroshi.broadcast.generated import generate_japan
from noroshi.carriers.routing import Routing
from noroshi.carriers.settings import PeerSettings
from noroshi.cells.inventory import CellInventory, Rows
from noroshi.cells.table import join_tables, load_cells, uncovered
from noroshi.config.model import Config
from noroshi.findings import Finding, FindingKind
from noroshi.places.gazetteer import Places, load_places
from noroshi.shaking.models import IntensityModel, load_model
from noroshi.sites.site import Site
from noroshi.sites.table import read_site_table
from noroshi.wording.cells import CellsText
from noroshi.wording.text import CodedText

if TYPE_CHECKING:
    from noroshi.relay.keys import SigningKey
    from noroshi.replanning.planner import RelayPlan, Replanner

Progress = Callable[[int, int], None]
PeersFor = Callable[[CellInventory], Sequence[PeerSettings]]

_EXAMPLES = 5


class LazyReplanner:
    """The relay's planner, which is slow to build. Whichever thread first needs it builds it."""

    def __init__(self, config: Config, places: Places, inventory: CellInventory) -> None:
        self._config, self._places, self._inventory = config, places, inventory
        self._built: Replanner | None = None
        self._building = Lock()

    def load(self) -> "Replanner":
        with self._building:
            if self._built is None:
                from noroshi.places.locate import Locator
                from noroshi.replanning import planner

                locate = Locator(self._places, self._config.places.boundaries).municipalities
                self._built = planner.Replanner(self._inventory, self._config.relay.range_m, locate)
            return self._built

    def plan(
        self, failed: Rows, warned: Iterable[str], only: Rows | None = None
    ) -> "Sequence[RelayPlan]":
        return self.load().plan(failed, warned, only)


class RelayTables(NamedTuple):
    """What planning and signing a relay need."""

    replanner: LazyReplanner
    key: "SigningKey"


@dataclass(frozen=True, slots=True)
class Tables:
    """The places, cells, sites and models that one configuration names."""

    places: Places
    routing: Routing
    sites: Sequence[Site]
    model: IntensityModel
    relay: RelayTables | None
    findings: tuple[Finding, ...]  # what the operator must be told; each may be people unwarned
    has_sites: bool = False  # whether their table has been read

    @property
    def notes(self) -> tuple[CodedText, ...]:
        return tuple(finding.coded for finding in self.findings)


def load_inventory(
    config: Config, places: Places, progress: Progress | None = None
) -> tuple[CellInventory, tuple[str, ...]]:
    cells = config.cells
    if cells.table is None:
        share = cells.generated_nr_share or 0.0
        return generate_japan(places, cells.generated_cells, cells.generated_pools, 0, share), ()
    boundaries, bits = config.places.boundaries, cells.gnb_bits
    loaded = {
        path: load_cells(path, places, boundaries=boundaries, progress=progress, gnb_bits=bits)
        for path in (cells.table, *cells.more_tables)
    }
    if len(loaded) == 1:
        return loaded[cells.table]
    notes = tuple(
        CellsText.OF_TABLE(table=path.name, note=note)
        for path, table in loaded.items()
        for note in table.notes
    )
    return join_tables({path: table.inventory for path, table in loaded.items()}), notes


def load_tables(
    config: Config, progress: Progress | None = None, peers_for: PeersFor | None = None
) -> Tables:
    """`peers_for` puts the lab's peers in the place of the configured ones."""
    tables = with_sites(config, load_phone_tables(config, progress, peers_for))
    if tables.relay:
        tables.relay.replanner.load()
    return tables


def with_sites(config: Config, tables: Tables) -> Tables:
    """Adds the table of sites, unless it is there."""
    if tables.has_sites or not config.sites.table:
        return tables
    sites, findings = read_site_table(config.sites.table)
    return replace(tables, sites=sites, findings=(*findings, *tables.findings), has_sites=True)


def load_phone_tables(
    config: Config, progress: Progress | None = None, peers_for: PeersFor | None = None
) -> Tables:
    """What ringing phones needs: no sites, and the relay's planner not yet built."""
    places = load_places(config.places.overrides)
    inventory, notes = load_inventory(config, places, progress)
    peers = peers_for(inventory) if peers_for else config.peers
    routing = Routing(inventory, peers, config.broadcast.target)
    of_cells = (Finding(FindingKind.CELL_TABLE_NOTE, {"cause": note}) for note in notes)
    return Tables(
        places,
        routing,
        [],
        load_model(config.sites.model, config.sites.calibration),
        _relay_tables(config, places, inventory),
        (*of_cells, *_gaps(places, routing)),
    )


def _relay_tables(config: Config, places: Places, inventory: CellInventory) -> RelayTables | None:
    if not (config.relay.enabled and config.relay.key_file):
        return None
    from noroshi.relay.keys import load_signing_key

    key = load_signing_key(config.relay.key_file)
    return RelayTables(LazyReplanner(config, places, inventory), key)


def _gaps(places: Places, routing: Routing) -> Iterator[Finding]:
    inventory = routing.exact
    if bare := uncovered(inventory, places):
        names = ", ".join(f"{c} {places.municipalities[c].name_ja}" for c in bare[:_EXAMPLES])
        yield Finding(FindingKind.UNSERVED_MUNICIPALITIES, {"number": len(bare), "examples": names})
    if routing.peers and (unrouted := (~routing.routed).nonzero()[0]).size:
        pools = sorted({inventory.pools[n] or "(none)" for n in set(inventory.pool[unrouted])})
        cell, named = inventory.label(unrouted[0]), ", ".join(pools[:20])
        yield Finding(
            FindingKind.CELLS_WITHOUT_PEER, {"number": len(unrouted), "cell": cell, "pools": named}
        )
    station = inventory.station
    torn = (station[1:] == station[:-1]) & (inventory.pool[1:] != inventory.pool[:-1])
    if torn.any():
        yield Finding(
            FindingKind.STATION_IN_TWO_POOLS, {"cell": inventory.label(int(torn.argmax()))}
        )
    for name in routing.pools:
        if not len(routing.rows_of_pool(name)):
            yield Finding(FindingKind.POOL_WITHOUT_CELLS, {"name": name})
