"""Re-planning at the scale of 2011: 29,000 of 137,500 stations down, on a generated network."""

import statistics
import time

import numpy as np

from noroshi.broadcast.generated import generate_japan
from noroshi.places.gazetteer import Places
from noroshi.places.locate import default_locator
from noroshi.relay.envelope import Notice
from noroshi.relay.keys import KeyRing
from noroshi.replanning.messages import sign_plans
from noroshi.replanning.planner import Replanner
from noroshi.replanning.unreached import people_unreached
from noroshi.shaking.geodesy import distance_km

STATIONS, FAILED, SECTORS = 137_500, 29_000, 3
ETWS_ALLOWS_S = 4.0
EPICENTRE = (38.1, 142.86)


def run(quick: bool):
    places = Places.built_in()
    cells = generate_japan(places, STATIONS * SECTORS, 16, 0)
    locate = default_locator(places).municipalities
    started = time.perf_counter()
    replanner = Replanner(cells, 500, locate)
    index_s = time.perf_counter() - started

    _, first, station = np.unique(cells.station, return_index=True, return_inverse=True)
    chance = np.random.default_rng(0).exponential(size=len(first))
    from_epicentre_km = distance_km(cells.lat[first], cells.lon[first], *EPICENTRE)
    outages = {
        "replan_vs_etws": chance * np.exp(from_epicentre_km / 150),
        # No earthquake does this, but it makes the most clusters.
        "replan_scattered_vs_etws": chance,
    }
    coast = {code for region in places.tsunami_regions.values() for code in region.municipalities}
    population = {code: town.population for code, town in places.municipalities.items()}
    notice = Notice(0x1101, 0x7000, "大津波警報。ただちに高台へ避難してください。" * 4, 0, 1800)
    key = KeyRing.generate().signing_key()

    for name, sturdiness in outages.items():
        failed = np.flatnonzero(np.isin(station, np.argsort(sturdiness)[:FAILED]))
        times = []
        for _ in range(5 if quick else 21):
            started = time.perf_counter()
            people_unreached(cells, failed, coast, population)
            plans = replanner.plan(failed, coast)
            carriages = sign_plans(plans, notice, key)
            times.append(time.perf_counter() - started)
        yield {
            "name": name,
            "ratio": statistics.median(times) / ETWS_ALLOWS_S,
            "target": 0.1,
            "median_ms": 1000 * statistics.median(times),
            "slowest_ms": 1000 * max(times),
            "index_s": index_s,
            "stations": len(first),
            "failed_stations": FAILED,
            "envelopes": len(carriages),
            "carrier_cells": sum(len(carriage.rows) for carriage in carriages),
            "largest_octets": max(len(carriage.content) for carriage in carriages),
        }
