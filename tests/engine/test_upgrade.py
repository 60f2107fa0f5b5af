"""A journal that release da8f02d wrote, with a tsunami warning and a countdown under way."""

import sqlite3
from contextlib import closing

import pytest

from scripts.record_released_journal import TELEGRAMS, sections
from tests.engine.bench import KOCHI, Bench, quake, tsunami
from tests.support import ROOT


def opened(folder, now):
    bench = Bench(folder, now=now, **sections(folder))
    bench.link("mme-1", True)
    return bench


@pytest.fixture(params=["once", "twice"])
def bench(request, tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as journal:
        journal.executescript((ROOT / "tests/released/mid_warning.sql").read_text("utf-8"))
    if request.param == "twice":
        opened(tmp_path, 102).__exit__()
    with opened(tmp_path, 105) as bench:
        yield bench


def told(bench):
    signals = bench.take_observations().signals
    return sorted(("held" if s.resumed else s.kind, s.site, s.rule) for s in signals)


def test_what_was_in_force_is_held_and_nothing_sounds_twice(bench):
    assert told(bench) == [
        ("held", "kochi", "duck"),
        ("held", "kochi", "flee"),
        ("held", "tokushima", "duck"),
    ]
    assert {m.subject for m in bench.centre.messages.values()} == {"earthquake", "tsunami"}
    update = tsunami(105, r610="51>51", r580="62>62")
    for body in (*(body for _, body in TELEGRAMS), update):
        assert bench.at(105, body)["action"] == "none"
    assert told(bench) == []


def test_the_countdown_goes_on(bench):
    told(bench)
    bench.at(150)
    assert told(bench) == [("alarm", "kochi", "stop"), ("alarm", "tokushima", "stop")]


@pytest.mark.parametrize(
    ("ending", "kind"),
    [(tsunami(106, r610="51>50"), "clear"), (tsunami(106, cancel=True), "cancel")],
)
def test_it_can_be_lifted_or_cancelled(bench, ending, kind):
    told(bench)
    assert (
        bench.at(106, ending)["action"]
        == bench.at(106, quake(106, cancel=True))["action"]
        == "stop"
    )
    assert told(bench) == sorted(
        [(kind, "kochi", "flee"), ("cancel", "kochi", "duck"), ("cancel", "tokushima", "duck")]
    )
    assert not bench.on_air(KOCHI)
