"""The base maps that a report may load. By default it has none, and contacts nobody."""

from dataclasses import dataclass
from html import escape

from noroshi.simulation.inputs.planning_settings import TILE_ADDRESS, ReportSection


@dataclass(frozen=True, slots=True)
class ReportTiles:
    """One layer, as Leaflet takes it."""

    address: str
    credit: str  # HTML
    opacity: float = 1.0
    finest_zoom: int = 18

    @property
    def origin(self) -> str:
        found = TILE_ADDRESS.fullmatch(self.address)
        assert found
        return found[1]


_GSI_CREDIT = '<a href="https://maps.gsi.go.jp/development/ichiran.html">地理院タイル</a>'
_GSI = {
    name: ReportTiles(
        f"https://cyberjapandata.gsi.go.jp/xyz/{style}/{{z}}/{{x}}/{{y}}.png", _GSI_CREDIT
    )
    for name, style in (("gsi", "std"), ("gsi_pale", "pale"))
}
_HAZARD = ReportTiles(
    "https://disaportaldata.gsi.go.jp/raster/04_tsunami_newlegend_data/{z}/{x}/{y}.png",
    "ハザードマップポータルサイト",
    0.6,
    17,
)


def tile_layers(settings: ReportSection) -> list[ReportTiles]:
    base = _GSI.get(settings.tiles) or ReportTiles(settings.tiles, escape(settings.credit))
    return [base] * (settings.tiles != "none") + [_HAZARD] * settings.hazard_tiles
