"""A scenario's sections on the water, the town's own equipment, its budget and the report."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from noroshi.settings import ConfigPath, Settings
from noroshi.simulation.inputs.setting_types import (
    Code,
    Delay,
    Departures,
    Point,
    Several,
    Share,
    Strategy,
)
from noroshi.simulation.limits import MAX_BUDGET_SITES, MAX_SEEDS
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import Language

EquipmentKind = Literal["relay", "loudspeaker", "portable_station", "hardened_station"]

# The host goes into the report's content security policy, so it may hold nothing else.
TILE_ADDRESS = re.compile(r"(https?://[A-Za-z0-9.-]+(?::[0-9]+)?)/\S*")


def _tiles(text: str) -> str:
    address = TILE_ADDRESS.fullmatch(text) and all(f"{{{axis}}}" in text for axis in "zxy")
    if text not in ("none", "gsi", "gsi_pale") and not address:
        raise ValueError(SimulationText.BAD_TILES())
    return text


class WaterSection(Settings):
    depth: Several[ConfigPath] = Field((), description="A40's polygons, or a grid of metres.")
    arrival: Several[ConfigPath] = Field((), description="A grid of times from the earthquake.")
    depth_field: str | None = Field(None, description="The attribute that holds the depth.")
    arrival_field: str | None = Field(None, description="The attribute that holds the time.")
    depth_unit: Literal["m", "cm"] | None = Field(None, description="Of a depth that names none.")
    arrival_unit: Literal["s", "min"] | None = Field(None, description="Of a time that names none.")
    crs: Code | None = Field(None, description="Of files that name none, such as EPSG:6672.")
    least_depth_m: float = Field(0, ge=0, description="Shallower water counts as dry ground.")
    bridge_m: float = Field(
        200, ge=0, description="A shorter dry road with water at both ends is no refuge."
    )

    @property
    def mapped(self) -> bool:
        return bool(self.depth or self.arrival)


class EquipmentSection(Settings):
    relays: tuple[Point, ...] = Field((), description="Fixed relays: outdoors, always listening.")
    loudspeakers: tuple[Point, ...] = Field((), description="They need no mobile network.")
    portable_stations: tuple[Point, ...] = Field((), description="With a link of their own.")
    hardened_stations: Several[Code] = Field((), description="Cells whose stations never fail.")
    loudspeaker_radius_m: float = Field(250, ge=1, le=10_000, description="How far one is heard.")
    loudspeaker_indoor_share: Share = Field(0, description="People indoors who hear one too.")
    loudspeaker_start_s: Delay = Field(30, description="From the warning until they speak.")
    portable_radius_m: float = Field(500, ge=1, le=100_000, description="A station's coverage.")
    portable_start_s: Delay = Field(600, description="From the warning until it is on the air.")


class Costs(Settings):
    """Round figures in yen, to be replaced by the town's own quotations."""

    relay: float = Field(500_000, gt=0, description="Of a fixed relay.")
    loudspeaker: float = Field(5_000_000, gt=0, description="Of a loudspeaker.")
    portable_station: float = Field(10_000_000, gt=0, description="Of a portable station.")
    hardened_station: float = Field(8_000_000, gt=0, description="Of hardening a station.")


class BudgetSection(Settings):
    total: float | None = Field(None, gt=0, description="What may be spent.")
    costs: Costs = Costs()
    kinds: Several[EquipmentKind] = Field(
        get_args(EquipmentKind), min_length=1, description="What may be bought."
    )
    sites: tuple[Point, ...] = Field(
        (), max_length=MAX_BUDGET_SITES, description="Where it may stand."
    )
    site_count: int = Field(
        8, ge=1, le=MAX_BUDGET_SITES, description="Sites to find, and stations to consider."
    )
    draws: int = Field(20, ge=2, le=MAX_SEEDS, description="Of people and failures.")
    strategy: Strategy | None = Field(None, description="By default the scenario's last.")
    search: Literal["greedy", "exhaustive"] = Field("greedy", description="How a plan is sought.")


class PessimisticSection(Settings):
    """What changes in the pessimistic case. A scenario that is worse already stays so."""

    enabled: bool = Field(True, description="Run it, and show it beside the scenario's own.")
    relay_share: Share = Field(0.1, description="Phones that run the protocol.")
    range_m: float = Field(100, ge=1, le=10_000, description="Their range, as a disc.")
    night: bool = Field(False, description="The warning comes at night.")
    departures: Departures = Field((), description="By default, the scenario's own.")


class ReportSection(Settings):
    language: Language | None = Field(None, description="By default, the terminal's.")
    tiles: Annotated[str, AfterValidator(_tiles)] = Field(
        "none", description="A base map, which the page loads when it is opened."
    )
    hazard_tiles: bool = Field(False, description="The national tsunami hazard layer, likewise.")
    credit: str = Field("", description="For tiles from an address of your own.")

    @model_validator(mode="after")
    def _credit_has_tiles(self) -> Self:
        if self.credit and not TILE_ADDRESS.fullmatch(self.tiles):
            raise ValueError(SimulationText.BAD_TILES())
        return self
