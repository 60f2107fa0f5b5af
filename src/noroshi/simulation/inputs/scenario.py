"""A scenario: the town, its people and stations, the warning and the radio."""

import unicodedata
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noroshi.relay.handset import Rules
from noroshi.relay.limits import MAX_LIFETIME_S
from noroshi.relay.settings import RelaySettings
from noroshi.settings import ConfigPath, Settings
from noroshi.simulation.limits import MAX_PEOPLE, MAX_SEEDS, MAX_SHELTERS, MAX_SIDE_M, MAX_STEPS
from noroshi.wording.simulation import SimulationText

Strategy = Literal["etws", "one_hop", "epidemic", "geocast", "geocast_replan"]
Hazard = Literal[
    "tsunami", "earthquake", "flood", "landslide", "surge", "fire", "inland_flood", "volcano", "any"
]

_Item = TypeVar("_Item")
_RELAY = RelaySettings()


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


def _code(value: object) -> object:
    return unicodedata.normalize("NFKC", str(value)).strip() if type(value) in (str, int) else value


def _on_earth(point: tuple[float, float]) -> tuple[float, float]:
    if abs(point[0]) > 85 or abs(point[1]) > 180:
        raise ValueError(SimulationText.BAD_POINT())
    return point


Several = Annotated[tuple[_Item, ...], BeforeValidator(_listed)]
Code = Annotated[str, BeforeValidator(_code)]
Point = Annotated[tuple[float, float], AfterValidator(_on_earth)]
Latitude = Annotated[float, Field(ge=-85, le=85)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Side = Annotated[float, Field(ge=100, le=MAX_SIDE_M)]


class Section(Settings):
    """A part of the town that comes from one of several sources."""

    sources: ClassVar[tuple[str, ...]] = ()
    needs_source: ClassVar[bool] = True

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in self.sources if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(SimulationText.SEVERAL_SOURCES(keys=given[:-1], last=given[-1]))
        if self.needs_source and not given:
            raise ValueError(SimulationText.NO_SOURCE(keys=list(self.sources)))
        return self


class Area(Settings):
    south: Latitude = Field(description="The edges of the town, in degrees.")
    west: Longitude = Field(description="See south.")
    north: Latitude = Field(description="See south.")
    east: Longitude = Field(description="See south.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.south >= self.north or self.west >= self.east:
            raise ValueError(SimulationText.BAD_AREA())
        return self


class Roads(Section):
    sources = ("file", "grid_m")
    needs_source = False

    file: ConfigPath | None = Field(None, description="OSM PBF or XML, Overpass JSON or GeoJSON.")
    grid_m: tuple[Side, Side] | None = Field(None, description="A grid this wide and this tall.")
    centre: Point = Field((35.0, 135.0), description="Where that grid stands.")
    block_m: float = Field(100, ge=10, le=5000, description="Between a grid's streets.")


class Shelters(Section):
    sources = ("file", "points", "count")

    file: Several[ConfigPath] = Field((), description="GSI's CSV or GeoJSON; one or several.")
    points: tuple[Point, ...] = Field((), description="Shelters by position.")
    count: int | None = Field(None, ge=1, le=MAX_SHELTERS, description="This many, spread evenly.")
    hazard: Hazard = Field("tsunami", description="Use a file's shelters that are marked for this.")
    reach_m: float = Field(300, gt=0, description="A shelter further from any road is not used.")


class Boundaries(Section):
    sources = ("file", "straight")
    needs_source = False

    file: ConfigPath | None = Field(None, description="N03 as GeoJSON, for the built-in outlines.")
    straight: bool = Field(False, description='Cut the town in two: "west" and "east".')


class People(Section):
    sources = ("count", "file", "points", "mesh")

    count: int | None = Field(None, ge=1, le=MAX_PEOPLE, description="Placed along the roads.")
    file: ConfigPath | None = Field(None, description="A table of lat, lon and perhaps id.")
    points: tuple[Point, ...] = Field((), description="People by position.")
    mesh: Several[ConfigPath] = Field((), description="e-Stat's census mesh; one file or several.")
    mesh_share: float = Field(1, gt=0, le=1, description="The share of that population to take.")
    relay_share: float = Field(1, ge=0, le=1, description="Phones that listen for the relay.")
    leave_share: float = Field(0, ge=0, le=1, description="People who leave without a warning.")
    speed_kmh: float = Field(5, gt=0, le=200, description="Walking speed.")
    delay_s: float = Field(0, ge=0, description="From the alert until a person sets out.")


class StationSection(Section):
    sources = ("file", "points", "spacing_m")

    file: ConfigPath | None = Field(None, description="A cell table or an OpenCelliD export.")
    points: tuple[Point, ...] = Field((), description="Stations by position.")
    spacing_m: float | None = Field(None, ge=10, description="A hexagonal lattice this far apart.")
    radius_m: float = Field(500, ge=1, le=100_000, description="For points and the lattice.")


class Circle(Settings):
    radius_m: float = Field(gt=0, description="Stations within this distance fail.")
    centre: Point | None = Field(None, description="By default the middle of the town.")


class Failures(Settings):
    """A station fails if any of these says so."""

    share: float = Field(0, ge=0, le=1, description="This share of the stations, at random.")
    circles: tuple[Circle, ...] = Field((), description="Every station in these circles.")
    cells: Several[Code] = Field((), description="Cells by name, MCC-MNC-ECI or ECI.")
    layouts: dict[str, tuple[Point, ...]] = Field({}, description="Named lists of survivors.")
    layout: str | None = Field(None, description="All fail but those nearest this list's points.")

    @model_validator(mode="after")
    def _known_layout(self) -> Self:
        if self.layout is not None and self.layout not in self.layouts:
            raise ValueError(
                SimulationText.NO_SUCH_LAYOUT(layout=self.layout, layouts=list(self.layouts))
            )
        return self


class WarningSection(Settings):
    municipalities: Several[Code] = Field((), description="Codes or names. By default, everywhere.")
    text: str = Field(
        "津波警報が発表されました。ただちに高台や避難ビルなど安全な場所へ避難してください。",
        min_length=1,
        description="Its length sets the size of the envelope.",
    )
    lifetime_s: int = Field(
        _RELAY.lifetime_s, ge=1, le=MAX_LIFETIME_S, description="Until the warning expires."
    )
    confirm_wait_s: float = Field(
        _RELAY.confirm_wait_s, ge=0, description="Until the centre has its fault list."
    )
    air_s: float = Field(_RELAY.air_s, gt=0, description="An envelope's turn in a warned cell.")
    wave_s: float = Field(1800, gt=0, le=MAX_STEPS, description="From the warning to the wave.")


class Radio(Settings):
    model: Literal["disc", "path_loss"] = Field("disc", description="Path loss has collisions.")
    range_m: float = Field(
        _RELAY.range_m, ge=1, le=10_000, description="The disc; also who is a cell's neighbour."
    )
    hops_per_step: Annotated[int, Field(ge=1, le=10_000)] | Literal["unlimited"] = Field(
        4, description="The protocol's timers allow about four a second."
    )
    redundancy: int = Field(
        Rules().redundancy, ge=0, le=1000, description="Copies that suppress a send; 0 for never."
    )
    frequency_mhz: float = Field(763, ge=450, le=6000, description="For path loss.")
    budget_db: float = Field(132, ge=60, le=160, description="The most loss that a link bears.")
    shadowing_db: float = Field(7, ge=0, le=20, description="Its standard deviation.")
    resources: int = Field(80, ge=1, le=10**6, description="Slots among which senders choose.")

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.model == "path_loss" and self.hops_per_step == "unlimited":
            raise ValueError(SimulationText.PATH_LOSS_NEEDS_HOPS())
        return self


class Sweep(Settings):
    seeds: int = Field(1, ge=1, le=MAX_SEEDS, description="Runs of each case, counting from seed.")
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(
        {}, description='Values to combine, such as "people.count" = [115, 23].'
    )


class Scenario(Settings):
    version: Literal[1] = Field(1, description="Of this format.")
    name: str = Field("", description="The report's title; by default the file's name.")
    description: str = Field("", description="A paragraph under that title.")
    seed: int = Field(1, ge=0, lt=1 << 48, description="The same seed gives the same result.")
    duration_s: float = Field(1800, gt=0, description="How long to simulate.")
    step_s: float = Field(1, gt=0, description="Between one set of positions and the next.")
    strategies: Several[Strategy] = Field(
        get_args(Strategy), description="Those to compare. The last gives received_s."
    )
    area: Area | None = Field(None, description="By default, as far as the roads go.")
    roads: Roads = Field(Roads(), description="By default, a grid over the area.")
    shelters: Shelters
    boundaries: Boundaries = Boundaries()
    people: People
    stations: StationSection
    failures: Failures = Failures()
    warning: WarningSection = WarningSection()
    radio: Radio = Radio()
    sweep: Sweep = Sweep()

    @model_validator(mode="after")
    def _runnable(self) -> Self:
        if not (self.area or self.roads.file or self.roads.grid_m):
            raise ValueError(SimulationText.NO_TOWN())
        if self.duration_s / self.step_s > MAX_STEPS:
            raise ValueError(SimulationText.TOO_MANY_STEPS(limit=MAX_STEPS))
        if self.step_s > self.duration_s:
            raise ValueError(SimulationText.STEP_TOO_LONG())
        if not 0 < len(self.strategies) == len(set(self.strategies)):
            raise ValueError(SimulationText.BAD_STRATEGIES())
        return self
