"""What JMA's recorded telegrams add up to on the pages. Expected values are the telegrams' own."""

import gzip
import json
import random
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest
import shapely
from shapely.geometry import shape

from noroshi.console.maps.coasts import estimate_coastlines
from noroshi.console.situation.telegrams import JournalledReport
from noroshi.console.situation.tracker import SituationTracker
from noroshi.places.gazetteer import load_places
from noroshi.reports.model import TsunamiLevel
from noroshi.reports.read import read_report
from tests.browser.recorded import BUNGO, CANCELLED, NOTO, TOHOKU, recorded
from tests.support import SHARED, needs_shared

pytestmark = needs_shared

NOTO_COAST, IWATE = "360", "210"


def reports(folder, pattern="*"):
    return [read_report(body) for _, body in recorded(folder, pattern)]


def changed(report, **heading):
    return replace(report, heading=replace(report.heading, **heading))


def told(reports, **decision):
    """A tracker that has had these reports, and the time just after the newest."""
    tracker = SituationTracker(load_places().tsunami_regions)
    newest = max(report.heading.issued for report in reports)
    for number, report in enumerate(reports, 1):
        facts = {"regions": (), "continuing": (), "too_old": False} | decision
        entry = SimpleNamespace(
            id=number, received=newest.isoformat(), events=report.heading.event_ids, **facts
        )
        tracker.take(JournalledReport(entry, report))
    return tracker, newest.timestamp()


def situation(reports, **decision):
    tracker, now = told(reports, **decision)
    return tracker.so_far(now)


def coast(view, code):
    (found,) = [each for each in view.coasts if each.code == code]
    return found


@pytest.mark.parametrize(
    ("telegrams", "level", "height"),
    [(1, 3, "３ｍ"), (2, 4, "５ｍ"), (3, 3, "３ｍ"), (4, 2, "１ｍ")],
)
def test_a_coasts_height_follows_its_level(telegrams, level, height):
    noto = coast(situation(reports(NOTO)[:telegrams]).tsunami, NOTO_COAST)
    assert (noto.level, noto.height) == (level, height)


def test_the_order_of_arrival_changes_no_height_or_observation():
    tohoku = reports(TOHOKU, "*VTSE*")[:-1]
    for seed in range(5):
        view = situation(random.Random(seed).sample(tohoku, len(tohoku))).tsunami
        assert (coast(view, IWATE).height, coast(view, IWATE).confirmed) == ("１０ｍ超", True)
        assert [gauge.name for gauge in view.gauges] == ["大船渡"]


def test_no_height_is_shown_under_a_level_that_it_was_not_given_for():
    tracker, now = told(reports(NOTO)[:1])
    view = tracker.present({NOTO_COAST: TsunamiLevel.MAJOR_WARNING}, now).tsunami
    assert [(each.level, each.height) for each in view.coasts] == [(4, "")]


def test_a_new_tsunami_has_none_of_the_last_ones_observations():
    assert situation(reports(TOHOKU, "*VTSE*")).tsunami is None
    assert situation(reports(TOHOKU, "*VTSE*") + reports(NOTO)[:1]).tsunami.gauges == []


def test_cancelled_information_takes_its_observations_with_it():
    tohoku = reports(TOHOKU, "*VTSE*")[:4]
    cancel = changed(replace(tohoku[-1], regions=(), waves={}, observations={}), cancel=True)
    view = situation([*tohoku, cancel]).tsunami
    assert (view.gauges, coast(view, IWATE).height) == ([], "巨大")


@pytest.mark.parametrize(
    ("decision", "silence"),
    [
        ({"continuing": (NOTO_COAST,)}, "already_warned"),
        ({"regions": (NOTO_COAST,)}, None),
        ({"too_old": True}, "too_old"),
    ],
)
def test_a_warning_that_rang_nobody_says_why(decision, silence):
    assert coast(situation(reports(NOTO)[:2], **decision).tsunami, NOTO_COAST).silence == silence


def test_only_what_jma_has_not_also_said_is_unofficial():
    first, second = reports(NOTO)[:2]
    tracker, now = told([first, changed(second, unofficial=True)])
    levels = {NOTO_COAST: TsunamiLevel.MAJOR_WARNING, "350": TsunamiLevel.WARNING}
    coasts = tracker.present(levels, now).tsunami.coasts
    assert [(c.height, c.unofficial) for c in coasts] == [("５ｍ", True), ("３ｍ", False)]

    forecast = reports(BUNGO, "77_01_05*")[0]
    retold = changed(forecast, unofficial=True)
    assert situation([retold]).quakes[0].unofficial
    assert not situation([retold, forecast, retold]).quakes[0].unofficial


def test_a_late_forecast_replaces_neither_a_newer_one_nor_a_cancel():
    bungo = reports(BUNGO, "77_01_0*")
    assert situation([*bungo, bungo[0]]).quakes[0].forecast.report_number == 9
    withdrawn = reports(CANCELLED)
    (quake,) = situation([*withdrawn, withdrawn[0]]).quakes
    assert quake.cancelled and quake.forecast is None and quake.fronts is None


def test_fronts_are_drawn_only_from_a_real_hypocentre():
    fronts = situation(reports(BUNGO, "77_01_05*")).quakes[0].fronts
    # At 100 km, P waves travel at 6 to 8 km/s and S waves at 3.5 to 4.5.
    assert 13 < fronts.p[10] < 19 and 23 < fronts.s[10] < 32
    (plum,) = situation(reports("issued/2026-11-06-plum")).quakes
    assert plum.forecast and plum.fronts is None and plum.source is None


def test_long_period_classes_are_forecast_and_then_observed():
    file = next((SHARED / "shaking" / "long-period").glob("78_01_01*VXSE62.xml"))
    forecasts = reports(BUNGO, "*_32_*")
    observed = changed(read_report(file.read_bytes()), event_ids=forecasts[0].heading.event_ids)
    (quake,) = situation([*forecasts, observed]).quakes
    assert (quake.long_period_forecast.highest, quake.long_period_observed.highest) == ("2", "3")


def test_an_earthquake_leaves_the_present_unless_its_tsunami_stands():
    tracker, now = told(reports(TOHOKU, "32-*")[:-1])
    later = now + timedelta(hours=1).total_seconds()
    assert tracker.present({}, later).quakes == []
    assert len(tracker.present({IWATE: TsunamiLevel.MAJOR_WARNING}, later).quakes) == 1


def test_estimated_coastlines_lie_on_jmas_own():
    def lines(collection):
        return {f["properties"]["code"]: f["geometry"] for f in json.loads(collection)["features"]}

    ours = lines(gzip.decompress(estimate_coastlines(load_places()).gzipped))
    theirs = lines(next((SHARED / "geometry").glob("AreaTsunami*")).read_bytes())
    assert ours.keys() == load_places().tsunami_regions.keys()
    for code, line in ours.items():
        points = shapely.points(shapely.get_coordinates(shape(line)))
        near = shapely.dwithin(points, shape(theirs[code]), 0.06)
        # JMA's simplified file lacks some small islands.
        assert near.mean() > 0.75, code
    for code in ("210", "220", "340", "360", "390", "610"):
        parts = [part for part in shapely.get_parts(shape(theirs[code])) if part.length]
        points = shapely.get_coordinates(shapely.segmentize(parts, 0.01))
        assert shapely.dwithin(shapely.points(points), shape(ours[code]), 0.012).mean() > 0.95, code
