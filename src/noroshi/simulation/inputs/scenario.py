"""A scenario: the town, its people and stations, the warning and the radio."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from noroshi.relay.handset import Rules
from noroshi.relay.limits import MAX_LIFETIME_S
from noroshi.relay.settings import RelaySettings
from noroshi.settings import ConfigPath, Settings
from noroshi.simulation.inputs.planning_settings import (
    BudgetSection,
    EquipmentSection,
    PessimisticSection,
    ReportSection,
    WaterSection,
)
from noroshi.simulation.inputs.setting_types import (
    Code,
    Delay,
    Departures,
    Point,
    Section,
    Several,
    Share,
    Strategy,
    check_whole,
)
from noroshi.simulation.inputs.starting_figures import VERSION_2
from noroshi.simulation.limits import MAX_PEOPLE, MAX_SEEDS, MAX_SHELTERS, MAX_SIDE_M, MAX_STEPS
from noroshi.wording.simulation import SimulationText

Hazard = Literal[
    "tsunami", "earthquake", "flood", "landslide", "surge", "fire", "inland_flood", "volcano", "any"
]
Latitude = Annotated[float, Field(ge=-85, le=85)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Side = Annotated[float, Field(ge=100, le=MAX_SIDE_M)]

_RELAY = RelaySettings()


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
    width_m: float | None = Field(
        None, ge=0.1, le=1000, description="Of a road that states none. Without it, nobody queues."
    )


class Shelters(Section):
    sources = ("file", "points", "count")
    needs_source = False

    file: Several[ConfigPath] = Field((), description="GSI's CSV or GeoJSON; one or several.")
    points: tuple[Point, ...] = Field((), description="Shelters by position.")
    count: int | None = Field(None, ge=1, le=MAX_SHELTERS, description="This many, spread evenly.")
    hazard: Hazard = Field("tsunami", description="Use a file's shelters that are marked for this.")
    reach_m: float = Field(300, gt=0, description="A shelter further from any road is not used.")
    capacity: int | None = Field(None, ge=0, description="Of a shelter that states none.")
    height_m: Annotated[float, Field(ge=0, le=1000)] | Literal["water"] = Field(
        0.0, description="To be climbed at a shelter that states none; or as high as the water."
    )
    stairs_width_m: float | None = Field(None, ge=0.1, description="Without it, nobody queues.")
    limits: bool | None = Field(None, description="Use the capacities and heights in the files.")


class Boundaries(Section):
    sources = ("file", "straight")
    needs_source = False

    file: ConfigPath | None = Field(None, description="N03 as GeoJSON, for the built-in outlines.")
    straight: bool = Field(False, description='Cut the town in two: "west" and "east".')


class WalkerGroup(Settings):
    name: str = Field(min_length=1, description="Shown in the results.")
    share: Share = Field(description="Of the people.")
    speed_ms: float = Field(gt=0, le=60, description="On level ground, by day.")
    delay_s: Delay = Field(0, description="Added to the time that they take to set out.")


class People(Section):
    sources = ("count", "file", "points", "mesh")
    alternatives = (("speed_kmh", "groups"), ("delay_s", "departures"))

    count: int | None = Field(None, ge=1, le=MAX_PEOPLE, description="Placed along the roads.")
    file: ConfigPath | None = Field(None, description="A table of lat, lon and perhaps id.")
    points: tuple[Point, ...] = Field((), description="People by position.")
    mesh: Several[ConfigPath] = Field((), description="e-Stat's census mesh; one file or several.")
    mesh_share: float = Field(1, gt=0, le=1, description="The share of that population to take.")
    relay_share: float = Field(1, ge=0, le=1, description="Phones that run the protocol.")
    leave_share: float = Field(0, ge=0, le=1, description="People who leave without a warning.")
    speed_kmh: float = Field(5, gt=0, le=200, description="Walking speed.")
    delay_s: float = Field(0, ge=0, description="From the alert until a person sets out.")
    groups: tuple[WalkerGroup, ...] = Field((), description="Shares, each with its own speed.")
    departures: Departures = Field((), description="Shares, each with its own delay.")
    night: bool = Field(False, description="People set out later, and walk more slowly.")
    indoor_share: Share = Field(0, description="People who are indoors until they set out.")
    night_indoor_share: Share | None = Field(None, description="The same at night.")

    @model_validator(mode="after")
    def _groups_whole(self) -> Self:
        check_whole(group.share for group in self.groups)
        if len({group.name for group in self.groups}) < len(self.groups):
            raise ValueError(SimulationText.GROUP_TWICE())
        return self


class StationSection(Section):
    sources = ("file", "points", "spacing_m")

    file: ConfigPath | None = Field(None, description="A cell table or an OpenCelliD export.")
    points: tuple[Point, ...] = Field((), description="Stations by position.")
    spacing_m: float | None = Field(None, ge=10, description="A hexagonal lattice this far apart.")
    radius_m: float = Field(500, ge=1, le=100_000, description="For points and the lattice.")
    customers: dict[Code, Share] = Field({}, description="Each network's share, by MCC-MNC.")
    roaming: bool = Field(False, description="Every phone hears every network.")

    @model_validator(mode="after")
    def _customers_whole(self) -> Self:
        check_whole(self.customers.values())
        return self


class Circle(Settings):
    radius_m: float = Field(gt=0, description="Stations within this distance fail.")
    centre: Point | None = Field(None, description="By default the middle of the town.")


class Failures(Settings):
    """A station fails if any of these says so."""

    share: float = Field(0, ge=0, le=1, description="Each station's chance of failing.")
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
    after_quake_s: Delay = Field(0, description="From the earthquake to the warning.")
    listening: Literal["all", "covered", "none"] = Field(
        "all", description="The phones that an earthquake warning has set listening beforehand."
    )


class Radio(Settings):
    model: Literal["disc", "path_loss"] = Field("disc", description="Path loss has collisions.")
    range_m: float = Field(
        _RELAY.range_m, ge=1, le=10_000, description="The disc; also who is a cell's neighbour."
    )
    hops_per_step: Annotated[int, Field(ge=1, le=10_000)] | Literal["unlimited"] = Field(
        4, description="If given, in place of the protocol's own timing."
    )
    redundancy: int = Field(
        Rules().redundancy, ge=0, le=1000, description="Copies that suppress a send; 0 for never."
    )
    frequency_mhz: float = Field(763, ge=450, le=6000, description="For path loss.")
    budget_db: float = Field(132, ge=60, le=160, description="The most loss that a link bears.")
    shadowing_db: float = Field(7, ge=0, le=20, description="Its standard deviation.")
    resources: int = Field(80, ge=1, le=10**6, description="Slots among which senders choose.")
    wall_db: float = Field(20, ge=0, le=100, description="Lost at each end that is indoors.")
    listen_mw: float = Field(500, ge=0, description="Drawn by a phone that is listening.")
    send_mw: float = Field(2000, ge=0, description="Drawn while it sends.")
    frame_ms: float = Field(4, ge=0, description="On the air, for a hello or an envelope.")
    battery_mwh: float = Field(15_000, gt=0, description="A full battery.")

    @property
    def fixed_hops(self) -> int | Literal["unlimited"] | None:
        """The hops in each step, if the scenario says. None for the protocol's own timing."""
        return self.hops_per_step if "hops_per_step" in self.model_fields_set else None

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
    version: Literal[1, 2] = Field(1, description="2 starts from the government's figures.")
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
    shelters: Shelters = Shelters()
    boundaries: Boundaries = Boundaries()
    people: People
    stations: StationSection
    failures: Failures = Failures()
    warning: WarningSection = WarningSection()
    radio: Radio = Radio()
    water: WaterSection = WaterSection()
    equipment: EquipmentSection = EquipmentSection()
    budget: BudgetSection = BudgetSection()
    pessimistic: PessimisticSection = PessimisticSection()
    report: ReportSection = ReportSection()
    sweep: Sweep = Sweep()

    @model_validator(mode="before")
    @classmethod
    def _starting_figures(cls, document: Any) -> Any:
        if not isinstance(document, dict) or document.get("version") != 2:
            return document
        document = dict(document)
        for name, figures in VERSION_2.items():
            if isinstance(own := document.get(name, {}), dict):
                replaced = {rival for key in own for rival in People.rivals(key)}
                document[name] = {k: v for k, v in figures.items() if k not in replaced} | own
        return document

    @model_validator(mode="after")
    def _runnable(self) -> Self:
        if not (self.area or self.roads.file or self.roads.grid_m):
            raise ValueError(SimulationText.NO_TOWN())
        if not (self.shelters.has_source or self.water.mapped):
            raise ValueError(SimulationText.NOWHERE_TO_GO())
        if self.duration_s / self.step_s > MAX_STEPS:
            raise ValueError(SimulationText.TOO_MANY_STEPS(limit=MAX_STEPS))
        if self.step_s > self.duration_s:
            raise ValueError(SimulationText.STEP_TOO_LONG())
        if not 0 < len(self.strategies) == len(set(self.strategies)):
            raise ValueError(SimulationText.BAD_STRATEGIES())
        return self

    @property
    def end_s(self) -> float:
        """When the radio stops. People walk on until they are safe or caught."""
        return min(self.duration_s, self.warning.lifetime_s)

    def worsened(self) -> "Scenario":
        """The pessimistic case: the same town, people and failures."""
        worse, people, radio = self.pessimistic, self.people, self.radio
        habits = {
            "relay_share": min(people.relay_share, worse.relay_share),
            "night": people.night or worse.night,
            "departures": worse.departures or people.departures,
        }
        disc = {"model": "disc", "range_m": min(radio.range_m, worse.range_m)}
        return self.model_copy(
            update={
                "people": people.model_copy(update=habits),
                "radio": radio.model_copy(update=disc),
            }
        )
