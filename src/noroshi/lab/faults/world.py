"""The small Japan in which faults are tried: four towns' cells and sites, and a node's files."""

from collections.abc import Collection, Iterator
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from noroshi.cells.inventory import CellInventory
from noroshi.cells.table import load_cells
from noroshi.lab.pair.plant import SITES, PlantSite
from noroshi.places.gazetteer import Places

NODES = ("a", "b")
FEEDS = ("line", "dmdata")
MMES = ("lte", "lte-2")
AMF = "nr"
PEERS = (*MMES, AMF)

# Shorter than the defaults, so that a warning's whole life fits in a few minutes.
EARTHQUAKE_S, TSUNAMI_S, TOWN_S = 20, 90, 40  # on the air
MINIMUM_AIR_S, PULSE_S = 5, 1
MAX_EARTHQUAKE_AGE_S = 30
HOLD_S = 12  # a site's earthquake alarm, after the S wave
SILENCE_S = 15  # after which a feed is taken to be down
CHECK_S = 5  # between a provider's signs of life


class ReloadChange(StrEnum):
    """What a reload switches, to its other state."""

    CELL = "cell"  # a cell moves between two towns
    SITE = "site"  # a site moves between two coasts
    RULE = "rule"  # the tsunami rule gets another name
    OUTPUT = "output"  # a relay is wired to another coil


class Cell(NamedTuple):
    station: str
    number: int  # its ECI or NCI
    tac: int
    town: str
    moved_town: str = ""
    judged: bool = True

    @property
    def is_nr(self) -> bool:
        return self.station.endswith("-nr")

    @property
    def name(self) -> str:
        return f"{self.station}/{self.number & 0xFF}"


# For each site: its town, and a neighbour in another earthquake region.
TOWNS = (("01206", "01665"), ("04202", "04213"), ("39201", "39412"), ("47207", "47381"))
# One tracking area has enough stations to pass a low limit on a request's length.
_CROWD = 16


def _cells() -> Iterator[Cell]:
    for tac, (site, (town, neighbour)) in enumerate(zip(SITES, TOWNS, strict=True), 1):
        first = tac << 16
        yield Cell(site.id, first | 1, tac, town)
        if tac == 1:
            yield Cell(site.id, first | 2, tac, town, neighbour)
        yield Cell(f"{site.id}-next", first | 0x101, tac, neighbour)
        for n in range(2, 2 + _CROWD * (tac == 2)):
            for sector in (1, 2, 3):
                judged = (n, sector) == (_CROWD + 1, 3)
                yield Cell(f"{site.id}-{n}", first | n << 8 | sector, tac, town, judged=judged)
    for tac, (site, (town, _)) in enumerate(zip(SITES, TOWNS, strict=True), 1):
        yield Cell(f"{site.id}-nr", tac << 12 | 1, 100 + tac, town)


CELLS = tuple(_cells())  # in the order of the table's rows
STATIONS = tuple(dict.fromkeys(cell.station for cell in CELLS if cell.judged))
# These stations are attached to one MME of the pool only.
ATTACHED = {"kochi-next": MMES[:1], "ishigaki": MMES[1:]}

MOVING_SITE, MOVING_SITE_AT = "barge", (SITES[0], SITES[2])
BOX_SITE = SITES[1]
BOX_TSUNAMI_COIL = 4
REWIRED_SITE, SPARE_COIL, PULSE_COIL = SITES[3], 8, 9
COILS = 10
RECEIVERS = ("broker", "hook")
DEVICES = ("board", "box", *RECEIVERS)


def peers_of(cell: Cell) -> tuple[str, ...]:
    return (AMF,) if cell.is_nr else ATTACHED.get(cell.station, MMES)


def cell_table(changed: Collection[ReloadChange] = ()) -> str:
    lines = ["mcc,mnc,tac,eci,nci,gnb_bits,lat,lon,radius_m,municipality,mme"]
    for cell in CELLS:
        identity = f",{cell.number},24" if cell.is_nr else f"{cell.number},,"
        town = (ReloadChange.CELL in changed and cell.moved_town) or cell.town
        pool = AMF if cell.is_nr else MMES[0]
        lines.append(f"001,01,{cell.tac},{identity},35.0,135.0,500,{town},{pool}")
    return "\n".join(lines) + "\n"


def inventory(folder: Path) -> CellInventory:
    """The network as it is, whatever the nodes' tables say."""
    (table := folder / "network.csv").write_text(cell_table())
    return load_cells(table, Places.built_in()).inventory


def site_table(changed: Collection[ReloadChange]) -> str:
    places: list[tuple[str, PlantSite, str]] = [(site.id, site, "lab") for site in SITES]
    places.append((MOVING_SITE, MOVING_SITE_AT[ReloadChange.SITE in changed], "afloat"))
    rows = (f"{name},{at.lat},{at.lon},{at.tsunami_region},{g},yes\n" for name, at, g in places)
    return "id,lat,lon,tsunami_region,group,jma_drills\n" + "".join(rows)


class NodeAddresses(NamedTuple):
    """Each as HOST:PORT, but for the URLs."""

    console: str
    pair: str
    partner: str
    line: str
    dmdata_url: str
    callback: str


class LabAddresses(NamedTuple):
    peers: dict[str, str]
    board: str
    box: str
    broker: str
    hook_url: str


def configuration(
    name: str, own: NodeAddresses, lab: LabAddresses, changed: Collection[ReloadChange]
) -> str:
    """For a node whose folder is within the one given to `write_shared_files`."""
    rewired = ReloadChange.OUTPUT in changed
    relays = [("quake-relay", site.id, site.quake_coil, "hold") for site in SITES]
    relays += [
        ("tsunami-relay", s.id, SPARE_COIL if rewired and s is REWIRED_SITE else coil, "hold")
        for s, coil in ((site, site.tsunami_coil) for site in SITES)
    ]
    relays.append(("pulse", BOX_SITE.id, PULSE_COIL, "pulse"))
    tables = [
        f'[[outputs]]\nkind = "modbus-tcp"\nname = "{output}"\nsite = "{site}"\n'
        f'address = "{lab.board}"\ncoil = {coil}\nmode = "{mode}"\n'
        for output, site, coil, mode in relays
    ]
    for peer, address in lab.peers.items():
        tables.append(f'[[peers]]\nname = "{peer}"\naddress = "{address}"\n')
        tables.append(
            f'kind = "amf"\ncallback.listen = "{own.callback}"\n'
            if peer == AMF
            else f'pool = "{MMES[0]}"\ntransport = "tcp"\n'
        )
    suffix = "-renamed" * (ReloadChange.RULE in changed)
    return _NODE.format(name=name, own=own, lab=lab, suffix=suffix) + "".join(tables)


def write_shared_files(folder: Path, secret: str, changed: Collection[ReloadChange]) -> None:
    for name, text in (
        ("secret", secret),
        ("cells.csv", cell_table(changed)),
        ("sites.csv", site_table(changed)),
    ):
        write_whole(folder / name, text)


def write_whole(path: Path, text: str) -> None:
    """A node that starts meanwhile must not read half of it."""
    (draft := path.with_suffix(".new")).touch(0o600)
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


# A text says which event or telegram it is for, between two number signs.
_NODE = f"""
[node]
name = "{{name}}"
data = "data"
[cells]
table = "../cells.csv"
[sites]
table = "../sites.csv"
[web]
listen = "{{own.console}}"
[pair]
listen = "{{own.pair}}"
partners = ["{{own.partner}}"]
secret.file = "../secret"
[broadcast]
languages = "ja"
minimum_air_s = {MINIMUM_AIR_S}
max_earthquake_age_s = {MAX_EARTHQUAKE_AGE_S}
earthquake = {{{{ period_s = 2, duration_s = {EARTHQUAKE_S} }}}}
tsunami = {{{{ period_s = 2, duration_s = {TSUNAMI_S} }}}}
town = {{{{ period_s = 2, duration_s = {TOWN_S} }}}}
templates.earthquake.ja = "#{{{{event_time}}}}# 緊急地震速報"
templates.tsunami.ja = "{{{{epicentre}}}} 津波警報 {{{{time}}}}"
templates.major_tsunami.ja = "{{{{epicentre}}}} 大津波警報 {{{{time}}}}"
[[feeds]]
kind = "jma-socket"
name = "line"
listen = "{{own.line}}"
silence_s = {SILENCE_S}
[[feeds]]
kind = "dmdata"
name = "dmdata"
url = "{{own.dmdata_url}}"
api_key.file = "../secret"
silence_s = {SILENCE_S}
[[rules]]
name = "quake"
groups = ["lab"]
outputs = ["quake-relay", "broker", "hook"]
intensity = "5-"
hold_seconds = {HOLD_S}
[[rules]]
name = "tsunami{{suffix}}"
groups = ["lab"]
outputs = ["tsunami-relay", "broker", "hook"]
tsunami = "warning"
[[rules]]
name = "afloat"
groups = ["afloat"]
outputs = ["broker", "hook"]
tsunami = "warning"
[[rules]]
name = "box"
sites = ["{BOX_SITE.id}"]
outputs = ["box", "pulse"]
tsunami = "warning"
[[outputs]]
kind = "mqtt"
name = "broker"
address = "{{lab.broker}}"
topic = "noroshi"
drills = true
reports = false
[[outputs]]
kind = "webhook"
name = "hook"
url = "{{lab.hook_url}}"
secret.file = "../secret"
drills = true
[[outputs]]
kind = "terminal"
name = "box"
site = "{BOX_SITE.id}"
address = "{{lab.box}}"
"""
