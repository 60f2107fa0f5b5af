"""What a drill should do at each of its sites."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from noroshi.console.quakes.figures import figures_at
from noroshi.errors import InputError
from noroshi.journal.events import PlannedFiring, PlannedSite
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.drills import VirtualQuake, VirtualTsunami, WouldFire, preview, preview_tsunami
from noroshi.sites.signals import SignalKind


def _by_site(firings: Iterable[WouldFire]) -> defaultdict[str, list[PlannedFiring]]:
    found = defaultdict[str, list[PlannedFiring]](list)
    for each in firings:
        if (signal := each.signal).kind is SignalKind.ALARM:
            after_s = round(each.after_s, 1)
            found[signal.site].append(
                PlannedFiring(signal.rule, signal.output, after_s, each.in_drill)
            )
    return found


def _in_quake(plan: SitePlan, quake: VirtualQuake) -> list[PlannedSite]:
    played = preview(plan, quake, 0.0)
    fires, rows = _by_site(played.firings), []
    for row, site in enumerate(plan.sites):
        if at := figures_at(played.forecasts, row):
            figures = at.intensity, at.intensity_class, at.arrival and round(at.arrival, 1)
            rows.append(
                PlannedSite(site.id, site.name, site.organisation, tuple(fires[site.id]), *figures)
            )
    return sorted(rows, key=lambda row: -(row.intensity or -9))


def _in_tsunami(plan: SitePlan, tsunami: VirtualTsunami) -> list[PlannedSite]:
    fires = _by_site([])
    with suppress(InputError):  # none is on a coast, as the rows will show
        fires = _by_site(preview_tsunami(plan, tsunami, 0.0))
    rows = [
        PlannedSite(
            site.id, site.name, site.organisation, tuple(fires[site.id]), coasts=plan.coasts[coast]
        )
        for site, coast in zip(plan.sites, plan.coast.tolist(), strict=True)
    ]
    return sorted(rows, key=lambda row: not row.coasts)


def planned_sites(plan: SitePlan, drill: VirtualQuake | VirtualTsunami) -> tuple[PlannedSite, ...]:
    """At all of the plan's sites, the most affected first."""
    drill = drill.model_copy(update={"sites": None})
    if isinstance(drill, VirtualQuake):
        return tuple(_in_quake(plan, drill))
    return tuple(_in_tsunami(plan, drill))
