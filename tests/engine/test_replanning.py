from contextlib import ExitStack
from functools import partial

import pytest

from noroshi.carriers import sbcap
from noroshi.carriers.pdus import WriteReplaceRequest
from noroshi.feeds.telegram import Telegram
from noroshi.relay.envelope import Kind, open_envelope
from noroshi.relay.frames import Data
from noroshi.relay.handset import Alert, End, Handset
from noroshi.relay.keys import KeyRing, write_ring
from noroshi.relay.zones import Zone
from noroshi.replanning import messages as replan_messages
from noroshi.replanning.messages import read_data_pages
from tests.engine.bench import KOCHI, T0, TOKUSHIMA, Bench, order, tsunami
from tests.relay.parts import RING, TRUST

INLAND = "39363"
# Three stations in a row, 2 km apart: two in coastal Kochi, and one over the border.
CELLS = f"""mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme
440,10,1,256,33.560,133.53,1200,{KOCHI},m
440,10,1,512,33.578,133.53,1200,{KOCHI},m
440,10,1,768,33.596,133.53,1200,{INLAND},m
"""


@pytest.fixture
def cells(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS)
    return {"table": tmp_path / "cells.csv"}


def warn_with_the_middle_station_down(bench):
    bench.network.fail_station(bench.network.station_of(1), report=False)
    return bench.at(0, tsunami(0, r610="00>51"))


def envelopes(bench):
    requests = [sbcap.decode(data) for _, data in bench.sent]
    return [r for r in requests if isinstance(r, WriteReplaceRequest) and r.identifier == 0xA7F0]


@pytest.mark.parametrize("report", [True, False])
def test_a_station_is_failed_only_if_reported_and_its_people_are_counted(tmp_path, cells, report):
    with Bench(tmp_path, cells=cells) as bench:
        bench.network.fail_station(bench.network.station_of(1), report=report)
        bench.at(0, tsunami(0, r610="00>51"))
        bench.at(20)
        [faults] = bench.noted("faults")
        half = round(bench.tables.places.municipalities[KOCHI].population / 2)
        assert (faults["labels"], faults["people"]) == (
            (["440-10-512"], half) if report else ([], 0)
        )
        assert (faults["silent_cells"], faults["silent_people"]) == (
            (0, 0) if report else (1, half)
        )
        assert envelopes(bench) == []


def test_an_mme_that_confirms_nothing_is_unknown_and_not_all_failed(tmp_path, cells):
    class Unconfirming(Bench):
        def exchange(self, peer, data):
            return self.network.receive(peer.pool, data, self.now, indications=False)

    with Unconfirming(tmp_path, cells=cells) as bench:
        warn_with_the_middle_station_down(bench)
        bench.at(20)
        [faults] = bench.noted("faults")
        assert (faults["cells"], faults["unknown_cells"]) == (0, 2)


def test_neighbours_carry_a_signed_envelope_and_the_next_town_stays_silent(tmp_path, cells):
    write_ring(tmp_path / "keys.json", ring := KeyRing.generate())
    relay = {"enabled": True, "key_file": tmp_path / "keys.json"}
    with Bench(tmp_path, cells=cells, relay=relay) as bench:
        entry = warn_with_the_middle_station_down(bench)
        assert envelopes(bench) == []  # the first broadcast did not wait
        bench.at(6)
        [request] = envelopes(bench)
        assert (request.areas.identities() & 0xFFFFFFF).tolist() == [256, 768]
        assert request.warning_type is None
        notice = open_envelope(read_data_pages(request.content), ring.trust(), bench.now).notice
        assert (notice.serial, notice.text) == (entry["serial"], bench.phone(KOCHI).alerts[0].text)

        bench.at(20)
        assert bench.on_air(KOCHI) == (0x1101, entry["serial"])
        assert bench.on_air(INLAND) == (0xA7F0, request.serial)
        bench.at(60, tsunami(60, r610="51>50"))
        cancel = read_data_pages(envelopes(bench)[-1].content)
        assert open_envelope(cancel, ring.trust(), bench.now).notice.kind is Kind.CANCEL
        assert (bench.rings(KOCHI), bench.rings(INLAND)) == (["tsunami"], [])


@pytest.fixture
def relaying(tmp_path, cells):
    write_ring(tmp_path / "keys.json", RING)
    relay = {"enabled": True, "key_file": tmp_path / "keys.json"}
    return partial(Bench, tmp_path, cells=cells, relay=relay)


def opened(bench, request):
    return open_envelope(read_data_pages(request.content), TRUST, bench.now)


def reload(bench):
    bench.engine.reload(bench.config, bench.tables)
    bench.run_deferred()


def assert_cancelled(bench, entry):
    request = envelopes(bench)[-1]
    notice = opened(bench, request).notice
    assert (notice.kind, notice.serial) == (Kind.CANCEL, entry["serial"])
    assert (request.areas.identities() & 0xFFFFFFF).tolist() == [256, 768]
    assert bench.on_air(INLAND) == (0xA7F0, request.serial)


@pytest.mark.parametrize("upset", ["restart", "reload"])
def test_the_envelope_stays_on_the_air_and_its_cancel_is_not_forgotten(relaying, upset):
    with ExitStack() as stack:
        bench = stack.enter_context(relaying())
        entry = warn_with_the_middle_station_down(bench)
        bench.at(20)
        before = bench.on_air(INLAND)
        if upset == "restart":
            stack.close()
            bench = stack.enter_context(relaying(network=bench.network, now=20))
        else:
            reload(bench)
        bench.at(60)
        assert bench.on_air(INLAND) == before is not None
        bench.at(61, tsunami(61, r610="51>50"))
        bench.at(100)
        assert_cancelled(bench, entry)
        assert sum("cancel" in each for each in bench.noted("relay")) == 1


def test_a_node_that_died_between_a_lift_and_its_cancel_sends_it_on_starting(relaying):
    with relaying() as bench:
        entry = warn_with_the_middle_station_down(bench)
        bench.at(20)
        bench.engine.receive(Telegram(tsunami(20, r610="51>50"), "test", False, bench.now, None))
    with relaying(network=bench.network, now=30) as bench:
        bench.run_deferred()
        assert_cancelled(bench, entry)


def test_an_envelope_has_its_time_on_the_air_from_when_the_network_took_it(relaying):
    with relaying() as bench:
        entry = warn_with_the_middle_station_down(bench)
        bench.link("m", False)
        bench.at(100)
        bench.link("m", True)
        assert bench.on_air(KOCHI)[0] == 0xA7F0
        bench.at(100 + bench.config.relay.air_s)
        assert bench.on_air(KOCHI) == (0x1101, entry["serial"])


def test_an_envelope_never_goes_before_a_warning_that_is_still_owed(relaying):
    with relaying() as bench:
        bench.network.fail_station(bench.network.station_of(1))
        bench.link("m", False)
        entry = bench.at(0, tsunami(0, r610="00>51"))
        bench.at(8)
        bench.link("m", True)
        assert (bench.on_air(KOCHI), bench.on_air(INLAND)[0]) == ((0x1101, entry["serial"]), 0xA7F0)


def test_a_warning_that_runs_its_time_needs_no_cancel(relaying):
    with relaying() as bench:
        warn_with_the_middle_station_down(bench)
        bench.at(2000)
        assert bench.noted("relay") == [{"clusters": 1, "cells": 2}]
        assert bench.on_air(INLAND) is None


# A failed station in each of two towns of different tsunami regions, and a working one beside both.
LIFTED, STILL_WARNED = (33.578, 133.53), (34.07, 134.55)
TWO_REGIONS = f"""mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme
440,10,1,256,33.560,133.53,1200,{KOCHI},m
440,10,1,512,33.578,133.53,1200,{KOCHI},m
440,10,1,768,33.596,133.53,1200,{INLAND},m
440,10,1,1024,34.070,134.55,1200,{TOKUSHIMA},m
440,10,1,1280,34.070,134.53,1200,{TOKUSHIMA},m
"""


def handsets_told(bench, phones, requests):
    told = [[] for _ in phones]
    for request in requests:
        frame = Data(read_data_pages(request.content)).encode()
        for phone, actions in zip(phones, told, strict=True):
            actions += [type(a) for a in phone.from_peer(frame, bench.now)]
    return [[kind for kind in actions if kind in (Alert, End)] for actions in told]


def listening_at(bench, *positions):
    phones = [Handset(TRUST) for _ in positions]
    for phone, position in zip(phones, positions, strict=True):
        phone.move(*position, bench.now)
        phone.listen(bench.now + 3600, bench.now)
    return phones


@pytest.mark.parametrize("restart", ["before the cancel", "after it"])
def test_a_partial_lift_cancels_in_its_own_towns_only(relaying, tmp_path, restart):
    (tmp_path / "cells.csv").write_text(TWO_REGIONS)
    with ExitStack() as stack:

        def restarted(bench, moment, at):
            if restart != moment:
                return bench
            stack.close()
            return stack.enter_context(relaying(network=bench.network, now=at))

        bench = stack.enter_context(relaying())
        for row in (1, 3):
            bench.network.fail_station(bench.network.station_of(row), report=False)
        entry = bench.at(0, tsunami(0, r610="00>51", r580="00>51"))
        bench.at(30)
        phones, warnings = listening_at(bench, LIFTED, STILL_WARNED), envelopes(bench)
        assert handsets_told(bench, phones, warnings) == [[Alert], [Alert]]

        bench.at(31)
        lift = tsunami(31, r610="51>50", r580="51>51")
        bench.engine.receive(Telegram(lift, "test", False, bench.now, None))
        bench = restarted(bench, "before the cancel", 31)
        bench.run_deferred()
        bench.at(70)
        since = envelopes(bench)
        assert handsets_told(bench, phones, since) == [[End], []]
        cancels = [r for r in since if opened(bench, r).notice.partial]
        late = listening_at(bench, LIFTED, STILL_WARNED)
        assert handsets_told(bench, late, cancels + warnings) == [[], [Alert]]

        bench = restarted(bench, "after it", 70)
        bench.at(100, tsunami(100, r610="50>50", r580="51>50"))
        bench.at(130)
        last = opened(bench, request := envelopes(bench)[-1]).notice
        assert (last.kind, last.partial, last.serial) == (Kind.CANCEL, False, entry["serial"])
        assert bench.on_air(INLAND) == (0xA7F0, request.serial)
        assert handsets_told(bench, phones, [request])[1] == [End]
        noted = sum("cancel" in each for each in bench.noted("relay"))  # since the last start
        assert noted == (1 if restart == "after it" else 2)


def test_a_cell_sends_the_partial_cancel_then_the_new_envelope_then_its_warning(relaying, tmp_path):
    # One outage, whose failed stations serve towns of two regions.
    (tmp_path / "cells.csv").write_text(
        """mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme
440,10,1,256,33.570,134.290,1500,36388,m
440,10,1,512,33.555,134.295,1500,36388,m
440,10,1,768,33.535,134.280,1500,39301,m
"""
    )
    with relaying() as bench:
        for row in (1, 2):
            bench.network.fail_station(bench.network.station_of(row))
        entry = bench.at(0, tsunami(0, r610="00>51", r580="00>51"))
        bench.at(30)
        phones = listening_at(bench, (33.535, 134.275), (33.565, 134.298))
        assert handsets_told(bench, phones, envelopes(bench)) == [[Alert], [Alert]]
        bench.at(40, tsunami(40, r610="51>50", r580="51>51"))
        bench.at(55)
        bench.at(65)
        # The cancel is written again after the stops in its cell.
        _, cancel, envelope = {each.serial: each for each in envelopes(bench)}.values()
        assert opened(bench, cancel).notice.partial
        assert handsets_told(bench, phones, [cancel, envelope]) == [[End], []]
        assert bench.on_air("36388") == (0x1101, entry["serial"])


def test_a_towns_polygon_is_relayed_only_where_its_own_cells_fell(relaying):
    with relaying() as bench:
        bench.network.fail_station(bench.network.station_of(1))
        bench.run_deferred()
        first, middle, _ = bench.tables.routing.exact.identity.tolist()
        bench.orders(order("a", cells=(first,)))
        bench.at(20)
        assert envelopes(bench) == []
        bench.orders(order("b", serial=2, cells=(middle,)))
        bench.at(40)
        zones = opened(bench, envelopes(bench)[0]).zones
        assert zones.at([33.575, 33.555], 133.53).tolist() == [Zone.DELIVERY, Zone.OUTSIDE]


def test_two_warnings_and_their_cancels_never_share_a_serial(relaying, monkeypatch):
    monkeypatch.setattr(replan_messages, "envelope_id", lambda octets: b"same")
    with relaying() as bench:
        warn_with_the_middle_station_down(bench)
        bench.at(40)
        bench.orders(order("a"))
        bench.at(80, tsunami(80, r610="51>50"))
        bench.at(120)
        sent = {request.content: request.serial for request in envelopes(bench)}
        assert len(sent) == len(set(sent.values())) == 3


def test_planning_that_fails_still_reports_the_faults_and_is_tried_again(relaying, monkeypatch):
    with relaying() as bench:
        with monkeypatch.context() as patch:
            patch.setattr(replan_messages, "seal", lambda *_: 1 / 0)
            warn_with_the_middle_station_down(bench)
            bench.at(6)
        assert (len(bench.noted("faults")), envelopes(bench)) == (1, [])
        bench.at(11)
        assert len(envelopes(bench)) == 1


def test_the_ordinary_warning_gets_its_turn_while_the_outage_keeps_changing(relaying, tmp_path):
    more = (f"440,10,1,{256 * n},33.578,{133.5 + n / 100},1200,{KOCHI},m\n" for n in range(4, 9))
    (tmp_path / "cells.csv").write_text(CELLS + "".join(more))
    with relaying() as bench:
        warn_with_the_middle_station_down(bench)
        heard = []
        for row in range(3, 8):
            bench.at(5 * row - 9)
            heard.append(bench.network.on_air(0).identifier)
            bench.network.fail_station(bench.network.station_of(row))
        assert heard == [0xA7F0, 0xA7F0, 0x1101, 0x1101, 0xA7F0]


def test_an_envelope_signed_by_a_wrong_clock_is_signed_again_when_that_is_set(relaying):
    with relaying() as bench:
        warn_with_the_middle_station_down(bench)
        bench.at(30)
        bench.now += 7200
        bench.engine.on_clock_step(7200)
        bench.at(7240)
        assert opened(bench, envelopes(bench)[-1]).notice.issued == T0.timestamp() + 7200
