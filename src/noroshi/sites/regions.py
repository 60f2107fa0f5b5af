"""Which of JMA's regions a site lies in."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from noroshi.places.gazetteer import Places
from noroshi.sites.site import Site

if TYPE_CHECKING:
    from noroshi.places.locate import Locator


class Regions(NamedTuple):
    """Where outlines cannot tell, a site is in several regions, and takes the worst of them."""

    quake: tuple[str, ...]
    tsunami: tuple[str, ...]
    municipalities: tuple[str, ...] = ()


Locate = Callable[[Sequence[Site]], Sequence[Regions]]


def regions_of(
    sites: Sequence[Site],
    places: Places | None = None,
    locator: "Locator | None" = None,
    *,
    municipalities: bool = False,
) -> list[Regions]:
    """By position, unless the site says otherwise. Its coasts are those of its municipality.

    A site that gives both its regions is not looked up, unless `municipalities` are needed.
    """
    unsure = [s for s in sites if municipalities or None in (s.quake_region, s.tsunami_regions)]
    found = _by_position(unsure, places or Places.built_in(), locator) if unsure else {}
    return [
        Regions(
            found[site.id].quake if site.quake_region is None else (site.quake_region,),
            found[site.id].tsunami if site.tsunami_regions is None else site.tsunami_regions,
            found[site.id].municipalities if site.id in found else (),
        )
        for site in sites
    ]


def _by_position(
    sites: Sequence[Site], places: Places, locator: "Locator | None"
) -> dict[str, Regions]:
    from noroshi.places.locate import default_locator

    locator = locator or default_locator(places)
    lat, lon = [site.lat for site in sites], [site.lon for site in sites]
    quake, towns = locator.quake_regions(lat, lon), locator.municipalities(lat, lon)
    coasts_of = defaultdict(list)
    for region in places.tsunami_regions.values():
        for town in region.municipalities:
            coasts_of[town].append(region.code)
    coasts = [tuple(sorted({c for town in codes for c in coasts_of[town]})) for codes in towns.sets]
    return {
        site.id: Regions(quake.sets[region], coasts[town], towns.sets[town])
        for site, region, town in zip(
            sites, quake.which.tolist(), towns.which.tolist(), strict=True
        )
    }
