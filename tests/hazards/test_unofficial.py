"""Unofficial feeds beside official ones, through the engine: what sites hear, and phones never."""

import json
import random
from datetime import datetime, timedelta
from functools import cache, partial

import pytest

from noroshi.config.model import Config
from noroshi.engine.tables import load_tables, with_sites
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.lab.telegrams.retell import p2pquake_message, wolfx_message
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.reports.model import JST, Source
from noroshi.reports.read import read_report
from tests.support import SHARED, needs_shared

START = datetime(2030, 1, 2, 3, 0, tzinfo=JST)
EVENT, KOCHI, TOKUSHIMA = "20300102025955", "610", "580"
KINDS = {"-": "00", "A": "62", "W": "51", "M": "53"}
RULES = {"quake": {"intensity": "5-"}, "wave": {"tsunami": "warning"}, "felt": {"observed": "3"}}


def wave(second, levels, *, coast=KOCHI, **options):
    """`levels` are the last and the new one, such as "-W"."""
    kinds = {coast: ("50" if levels[1] == "-" else KINDS[levels[1]], KINDS[levels[0]])}
    return tsunami_telegram(START + timedelta(seconds=second), EVENT, kinds, **options)


def quake(second, number, kind="VXSE45", magnitude=7.5, **options):
    source = Source(START - timedelta(seconds=5), 33.2, 133.6, 10.0, magnitude)
    issued = START + timedelta(seconds=second)
    return quake_telegram(
        issued, EVENT, number, kind=kind, warned=["631"], source=source, **options
    )


def p2p(body):
    return json.dumps(p2pquake_message(read_report(body))).encode()


def wolfx(body):
    return json.dumps(wolfx_message(read_report(body))).encode()


@cache
def phone_tables():
    config = Config.model_validate({"cells": {"generated_cells": 2000}})
    return load_tables(config, peers_for=partial(lab_peers, config))


class Plant:
    def __init__(self, folder):
        (table := folder / "sites.csv").write_text("id,lat,lon\nk,33.56,133.53\ni,38.43,141.30\n")
        self.config = Config.model_validate(
            {
                "sites": {"table": table},
                "outputs": [{"kind": "file", "name": "log", "folder": folder}],
                "rules": [{"name": n, "outputs": ["log"], **keys} for n, keys in RULES.items()],
            }
        )
        self.tables, self.folder = with_sites(self.config, phone_tables()), folder
        self.official_up = True
        self._start(0.0)

    def _start(self, now):
        self.lab = Rehearsal(self.config, self.tables, self.folder, now=now, live=True)
        self.lab.engine.official_feed_up = lambda: self.official_up

    def signals(self):
        signals = [each for each in self.lab.take_observations().signals if not each.resumed]
        for signal in signals:
            self.lab.engine.confirm(signal)
        return [each.kind.value for each in signals]

    def hear(self, body, late_s=0):
        """The action for phones, then the sites' signals."""
        self.lab.move_to(read_report(body).heading.issued.timestamp() + late_s)
        self.signals()
        self.entry = self.lab.receive(body).journal_entry
        return " ".join([self.entry.action.value, *self.signals()])

    def restart(self):
        self.lab.__exit__()
        self._start(self.lab.now)
        assert not self.signals()


@pytest.fixture(params=["running", "restarting"])
def plant(tmp_path, request):
    plant = Plant(tmp_path)
    if request.param == "restarting":
        hear = plant.hear
        plant.hear = lambda *given: (hear(*given), plant.restart())[0]
    yield plant
    plant.lab.__exit__()


def test_one_quake_from_three_feeds_is_one_alarm_and_only_jmas_rings(plant):
    assert plant.hear(wolfx(quake(0, 1))) == "none alarm" and plant.entry.unofficial
    assert plant.hear(p2p(quake(0, 1, "VXSE43"))) == "none"
    assert plant.hear(quake(0, 1)) == "broadcast" and not plant.entry.unofficial
    assert plant.hear(wolfx(quake(1, 2))) == plant.hear(quake(1, 2)) == "none"


def test_an_unofficial_report_adds_to_an_official_one_and_cannot_cancel_it(plant):
    assert plant.hear(quake(0, 1, magnitude=5.0)) == "broadcast"
    assert plant.hear(wolfx(quake(1, 2))) == "none alarm"
    assert plant.hear(cancel := wolfx(quake(2, 2, cancel=True))) == "none"
    plant.official_up = False
    assert plant.hear(cancel) == "none cancel" and plant.lab.engine.messages
    assert plant.hear(quake(3, 2, cancel=True)) == "stop"


def test_an_unofficial_cancel_or_serial_holds_back_no_official_warning(plant):
    assert plant.hear(wolfx(quake(0, 99))) == "none alarm"
    assert plant.hear(wolfx(quake(1, 99, cancel=True))) == "none cancel"
    assert plant.hear(quake(0, 1)) == "broadcast alarm"


def test_an_official_cancel_ends_what_an_unofficial_feed_raised(plant):
    assert plant.hear(wolfx(quake(0, 1))) == "none alarm"
    assert plant.hear(quake(1, 1, cancel=True)) == "none cancel"
    assert plant.hear(wolfx(quake(2, 2))) == "none"
    assert plant.hear(p2p(wave(10, "-W"))) == "none alarm"
    assert plant.hear(wave(20, "-W", cancel=True)) == "none cancel"
    assert plant.hear(p2p(wave(15, "WM"))) == "none"


def test_one_tsunami_is_one_alarm_whichever_feed_is_first(plant):
    assert plant.hear(p2p(wave(0, "-W"))) == "none alarm"
    assert plant.lab.engine.unofficial_coasts() == [KOCHI]
    assert plant.hear(wave(0, "-W")) == "broadcast"
    assert plant.hear(wave(60, "W-")) == "stop clear"
    assert plant.hear(p2p(wave(30, "WW"))) == plant.hear(p2p(wave(60, "W-"))) == "none"
    assert plant.hear(wave(120, "-W")) == "broadcast alarm"
    assert plant.hear(p2p(wave(120, "-W"))) == "none"


def test_alone_p2pquake_lifts_a_coast_by_leaving_it_out(plant):
    assert plant.hear(p2p(wave(0, "-W"))) == "none alarm"
    assert plant.hear(p2p(wave(60, "-W", coast=TOKUSHIMA))) == "none clear"
    assert plant.hear(p2p(wave(30, "WW"))) == "none"
    assert plant.lab.engine.tsunami_in_force().keys() == {TOKUSHIMA}


def test_an_unofficial_lift_counts_only_once_no_official_feed_is_up(plant):
    assert plant.hear(wave(0, "-W")) == "broadcast alarm"
    assert plant.hear(p2p(wave(10, "W-"))) == "none"
    plant.lab.engine.on_official_feeds_lost()
    assert plant.signals() == ["clear"] and plant.lab.engine.messages
    assert plant.hear(wave(20, "WW")) == "none alarm"
    plant.official_up = False
    assert plant.hear(p2p(wave(30, "WA"))) == "none clear"
    assert plant.hear(wave(30, "WA")) == "stop"


def test_old_unofficial_messages_raise_nothing(plant):
    assert plant.hear(wolfx(quake(0, 1)), 200) == plant.hear(p2p(wave(0, "-W")), 4000) == "none"


@needs_shared
@pytest.mark.parametrize("order", [1, -1])
def test_an_observation_with_and_without_jmas_event_id_is_one_alarm(plant, order):
    p2pquake = sorted(SHARED.glob("feeds/p2pquake/551_[DS]*Scale*-17230627.json"))
    p2pquake += SHARED.glob("feeds/p2pquake/551_ScalePrompt*-17230627.json")
    jma = sorted(SHARED.glob("telegrams/issued/misc-quake-info/20210217*"))
    files = [path for feed in (p2pquake[::-1], jma)[::order] for path in feed]
    assert " ".join(plant.hear(path.read_bytes()) for path in files).count("alarm") == 1


@needs_shared
@pytest.mark.parametrize(("issued", "alarms"), [("23:08:00", 1), ("23:07:00", 0)])
def test_an_observation_that_rises_within_the_minute_of_jmas_last_counts(plant, issued, alarms):
    (official,) = SHARED.glob("telegrams/issued/misc-quake-info/20210217140808*")
    (same,) = SHARED.glob("feeds/p2pquake/551_ScalePrompt*-17230627.json")
    higher = json.loads(same.read_bytes())
    higher["issue"]["time"] = f"2021/02/17 {issued}"
    higher["points"] = [point | {"scale": 50} for point in higher["points"]]
    assert "alarm" in plant.hear(official.read_bytes())
    assert plant.hear(json.dumps(higher).encode()).count("alarm") == alarms


@pytest.mark.parametrize("seed", range(6))
def test_whatever_unofficial_feeds_say_phones_do_the_same_and_sites_keep_jmas_levels(
    seed, tmp_path
):
    chance, plants = random.Random(seed), []
    for name in "ab":
        (tmp_path / name).mkdir()
        plants.append(Plant(tmp_path / name))
    mixed, official = plants
    for second in range(0, 200, 5):
        cancel, levels = chance.random() < 0.1, chance.choice("-AWM") + chance.choice("-AWM")
        coast = chance.choice([KOCHI, TOKUSHIMA])
        if chance.random() < 0.5:
            body = wave(second, levels, coast=coast, cancel=cancel)
            body = quake(second, second, cancel=cancel) if chance.random() < 0.3 else body
            for each in plants:
                each.hear(body)
            for fact in ("action", "regions", "municipalities", "ended"):
                assert getattr(mixed.entry, fact) == getattr(official.entry, fact)
        else:
            issued = second - chance.choice([0, 0, 30])
            told = p2p(wave(issued, "W" + levels[1], coast=coast))
            told = wolfx(quake(issued, second, cancel=cancel)) if chance.random() < 0.3 else told
            assert mixed.hear(told).startswith("none")
        at_sites = mixed.lab.engine.tsunami_in_force()
        assert all(at_sites[c] >= at for c, at in official.lab.engine.tsunami_in_force().items())
    for each in plants:
        each.lab.__exit__()
