"""JMA's own telegrams, and unofficial feeds' retellings of them, from their bytes to signals."""

import json

import pytest

from noroshi.feeds.telegram import Telegram
from noroshi.lab.telegrams.retell import p2pquake_message, wolfx_message
from noroshi.reports.read import read_report
from tests.engine.bench import T0, Bench
from tests.support import SHARED, needs_shared

pytestmark = needs_shared

SITES = "id,lat,lon\nuwajima,33.22,132.56\noita,33.24,131.61\nsendai,38.27,140.87\n"


def opened(folder, rules, at):
    folder.mkdir(exist_ok=True)
    (folder / "sites.csv").write_text(SITES)
    return Bench(
        folder,
        now=at - T0.timestamp(),
        sites={"table": str(folder / "sites.csv")},
        outputs=[{"kind": "file", "name": "log", "folder": "unused"}],
        rules=[{"name": str(n), "outputs": ["log"], **keys} for n, keys in enumerate(rules)],
    )


def issued(body):
    return read_report(body).heading.issued.timestamp()


def test_an_observation_is_still_owed_if_the_node_dies_before_saving_its_alarms(tmp_path):
    file = SHARED / "telegrams/issued/misc-quake-info/20210217140958_0_VXSE53_010000.xml"
    body, rules = file.read_bytes(), [{"observed": "1"}]
    with opened(tmp_path, rules, issued(body)) as bench:
        receipt = bench.engine.receive(Telegram(body, "line", False, bench.now, None))
        bench.engine.close = lambda: None
    assert [signal.site for signal in receipt.sites.signals] == ["sendai"]
    with opened(tmp_path, rules, issued(body) + 5) as bench:
        assert [s.id for s in bench.take_observations().signals] == [receipt.sites.signals[0].id]


@pytest.mark.parametrize("lead", [1, 3])
def test_unofficial_feeds_that_lead_the_official_one_sound_no_alarm_twice(tmp_path, lead):
    folder = SHARED / "telegrams/examples/2024-04-17-bungo"
    files = [*folder.glob("*VXSE45.xml"), *folder.glob("*VXSE43.xml")]
    bodies = sorted((file.read_bytes() for file in sorted(files)), key=issued)[:20]
    retold = [
        json.dumps(wolfx_message(report) or p2pquake_message(report)).encode()
        for report in map(read_report, bodies)
    ]
    mixed = retold[: lead - 1] + [
        body for pair in zip(retold[lead - 1 :], bodies, strict=False) for body in pair
    ]
    rules = [{"intensity": "4"}, {"warned": True}, {"long_period": 1}]

    def alarms(name, telegrams):
        with opened(tmp_path / name, rules, issued(bodies[0])) as bench:
            for body in telegrams:
                bench.move_to(max(bench.now, issued(body)))
                bench.receive(body)
            return bench.take_observations().signals

    alone, together = alarms("alone", bodies), alarms("together", mixed + bodies[-lead:])
    assert sorted(s.id for s in together) == sorted(s.id for s in alone)
    assert {(s.trigger, s.unofficial) for s in together} == {
        ("intensity", True),
        ("warned", True),
        ("long_period", False),
    }
