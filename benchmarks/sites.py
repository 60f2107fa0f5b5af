"""Prediction and rules for 100,000 sites, against the bare numpy intensity formula.

Ours is a report going into `SiteAlarms` until the last of about 70,000 signals has been built and
read: distances, intensities, classes, arrival times, two rules a site, the record of what is owed,
the order by time left, and each signal with its id. The other side is only distances and
intensities. Each round is the first report of a new great quake, the worst case, since every alarm
is new. The time to the first signal is reported beside it.
"""

import time
from collections import deque
from datetime import datetime, timedelta
from statistics import median

import numpy as np

from noroshi.hazards.state import Hazards, HazardSettings
from noroshi.places.gazetteer import Places
from noroshi.reports.model import JST, Heading, QuakeReport, Source, Status
from noroshi.shaking.models import JmaModel
from noroshi.sites.alarms.plan import AvailableOutputs, SitePlan
from noroshi.sites.alarms.site_alarms import SiteAlarms
from noroshi.sites.alarms.snapshot import encode_part
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site

SITES = 100_000
LAT, LON, DEPTH_KM, MAGNITUDE = 33.8, 137.0, 20.0, 8.2
RULES = (
    Rule(name="announce", outputs=("speaker",), intensity="4"),
    Rule(name="stop", outputs=("machine",), intensity="5-", needs_seconds=8, wait_for_report=5),
)


def generate_sites(count):
    """Spread as people are: around town offices, in proportion to population."""
    towns = list(Places.built_in().municipalities.values())
    rng = np.random.default_rng(1)
    people = np.array([town.population for town in towns], dtype=float)
    chosen = rng.choice(len(towns), count, p=people / people.sum())
    lat, lon = np.array([(town.lat, town.lon) for town in towns])[chosen].T
    lat, lon = lat + rng.normal(0, 0.01, count), lon + rng.normal(0, 0.01, count)
    return lat, lon, rng.uniform(0.7, 2.2, count)


def formula(lat, lon, arv400):
    north, from_north = np.radians(lat), np.radians(LAT)
    haversine = (
        np.sin((north - from_north) / 2) ** 2
        + np.cos(from_north) * np.cos(north) * np.sin(np.radians(lon - LON) / 2) ** 2
    )
    return formula_at(2 * 6371.0 * np.arcsin(np.sqrt(haversine)), arv400)


def formula_at(epicentral, arv400):
    mw = MAGNITUDE - 0.171
    x = np.maximum(np.sqrt(epicentral**2 + DEPTH_KM**2) - 10 ** (0.5 * mw - 1.85) / 2, 3)
    source = 0.58 * mw + 0.0038 * DEPTH_KM - 1.29
    log_pgv = source - np.log10(x + 0.0028 * 10 ** (0.5 * mw)) - 0.002 * x
    return 2.68 + 1.72 * (log_pgv + np.log10(1.31 * arv400))


def report_of(number):
    issued = datetime(2030, 1, 1, tzinfo=JST) + timedelta(hours=number)
    source = Source(issued - timedelta(seconds=8), LAT, LON, DEPTH_KM, MAGNITUDE)
    heading = Heading("VXSE45", "", Status.NORMAL, issued, (str(number),), 1)
    return QuakeReport(heading, source=source), issued.timestamp()


def timed(action, *arguments):
    start = time.perf_counter()
    result = action(*arguments)
    return time.perf_counter() - start, result


def run(quick):
    lat, lon, arv400 = generate_sites(SITES)
    columns = zip(lat.tolist(), lon.tolist(), arv400.tolist(), strict=True)
    sites = [Site(id=f"s{n}", lat=y, lon=x, arv400=a) for n, (y, x, a) in enumerate(columns)]
    alarms = SiteAlarms(SitePlan(sites, RULES, JmaModel(), AvailableOutputs(None, ())))
    hazards = Hazards(HazardSettings((), (), 180, 3600))
    epicentral = alarms.plan.positions.distance_km(LAT, LON)

    def every_signal(report, now):
        start = time.perf_counter()
        outcome = alarms.on_change(hazards.take(report, now), now)
        signals = iter(outcome.signals)
        next(signals)
        first_s = time.perf_counter() - start
        deque(signals, maxlen=0)
        return outcome, first_s

    ours, to_first, theirs, without_distance = [], [], [], []
    for number in range(11 if quick else 101):
        report, now = report_of(number)
        list(alarms.run_until(now))
        alarms.take_unsaved()
        seconds, (outcome, first_s) = timed(every_signal, report, now)
        ours.append(seconds)
        to_first.append(first_s)
        seconds, intensity = timed(formula, lat, lon, arv400)
        theirs.append(seconds)
        without_distance.append(timed(formula_at, epicentral, arv400)[0])
    np.testing.assert_allclose(outcome.forecasts.intensity, intensity, atol=1e-6)

    signals = outcome.signals
    snapshot_s, snapshot = timed(
        lambda: b"".join(map(encode_part, filter(None, alarms.take_unsaved().values())))
    )
    yield {
        "name": "sites_vs_formula",
        "ratio": round(median(ours) / median(theirs), 3),
        "target": 3,
        "sites": SITES,
        "alarms": len(signals),
        "ours_ms": round(median(ours) * 1e3, 3),
        "formula_ms": round(median(theirs) * 1e3, 3),
        "formula_given_distances_ms": round(median(without_distance) * 1e3, 3),
        "first_signal_ms": round(median(to_first) * 1e3, 3),
        "first_signal_ratio": round(median(to_first) / median(theirs), 3),
        "each_further_signal_us": round((median(ours) - median(to_first)) / len(signals) * 1e6, 2),
        "snapshot_ms": round(snapshot_s * 1e3, 1),
        "snapshot_bytes": len(snapshot),
    }
