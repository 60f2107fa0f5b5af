"""A small world on a fake clock. The quake is at 35 N 138 E, and the sites lie due north."""

from datetime import datetime, timedelta

from noroshi.hazards.state import Hazards, HazardSettings
from noroshi.places.gazetteer import Places
from noroshi.reports.model import (
    JST,
    Heading,
    QuakeReport,
    Source,
    Status,
    TsunamiForecast,
    TsunamiLevel,
    TsunamiReport,
    WarningReport,
)
from noroshi.shaking.models import JmaModel
from noroshi.sites.alarms.plan import AvailableOutputs, SitePlan
from noroshi.sites.alarms.site_alarms import SiteAlarms
from noroshi.sites.alarms.snapshot import decode_part, encode_part
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Trigger
from noroshi.sites.site import Site

ORIGIN = datetime(2030, 1, 1, 12, tzinfo=JST)
T0 = ORIGIN.timestamp()

# From JMA's table, for a source 10 km deep and 100 km away.
S_AT_100_KM = 29.054


def site(name="plant", km=100, **more):
    given = {"arv400": 1.0, "quake_region": "440", "tsunami_regions": ["380"], **more}
    return Site(id=name, lat=35 + km / 111.195, lon=138, **given)


def rule(name="announce", **more):
    trigger = {} if set(Trigger) & set(more) else {"intensity": "4"}
    return Rule(name=name, **{"outputs": ["pa"], **trigger, **more})


def quake(at, magnitude=7.0, serial=1, *, event="A", kind="VXSE45", status=Status.NORMAL, **more):
    """At 100 km, M6 gives class 3, M7 class 4, M7.8 class 5-, and M8 class 5+."""
    source = {"origin": ORIGIN, "lat": 35.0, "lon": 138.0, "depth_km": 10.0, "magnitude": magnitude}
    source |= more.pop("source", {})
    heading = Heading(kind, "", status, ORIGIN + timedelta(seconds=at), (event,), serial)
    return QuakeReport(heading, source=Source(**source), **more)


def cancel(at, event="A", serial=1):
    issued = ORIGIN + timedelta(seconds=at)
    return QuakeReport(Heading("VXSE45", "", Status.NORMAL, issued, (event,), serial, cancel=True))


def tsunami(at, levels=None, *, event="A", status=Status.NORMAL, was=None):
    """With no levels, a cancel. LastKind is as Kind, unless `was` is given."""
    issued = ORIGIN + timedelta(seconds=at)
    regions = tuple(
        TsunamiForecast(code, TsunamiLevel[level], TsunamiLevel[was or level])
        for code, level in (levels or {}).items()
    )
    return TsunamiReport(Heading("VTSE41", "", status, issued, (event,), None, not levels), regions)


def brief(signal):
    if signal.trigger in (Trigger.WARNED, Trigger.LONG_PERIOD):
        level = "warned" if signal.trigger is Trigger.WARNED else signal.long_period
    else:
        level = signal.tsunami.name if signal.tsunami is not None else signal.intensity_class.label
    kind = "resumed" if signal.resumed else signal.kind.value
    return f"{kind} {signal.site} {signal.rule} {level}"


def plan_of(sites, rules, outputs=None, drill_outputs=()):
    return SitePlan(sites, rules, JmaModel(), AvailableOutputs(outputs, drill_outputs))


class Scene:
    """Plays a timeline, ticking at each deadline. `log` has (seconds from T0, signal in brief).

    Every signal is confirmed at once, except by the outputs in `down`.
    """

    def __init__(self, rules, sites=None, start=T0, **options):
        places = Places.built_in()
        self._start = start
        self.hazards = Hazards(
            HazardSettings(places.quake_regions, places.tsunami_regions, 180, 3600)
        )
        self.alarms = SiteAlarms(plan_of(sites or [site()], rules, **options))
        self.signals, self.down, self._saved = [], set(), {}

    def note(self, outcome):
        self.signals += outcome.signals
        for signal in outcome.signals:
            if signal.output not in self.down:
                self.alarms.confirm(signal)
        return outcome

    def saved(self):
        for name, part in self.alarms.take_unsaved().items():
            self._saved[name] = part and encode_part(part)
        return {name: data for name, data in self._saved.items() if data}

    def until(self, at):
        for outcome in self.alarms.run_until(self._start + at):
            self.note(outcome)
        return self

    def hear(self, report, at=None):
        at = report.heading.issued.timestamp() - self._start if at is None else at
        return self.take(self.until(at).hazards.take(report, self._start + at), at)

    def take(self, change, at):
        return self.until(at).note(self.alarms.on_change(change, self._start + at))

    def play(self, *reports):
        for report in reports:
            if isinstance(report, WarningReport):
                self.hear(report)
        return self

    def restart(self, at):
        """Die now, and come back at that time."""
        saved, now = self.saved(), self._start + at
        self.alarms = SiteAlarms(self.alarms.plan)
        for name, data in saved.items():
            self.alarms.restore(name, decode_part(name, data), now)
        return self.note(self.alarms.resume(now, self.hazards.standing()))

    @property
    def log(self):
        return [(round(signal.at - self._start, 1), brief(signal)) for signal in self.signals]
