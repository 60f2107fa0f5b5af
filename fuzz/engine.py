"""Telegrams through the whole engine into the lab, and the site alarms' snapshot."""

import tempfile
import zlib
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np

from fuzz.target import Target
from fuzz.telegrams import CODE_CANCEL, CODE_FORECAST, CODE_WARNING, EVENT, NOON, later
from noroshi.config.model import Config
from noroshi.devices.terminals import protocol as terminal_protocol
from noroshi.devices.terminals.report_lines import ReportLines
from noroshi.engine.tables import load_tables
from noroshi.errors import InputError
from noroshi.hazards.state import Hazards, HazardSettings
from noroshi.journal.writer import SavedState
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places
from noroshi.reports.model import WarningReport
from noroshi.reports.read import read_report
from noroshi.sites.alarms.site_alarms import SiteAlarms
from noroshi.sites.alarms.snapshot import (
    SHAKING,
    TSUNAMI,
    UNRULED,
    decode_part,
    encode_part,
    inflate,
)
from noroshi.sites.rows import signal_row

BETWEEN = b"\f"
_SNAPSHOT_HEADING = b"noroshi-sites 2\n"

_CELLS = """mcc,mnc,tac,eci,lat,lon,radius_m,municipality
001,01,1,257,34.97,138.39,2000,22102
001,01,2,513,34.67,138.05,2000,22223
001,01,3,769,34.67,137.26,2000,23231
"""
_SITES = """id,name,lat,lon,quake_region,tsunami_region,jma_drills
near,Near,34.67,138.05,443,380,yes
far,Far,37.39,136.90,390,none,
"""
_RULES = [
    {"name": "announce", "outputs": ["pa"], "intensity": "1", "single_station": True},
    {"name": "stop", "outputs": ["pa"], "intensity": "4", "needs_seconds": 3, "wait_for_report": 5},
    {"name": "flee", "outputs": ["pa"], "tsunami": "advisory"},
]


@cache
def _world():
    config = Config.model_validate(
        {"rules": _RULES, "broadcast": {"drills_to_test_identifier": True}}
    )
    with tempfile.TemporaryDirectory() as folder:
        cells, sites = Path(folder, "cells.csv"), Path(folder, "sites.csv")
        cells.write_text(_CELLS)
        sites.write_text(_SITES)
        config = config.having("cells", table=cells).having("sites", table=sites)
        return config, load_tables(config, peers_for=partial(lab_peers, config))


@contextmanager
def fresh_rehearsal(folder=None):
    with (
        tempfile.TemporaryDirectory() as spare,
        Rehearsal(*_world(), Path(folder or spare)) as rehearsal,
    ):
        yield rehearsal


def _stories():
    quake = partial(quake_telegram, event_id=EVENT)
    yield CODE_FORECAST, CODE_WARNING, CODE_CANCEL
    yield quake(NOON, serial=1, kind="VXSE45"), quake(later(2), serial=2, warned=["442", "443"])
    yield quake(NOON, serial=1, warned=["443"]), quake(later(9), serial=1, cancel=True)
    warning = tsunami_telegram(NOON, EVENT, {"380": ("52", "00"), "390": ("62", "00")})
    yield warning, tsunami_telegram(later(60), EVENT, {"380": ("62", "52"), "390": ("51", "62")})
    yield warning, tsunami_telegram(later(60), EVENT, {}, cancel=True)


def check_engine(data):
    """Whatever is read is acted on, can be told to a terminal, and survives a restart."""
    readable = []
    for body in data.split(BETWEEN)[:4]:
        try:
            readable.append((read_report(body).heading.issued.timestamp(), body))
        except InputError:
            continue
    if not readable:
        return False
    with fresh_rehearsal() as rehearsal:
        for issued, body in readable:
            rehearsal.move_to(issued)
            receipt = rehearsal.receive(body)
            assert receipt.decision.action != "rejected", receipt.decision.reason
            if receipt.sites and (forecasts := receipt.sites.forecasts):
                rows = np.flatnonzero(forecasts.intensity_class >= 0)
                for line in ReportLines(forecasts, issued).lines(rows, issued):
                    terminal_protocol.decode(line)
        _restarted(rehearsal.engine.sites.alarms, rehearsal.now)
        for signal in rehearsal.finish_countdowns().signals:
            signal_row(signal)
    return True


@cache
def _plan():
    with fresh_rehearsal() as rehearsal:
        return rehearsal.engine.sites.alarms.plan


def _saved(alarms):
    alarms.replace(alarms.plan, 0.0)  # which leaves every part unsaved
    return {name: encode_part(part) for name, part in alarms.take_unsaved().items() if part}


def _restarted(alarms, now):
    fresh = SiteAlarms(alarms.plan)
    for name, data in _saved(alarms).items():
        fresh.restore(name, decode_part(name, data), now)
    return list(fresh.resume(now, None).signals)


def _hazards():
    places = Places.built_in()
    return Hazards(HazardSettings(places.quake_regions, places.tsunami_regions, 180, 3600))


def _snapshot_seeds():
    for story in _stories():
        alarms, hazards = SiteAlarms(_plan()), _hazards()
        for report in map(read_report, story):
            if isinstance(report, WarningReport):
                now = report.heading.issued.timestamp()
                alarms.on_change(hazards.take(report, now), now)
                yield from map(inflate, _saved(alarms).values())


def check_snapshot(data):
    """Restored or refused, the alarms go on working. The input is the JSON inside one part."""
    alarms, now, restored = SiteAlarms(_plan()), later(5).timestamp(), False
    for name in (TSUNAMI, SHAKING, UNRULED, "quake/A"):
        with SavedState().reading(name):
            part = decode_part(name, _SNAPSHOT_HEADING + zlib.compress(data, 1))
            alarms.restore(name, part, now)
            restored = True
    list(alarms.resume(now, None).signals)
    alarms.on_change(_hazards().take(read_report(CODE_WARNING), now), now)
    list(alarms.run_until(now + 600))
    _restarted(alarms, now + 600)
    return restored


TARGETS = {
    "engine": Target(check_engine, lambda: map(BETWEEN.join, _stories()), text=True),
    "snapshot": Target(check_snapshot, _snapshot_seeds, text=True),
}
