"""Timelines of delivery and air time, judged by the lab's stations and phones."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noroshi.carriers import sbcap
from noroshi.carriers.pdus import Cause, StopRequest
from noroshi.reports.model import Status
from tests.engine.bench import KOCHI, MUROTO, TOKUSHIMA, Bench, order, quake, tsunami

WARNING = tsunami(0, r610="00>51")


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture
def pool(tmp_path):
    with Bench(tmp_path, spare_peers=True) as bench:
        yield bench


def reference(entry):
    return entry["identifier"], entry["serial"]


def test_a_warning_is_confirmed_cell_by_cell_and_stopped_when_its_time_is_up(bench):
    entry = bench.at(0, WARNING)
    assert bench.cells(entry) == {"confirmed": entry["cells"]}
    assert "津波警報（12:00）" in bench.phone(KOCHI).alerts[0].text
    assert "Tsunami Warning" in bench.phone(KOCHI).alerts[0].text
    bench.at(1801)
    assert isinstance(sbcap.decode(bench.sent[-1][1]), StopRequest)
    assert bench.rings(KOCHI) == ["tsunami"]
    assert bench.centre.dispatcher.deliveries == {}


def test_osmo_cbc_a_refusal_is_not_success_and_is_tried_again(bench):
    bench.refusing["mme-1"] = Cause.CAPACITY_EXCEEDED
    entry = bench.at(0, WARNING)
    assert bench.cells(entry) == {"refused": entry["cells"]}
    assert bench.noted("refused")[0]["cause"] == "capacity exceeded"
    bench.at(60)
    assert 5 < len(bench.sent) < 30
    bench.refusing.clear()
    bench.at(70)
    assert bench.rings(KOCHI) == ["tsunami"]


def test_a_refusal_goes_straight_to_the_next_peer_of_the_pool(pool):
    pool.refusing["mme-1"] = Cause.BROADCAST_NOT_OPERATIONAL
    pool.at(0, WARNING)
    assert pool.rings(KOCHI) == ["tsunami"]


def test_a_hung_peer_delays_no_other_of_its_pool(pool):
    pool.hanging.add("mme-1")
    entry = pool.at(0, WARNING)
    assert pool.cells(entry) == {"confirmed": entry["cells"]}
    assert pool.rings(KOCHI) == ["tsunami"]
    pool.at(2, quake(2))
    assert pool.rings(KOCHI) == ["tsunami", "earthquake"]


def test_gov_uk_a_cancel_works_while_the_send_is_unanswered(pool):
    pool.hanging.add("mme-1")
    pool.at(0, WARNING)
    pool.at(2, tsunami(2, cancel=True))
    for name, data in pool.held:  # the hung MME wakes, and works through what it was sent
        pool.network.receive(name, data, pool.now)
    assert not len(pool.network.rows_on_air())
    assert pool.rings(KOCHI) == ["tsunami"]


def test_a_hung_peer_that_wakes_late_does_not_wipe_out_a_newer_warning(pool):
    pool.hanging.add("mme-1")
    pool.at(0, quake(0))
    newer = pool.at(4, tsunami(4, r610="00>51"))
    pool.at(5)
    name, data = pool.held[0]
    for answer in pool.network.receive(name, data, pool.now):
        pool.centre.on_data("mme-1", answer, pool.now)
    pool.run_deferred()
    assert pool.on_air(KOCHI) == reference(newer)


@pytest.mark.parametrize("link_was_down", [True, False])
def test_a_warning_that_never_left_the_node_rings_at_the_next_update(bench, link_was_down):
    bench.link("mme-1", not link_was_down)
    bench.at(0, WARNING)
    bench.at(1900)
    bench.link("mme-1", True)
    update = bench.at(2000, tsunami(2000, r610="51>51"))
    assert update["action"] == ("broadcast" if link_was_down else "none")
    assert bench.rings(KOCHI) == ["tsunami"]


def test_a_warning_waits_for_the_link_but_not_past_its_lift(bench):
    bench.link("mme-1", False)
    entry = bench.at(0, tsunami(0, r610="00>51", r580="00>51"))
    assert bench.cells(entry) == {"waiting": entry["cells"]}
    bench.at(20, tsunami(20, r610="51>51", r580="51>62"))
    bench.link("mme-1", True)
    assert (bench.rings(KOCHI), bench.rings(TOKUSHIMA)) == (["tsunami"], [])


def test_a_stop_waits_for_the_link_too(bench):
    bench.at(0, WARNING)
    bench.link("mme-1", False)
    bench.at(5, tsunami(5, r610="51>50"))
    bench.at(1500)
    assert bench.on_air(KOCHI)
    bench.link("mme-1", True)
    assert not len(bench.network.rows_on_air())


def test_osmo_cbc_a_restarted_station_is_reloaded_under_the_same_serial(bench):
    station = bench.network.station_of(bench.phone(MUROTO).row)
    bench.network.fail_station(station)
    entry = bench.at(0, WARNING)
    assert bench.cells(entry)["failed"] == bench.noted("cells_failed")[0]["cells"]
    bench.at(30)
    bench.network.restart_station(station)
    bench.run_deferred()
    assert sbcap.decode(bench.sent[-1][1]).station == station
    assert bench.on_air(MUROTO) == reference(entry)
    assert bench.cells(entry) == {"confirmed": entry["cells"]}


def test_a_displaced_warning_is_put_back_under_its_old_serial(bench):
    first = bench.at(0, WARNING)
    aftershock = bench.at(100, quake(100))
    assert bench.on_air(KOCHI) == reference(aftershock)
    bench.at(161)
    assert bench.on_air(KOCHI) == reference(first)
    assert len(bench.network.rows_on_air()) == first["cells"]
    assert bench.rings(KOCHI) == ["tsunami", "earthquake"]


def test_a_towns_message_waits_out_the_minimum_time_and_gives_way_at_once(bench):
    first = bench.at(0, WARNING)
    bench.at(5)
    bench.orders(order("a"))
    bench.at(29)
    assert bench.rings(KOCHI) == ["tsunami"]
    bench.at(30)
    assert bench.phone(KOCHI).alerts[-1].text == "避難指示 a"
    assert bench.on_air(MUROTO) == reference(first)
    aftershock = bench.at(40, quake(40))
    assert bench.on_air(KOCHI) == reference(aftershock)
    bench.at(301)
    assert bench.on_air(KOCHI) == reference(first)
    assert bench.rings(KOCHI) == ["tsunami", "other", "earthquake"]


def test_an_order_given_again_sends_once_and_stays_stopped(bench):
    bench.orders(order("a"))
    bench.orders(order("a"))
    assert len(bench.sent) == 1
    bench.orders(order("a", stopped=True))
    bench.orders(order("a"))
    assert not bench.on_air(KOCHI)


def test_an_order_that_cannot_be_encoded_holds_up_no_other(bench):
    bench.orders(order("🌊"), order("b", serial=2))
    assert [alert.text for alert in bench.phone(KOCHI).alerts] == ["避難指示 b"]
    assert "cannot be sent" in bench.noted("order")[0]["problems"][0]


def test_a_node_stops_an_order_that_only_another_node_sent(bench, tmp_path_factory):
    bench.orders(order("a"))
    with Bench(tmp_path_factory.mktemp("other"), network=bench.network) as other:
        other.orders(order("a", stopped=True))
    assert not bench.on_air(KOCHI)


def test_a_routed_drill_rings_no_phone_and_neither_displaces_nor_silences_the_real(tmp_path):
    with Bench(tmp_path, broadcast={"drills_to_test_identifier": True}) as bench:
        drill = bench.at(0, tsunami(0, r610="00>53", r580="00>53", status=Status.DRILL))
        assert bench.on_air(TOKUSHIMA) == (0x1103, drill["serial"])
        real = bench.at(0, WARNING)
        bench.at(9, tsunami(9, cancel=True, status=Status.DRILL))
        assert (bench.on_air(KOCHI), bench.on_air(TOKUSHIMA)) == (reference(real), None)
        assert (bench.rings(KOCHI), bench.rings(TOKUSHIMA)) == (["tsunami"], [])


def test_every_form_of_an_earthquake_warning_gets_the_same_serial_on_any_node(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("a")) as a, Bench(tmp_path_factory.mktemp("b")) as b:
        first = a.at(0, quake(0, kind="VXSE45", number=4))
        assert reference(first) == reference(b.at(1, quake(1, kind="VXSE43")))


def test_an_operators_template_and_profile_reach_the_phone(tmp_path):
    broadcast = {
        "languages": "ja",
        "identifiers": {"tsunami": 0x1102},
        "templates": {"tsunami": {"ja": "{regions}に津波警報 {epicentre}", "en": "unused"}},
    }
    with Bench(tmp_path, broadcast=broadcast) as bench:
        bench.at(0, tsunami(0, r610="00>51", r580="00>51"))
        [alert] = bench.phone(KOCHI).alerts
        assert (alert.identifier, alert.text) == (0x1102, "徳島県、高知県に津波警報 南海トラフ")


def test_a_step_of_the_clock_leaves_a_warning_its_time_on_the_air(bench):
    entry = bench.at(0, quake(0))
    bench.now += 3600
    bench.centre.on_clock_step(3600, bench.now)
    bench.run_deferred()
    assert bench.centre.messages[entry["message"]].expires == bench.now + 60


def test_an_rnc_is_told_to_stop_what_is_displaced_and_given_it_again(tmp_path):
    table = tmp_path / "cells.csv"
    table.write_text(
        f"mcc,mnc,lac,sac,rnc,lat,lon,radius_m,municipality\n440,10,1,1,r,33.56,133.53,900,{KOCHI}\n"
    )
    with Bench(tmp_path, cells={"table": table}) as bench:
        first = bench.at(0, WARNING)
        assert bench.cells(first) == {"confirmed": 1}
        bench.at(40, quake(40))
        assert [sent["stop"] for sent in bench.noted("sent")] == [False, False, True]
        bench.at(101)
        assert bench.on_air(KOCHI) == reference(first)


STEPS = st.lists(
    st.tuples(
        st.integers(1, 40),
        st.sampled_from(
            ["51", "62", "51 ", "62 ", "quake", "town", "down", "up", "refuse", "heal"]
        ),
    ),
    max_size=12,
)


@settings(max_examples=30)
@given(STEPS)
def test_once_the_network_heals_the_air_holds_exactly_what_is_in_force(tmp_path_factory, steps):
    with Bench(tmp_path_factory.mktemp("node")) as bench:
        second, kinds = 0, {"r610": "00", "r580": "00"}
        for pause, step in [*steps, (1, "heal"), (1, "up")]:
            bench.at(second := second + pause)
            if step[0].isdigit():
                after = kinds | {"r580" if step.endswith(" ") else "r610": step.strip()}
                bench.at(second, tsunami(second, **{r: f"{kinds[r]}>{after[r]}" for r in kinds}))
                kinds = after
            elif step == "quake":
                bench.at(second, quake(second, event=str(second)))
            elif step == "town":
                bench.orders(order(str(second), second + 50, serial=second))
            elif step in ("down", "up"):
                bench.link("mme-1", step == "up")
            else:
                bench.refusing = {"mme-1": Cause.MEMORY_EXCEEDED} if step == "refuse" else {}
        bench.at(second + 70)  # earthquake warnings and towns' messages have run out
        for town, region in ((KOCHI, "r610"), (TOKUSHIMA, "r580")):
            identifier = bench.on_air(town) and bench.on_air(town)[0]
            assert identifier == (0x1101 if kinds[region] == "51" else None)
            serials = [(alert.identifier, alert.serial) for alert in bench.phone(town).alerts]
            assert len(serials) == len(set(serials))
