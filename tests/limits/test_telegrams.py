"""The largest telegrams that are let in: real ones fit, and none holds the loop for long."""

import gzip
import sys
from contextlib import closing

import pytest

from fuzz.engine import fresh_rehearsal
from fuzz.telegrams import EVENT, NOON, observed_telegram
from noroshi.journal.format import open_for_reading
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places
from noroshi.reports import limits
from noroshi.reports.model import OtherReport
from noroshi.reports.read import read_report
from tests.limits.excesses import MB, QUAKE, TSUNAMI, before
from tests.support import SHARED, needs_shared


def test_a_warning_for_all_japan_and_a_report_from_every_station_fit():
    places = Places.built_in()
    quake = quake_telegram(NOON, EVENT, 1, warned=places.quake_regions)
    tsunami = tsunami_telegram(NOON, EVENT, dict.fromkeys(places.tsunami_regions, ("52", "00")))
    assert len(read_report(quake).regions) == 188
    assert len(read_report(tsunami).regions) == 66
    assert len(read_report(observed_telegram(stations=9000)).stations) == 9000


@needs_shared
def test_jmas_largest_telegrams_are_well_within_the_limits():
    telegrams = [path.read_bytes() for path in (SHARED / "telegrams").rglob("*.xml")]
    assert 2 * max(map(len, telegrams)) < limits.MAX_READ_BYTES
    assert 2 * max(data.count(b"<") for data in telegrams) < limits.MAX_READ_TAGS


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "utf-16"])
def test_a_huge_weather_report_is_passed_over_by_its_heading(encoding):
    text = TSUNAMI.decode().replace("津波警報・注意報・予報a", "気象警報・注意報（集約通報）")
    # Left unclosed, so that reading the body would be noticed.
    data = text.replace("</Body>", "<Item>大雨" * 400_000).encode(encoding)
    report = read_report(gzip.compress(data, 1))
    assert isinstance(report, OtherReport)
    assert report.heading.issued == NOON


AREAS = b"".join(b"<Area><Code>%d</Code></Area>" % n for n in range(24_000))
SLOWEST = {
    "hypocentres": before(TSUNAMI, b"</Body>", b"<Earthquake/>" * 99_000),
    "forecast regions": before(QUAKE, b"</Forecast>", AREAS),
    "epicentre": before(QUAKE, "南海トラフ".encode(), b"a" * MB),
    "events": before(TSUNAMI, b"</EventID>", b"".join(b" %064d" % n for n in range(31))),
}


@pytest.mark.parametrize("name", SLOWEST)
def test_the_slowest_telegrams_ring_after_bounded_work_and_leave_little_behind(name):
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    with fresh_rehearsal() as rehearsal:
        rehearsal.move_to(NOON.timestamp())
        sys.setprofile(count)  # calls stand for time, and do not depend on the machine's load
        try:
            receipt = rehearsal.receive(SLOWEST[name])
        finally:
            sys.setprofile(None)
        assert receipt.journal_entry.action == "broadcast"
        assert calls < 100_000
        saved = rehearsal.engine.journal.path
        rehearsal.engine.journal.close(60)
        with closing(open_for_reading(saved)) as journal:
            assert journal.execute("SELECT sum(length(value)) FROM state").fetchone()[0] < 100_000
