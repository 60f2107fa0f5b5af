"""Ready-made earthquakes for a drill."""

from dataclasses import dataclass

from noroshi.sites.drills import VirtualQuake
from noroshi.sites.site import Site
from noroshi.wording.drills import DrillText
from noroshi.wording.text import CodedText, Language

_KM_A_DEGREE = 111.195


@dataclass(frozen=True, slots=True)
class DrillScenario:
    """An epicentre at a fixed `position`, or else `south_km` from a site."""

    title: CodedText
    magnitude: float
    depth_km: float
    position: tuple[float, float] | None = None
    south_km: float = 0.0

    def quake(self, site: Site, language: Language = "ja") -> VirtualQuake:
        beside = round(max(site.lat - self.south_km / _KM_A_DEGREE, -90), 3), site.lon
        lat, lon = self.position or beside
        name = self.title.in_language(language)
        return VirtualQuake(
            name=name, lat=lat, lon=lon, depth_km=self.depth_km, magnitude=self.magnitude
        )


# Past earthquakes are approximate, near JMA's hypocentre and Mj. The others are our own figures.
DRILL_SCENARIOS = {
    "countdown": DrillScenario(DrillText.COUNTDOWN(), 8.4, 20, south_km=95),
    "nearby": DrillScenario(DrillText.NEARBY(), 7.0, 10, south_km=10),
    "nankai": DrillScenario(DrillText.NANKAI(), 8.6, 20, (33.0, 135.6)),
    "tokyo": DrillScenario(DrillText.TOKYO(), 7.3, 40, (35.6, 139.7)),
    "chishima": DrillScenario(DrillText.CHISHIMA(), 8.6, 30, (42.2, 145.2)),
    "noto-2024": DrillScenario(DrillText.NOTO(), 7.6, 16, (37.5, 137.27)),
    "kumamoto-2016": DrillScenario(DrillText.KUMAMOTO(), 7.3, 12, (32.75, 130.76)),
    "tohoku-2011": DrillScenario(DrillText.TOHOKU(), 8.4, 24, (38.1, 142.86)),
    "kobe-1995": DrillScenario(DrillText.KOBE(), 7.3, 16, (34.6, 135.04)),
}
