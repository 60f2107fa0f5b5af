import numpy as np
import pytest

from noroshi.cells.inventory import CellInventory
from noroshi.places.gazetteer import Places
from noroshi.places.locate import Located, default_locator
from noroshi.relay.envelope import Kind, open_envelope
from noroshi.relay.zones import Zone
from noroshi.replanning.lifts import Carried, partial_cancels
from noroshi.replanning.messages import free_serial, read_data_pages, sign_cancel, sign_plans
from noroshi.replanning.planner import Replanner
from noroshi.replanning.unreached import people_unreached
from noroshi.shaking.geodesy import distance_km
from tests.relay.parts import KEY, NOW, TRUST, notice

WEST, EAST = "01236", "01202"
KM = 1 / 111.195  # in degrees, on the equator


def inventory(lat, lon, east, radius_m=600):
    count = len(lat)
    zeros = np.zeros(count, np.int32)
    return CellInventory(
        np.arange(count, dtype=np.uint64),
        zeros.astype(bool),
        zeros.astype(np.uint64),
        zeros,
        np.asarray(lat, np.float32),
        np.asarray(lon, np.float32),
        np.full(count, radius_m, np.float32),
        zeros,
        np.asarray(east, np.int32),
        ("",),
        ((WEST,), (EAST,)),
    )


def locate(lat, lon):
    return Located([(WEST,), (EAST,)], (lon > 4.3 * KM).astype(int), np.zeros(len(lon), bool))


def street(count=20):
    """A station every kilometre, going east. The border is at 4.3 km, under station 4."""
    km = np.arange(count)
    return Replanner(inventory(km * 0, km * KM, km > 4), 500, locate)


def rows(*numbers):
    return np.array(numbers, dtype=np.intp)


def test_coverage_forwards_and_only_its_part_in_the_warned_town_delivers():
    [plan] = street().plan(rows(3, 4), [WEST])
    zones = plan.zones.at(0, np.array([2.3, 2.5, 4.2, 4.4, 4.7]) * KM).tolist()
    assert zones == [Zone.OUTSIDE, Zone.DELIVERY, Zone.DELIVERY, Zone.FORWARDING, Zone.OUTSIDE]


def test_working_neighbours_are_added_across_the_border():
    [plan] = street().plan(rows(3, 4), [WEST])
    assert (plan.failed.tolist(), plan.shared.tolist(), plan.added.tolist()) == ([3, 4], [2], [5])


def test_the_next_towns_failed_cell_delivers_where_it_covers_the_warned_town():
    [plan] = street().plan(rows(4), [EAST])
    assert plan.zones.at(0, np.array([4.0, 4.5]) * KM).tolist() == [Zone.FORWARDING, Zone.DELIVERY]


def test_distant_failures_get_their_own_plans_and_a_shared_neighbour_joins_two():
    plans = street().plan(rows(7, 9, 15), [EAST])
    assert [plan.carriers.tolist() for plan in plans] == [[6, 8, 10], [14, 16]]


@pytest.mark.parametrize("failed", [rows(), rows(15), np.arange(20)])
def test_no_plan_without_a_failure_someone_to_warn_and_a_cell_to_send_from(failed):
    assert street().plan(failed, [WEST]) == []


def test_the_working_sectors_of_a_station_carry_for_its_failed_one():
    [plan] = Replanner(inventory([0] * 3, [0] * 3, [0] * 3), 500).plan(rows(1), [WEST])
    assert (plan.failed.tolist(), plan.carriers.tolist()) == ([1], [0, 2])


def test_real_outlines_divide_hakodate_from_hokuto():
    cells = inventory([41.82, 41.82], [140.69, 140.80], [1, 1], radius_m=6000)
    replanner = Replanner(cells, 500, default_locator(Places.built_in()).municipalities)
    [plan] = replanner.plan(rows(0), [EAST])
    goryokaku_station, hokuto_city_hall = (41.8033, 140.7336), (41.8242, 140.6529)
    assert plan.zones.at(*goryokaku_station) == Zone.DELIVERY
    assert plan.zones.at(*hokuto_city_hall) == Zone.FORWARDING


@pytest.mark.parametrize(("side_degrees", "share"), [(0.2, 0.01), (1.3, 0.3), (6, 0.2)])
def test_any_outage_is_covered_by_messages_that_fit_with_one_to_a_cell(side_degrees, share):
    random = np.random.default_rng(5)
    count = 200 if side_degrees < 1 else 6000
    lat, lon = random.uniform(0, side_degrees, (2, count)) + np.array([[36], [138]])
    cells = inventory(lat, lon, np.ones(count), random.uniform(500, 1200, count))
    failed = np.flatnonzero(random.random(count) < share)
    replanner = Replanner(cells, 500)
    plans = replanner.plan(failed, [EAST])

    apart_m = 1000 * distance_km(cells.lat[failed, None], cells.lon[failed, None], lat, lon)
    gap_m = apart_m - cells.radius_m[failed, None] - cells.radius_m
    gap_m[:, failed] = np.inf
    carriers = np.concatenate([plan.carriers for plan in plans])
    assert len(set(carriers)) == len(carriers)
    assert set(np.flatnonzero(gap_m.min(axis=0) < 495)) <= set(carriers)
    assert (gap_m.min(axis=0)[carriers] < 505).all()

    warning = notice(text="避難" * 100)
    carriages = sign_plans(plans, warning, KEY)
    assert len({carriage.serial for carriage in carriages}) == len(plans)
    for carriage in carriages:
        assert len(carriage.content) == 1 + 83 * carriage.content[0] <= 1246
        zones = open_envelope(read_data_pages(carriage.content), TRUST, NOW).zones
        beside = failed[gap_m[:, carriage.rows].min(axis=1) < 495]
        rim = lat[beside] + 0.99 * cells.radius_m[beside] / 1000 * KM
        assert (zones.at(rim, lon[beside]) == Zone.DELIVERY).all()

    other_node = Replanner(cells, 500).plan(np.tile(failed[::-1], 2), {EAST})
    again = sign_plans(other_node, warning, KEY)
    assert [(c.serial, c.content) for c in again] == [(c.serial, c.content) for c in carriages]


def test_the_longest_text_is_shortened_not_dropped_and_a_taken_serial_is_avoided():
    plans = street().plan(rows(3, 4), [WEST])
    [carriage] = sign_plans(plans, notice(text="波" * 615), KEY)
    opened = open_envelope(read_data_pages(carriage.content), TRUST, NOW)
    assert opened.notice.text == "波" * 518 + "…"
    assert (free_serial(0x7FFF, ()), free_serial(0x7FFF, {0x7FFF})) == (0x7FFF, 0x4000)


def test_a_cancel_names_its_warning_and_has_no_zones():
    carriage = sign_cancel(rows(6, 8), notice(), KEY)
    opened = open_envelope(read_data_pages(carriage.content), TRUST, NOW)
    assert (opened.notice.kind, opened.notice.serial, opened.zones) == (Kind.CANCEL, 0x7001, None)


def test_a_message_for_some_cells_of_a_town_is_delivered_only_where_they_cover():
    [plan] = street().plan(rows(2, 3, 4), [WEST], only=rows(3, 4))
    zones = plan.zones.at(0, np.array([2, 3, 4.2, 4.5]) * KM).tolist()
    assert zones == [Zone.FORWARDING, Zone.DELIVERY, Zone.DELIVERY, Zone.FORWARDING]
    assert street().plan(rows(1), [WEST], only=rows(2, 3)) == []


def test_people_unreached_are_the_population_times_the_failed_share():
    cells = inventory([0] * 14, range(14), [0] * 4 + [1] * 10)
    people = {WEST: 40_000, EAST: 250_000}
    assert people_unreached(cells, rows(0, 0, 5, 6), [WEST, EAST], people) == {
        WEST: 10_000,
        EAST: 50_000,
    }
    assert people_unreached(cells, rows(0), [EAST], people) == {}


@pytest.mark.parametrize(("lifted", "standing"), [(WEST, EAST), (EAST, WEST)])
def test_a_partial_cancel_reaches_the_border_and_never_crosses_it(lifted, standing):
    replanner = street()
    plans = replanner.plan(rows(3, 4, 5, 14), [WEST, EAST])
    carried = [
        Carried(str(index), each.content, frozenset(each.rows.tolist()))
        for index, each in enumerate(sign_plans(plans, notice(), KEY))
    ]
    cancels = partial_cancels(replanner, carried, frozenset([lifted]), frozenset([standing]))
    assert [cancel.outdated for cancel in cancels] == [{"0"}, {"1"}][: 1 + (lifted == EAST)]
    km = np.arange(2.5, 5.5, 0.01)
    ends = cancels[0].zones.at(0, km * KM) == Zone.DELIVERY
    into_lifted_km = (km - 4.3) * (1 if lifted == EAST else -1)
    assert ends[into_lifted_km > 0.12].all()
    assert not ends[into_lifted_km <= 0].any()
