"""Default settings against MMEs that do the worst that they may, judged by what is on the air."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from noroshi.carriers import sbcap
from noroshi.carriers.pdus import AreaKind, ErrorIndication, RestartIndication, WriteReplaceRequest
from noroshi.cells.table import load_cells
from noroshi.config.model import Config
from noroshi.health import Health
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.network import LabNetwork
from noroshi.lab.rehearsal import lab_peers
from noroshi.places.gazetteer import load_places
from tests.engine.bench import KOCHI, MUROTO, TOKUSHIMA, Bench, order, quake, tsunami

INLAND = "39363"
WARNING = tsunami(0, r610="00>51")
TSUNAMI = 0x1101


def stations(*runs):
    """Rows of (eci, tac, town), three to a station, from runs of (stations, tac, town)."""
    homes = [(tac, town) for count, tac, town in runs for _ in range(count)]
    return [(n << 8 | k, *home) for n, home in enumerate(homes, 1) for k in range(3)]


def partly(tacs, count):
    return [run for tac in tacs for run in ((count, tac, KOCHI), (2, tac, INLAND))]


SMALL = stations(*partly([1, 2], 20), (5, 3, INLAND))
TABLES = {
    "small": SMALL,
    "12,000 cells in whole areas": stations(*[(400, n, KOCHI) for n in range(10)], (9, 10, INLAND)),
    "12,000 cells in parts of areas": stations(*partly(range(10), 400)),
    "an area too large for a request": stations(*partly([1], 450), (500, 2, MUROTO)),
    # Each station has a cell in the next station's tracking area.
    "stations across areas": [
        (eci, tac + (eci & 0xFF == 2 and eci >> 8 in (300, 602)), town)
        for eci, tac, town in stations(*partly([1, 2, 3], 300))
    ],
}
BEHAVIOURS = {
    "default": {},
    "9,216 octets, then dropped": {"max_request_octets": 9216, "too_long": "accept"},
    "3,000 octets, with an error": {"max_request_octets": 3000},
    "3,000 octets, in silence": {"max_request_octets": 3000, "too_long": "silence"},
    "3,000 octets, then dropped": {"max_request_octets": 3000, "too_long": "accept"},
    "open for 30 s": {"indication_delay_s": 30},
    "cause 11, asked or not": {"indication_delay_s": 0.02, "busy_cause": 11, "open_unasked": True},
    "no indications": {"indications": "absent"},
    "padded indications": {"indications": "padded"},
}
EVERYTHING = MmeBehaviour(3000, "silence", indication_delay_s=3, indications="padded")


class Core(ExitStack):
    """A network, and nodes that have MMEs `a` and perhaps `b` in one pool."""

    def __init__(self, folder, rows, behaviour):
        super().__init__()
        self.folder, self.nodes = folder, []
        self.table = self.write(rows, "cells.csv")
        self.network = LabNetwork(load_cells(self.table, load_places()).inventory, behaviour)
        self.warned = [n for n, (_, _, town) in enumerate(rows) if town in (KOCHI, MUROTO)]

    def write(self, rows, name):
        lines = (f"440,10,{eci},{tac},m,{town},33.56,133.53,900" for eci, tac, town in rows)
        heading = "mcc,mnc,eci,tac,mme,municipality,lat,lon,radius_m"
        (self.folder / name).write_text("\n".join([heading, *lines]))
        return self.folder / name

    def node(self, mmes="a", table=None, now=0, name=None, **settings):
        peers = [{"name": n, "pool": "m", "address": "127.0.0.1:1", **settings} for n in mmes]
        folder, cells = self.folder / (name or str(len(self.nodes))), {"table": table or self.table}
        folder.mkdir(exist_ok=True)
        self.nodes.append(Bench(folder, network=self.network, now=now, cells=cells, peers=peers))
        return self.enter_context(self.nodes[-1])

    def split_stations(self):
        """A third on each MME alone, and a third on both."""
        every = np.unique(self.network.inventory.station).tolist()
        for name, left_out in (("a", 0), ("b", 1)):
            own = frozenset(station for station in every if station % 3 != left_out)
            self.network.behaviours[name] = replace(self.network.behaviour, stations=own)

    def run(self, start, end, telegram=None):
        for node in self.nodes:
            entry = node.at(start, telegram)
        for tenth in range(10 * start, 10 * end + 1):
            for node in self.nodes:
                node.at(tenth / 10)
        return entry

    def air(self):
        return self.network.rows_on_air().tolist()

    def warn_and_stop(self):
        self.run(0, 20, WARNING)
        assert self.air() == self.warned
        assert {each["cells"] for node in self.nodes for each in node.noted("faults")} == {0}
        self.run(21, 41, tsunami(21, r610="51>50"))
        assert self.air() == []


def writes(node):
    sent = (sbcap.decode(data) for _, data in node.sent)
    return [pdu for pdu in sent if isinstance(pdu, WriteReplaceRequest)]


# Under a low limit that table takes thousands of requests. It meets one when all come at once.
PAIRS = [(t, b) for t in TABLES for b in BEHAVIOURS if not ("parts" in t and "3,000" in b)]


@pytest.mark.parametrize(("table", "behaviour"), PAIRS)
def test_exactly_the_warned_cells_are_on_the_air_in_20_s_and_stopped(tmp_path, table, behaviour):
    with Core(tmp_path, TABLES[table], MmeBehaviour(**BEHAVIOURS[behaviour])) as core:
        node = core.node()
        core.warn_and_stop()
        slow_by_station = "too large" in table and core.network.behaviour.indication_delay_s
        assert slow_by_station or max(len(data) for _, data in node.sent) <= 9000
        assert node.centre.dispatcher.deliveries == {}


@pytest.mark.parametrize("table", TABLES)
def test_all_of_it_at_once_with_two_nodes(tmp_path, table):
    with Core(tmp_path, TABLES[table], EVERYTHING) as core:
        core.split_stations()
        core.node("ab"), core.node("ab")
        core.warn_and_stop()


@pytest.mark.parametrize("table", TABLES)
def test_every_cell_is_confirmed_to_both_nodes_through_either_mme(tmp_path, table):
    with Core(tmp_path, TABLES[table], MmeBehaviour(indication_delay_s=0.005)) as core:
        core.split_stations()
        nodes = core.node("ab"), core.node("ab")
        entry = core.run(0, 30, WARNING)
        assert [node.cells(entry) for node in nodes] == [{"confirmed": len(core.warned)}] * 2


@pytest.mark.parametrize("cause", [4, 11])
def test_a_busy_mme_neither_reaches_nor_refuses_the_cells(tmp_path, cause):
    with Core(tmp_path, SMALL, MmeBehaviour(busy_cause=cause, indication_delay_s=8)) as core:
        core.node(), (second := core.node())
        entry = core.run(0, 7, WARNING)
        assert second.cells(entry) == {"sent": len(core.warned)}
        assert len(second.noted("refused")) == 1


def test_an_mme_that_answers_slower_than_the_time_out_loses_no_part(tmp_path):
    behaviour = MmeBehaviour(indication_delay_s=0.3, open_unasked=True)
    with Core(tmp_path, stations(*partly(range(3), 400)), behaviour) as core:
        node = core.node()
        exchange = node.exchange

        def slowly(peer, data):
            node._delayed += [(node.now + 1.4, peer.name, each) for each in exchange(peer, data)]
            node._delayed.sort(key=lambda each: each[0])
            return []

        node.exchange = slowly
        core.warn_and_stop()


@pytest.mark.parametrize("names", [True, False])
def test_a_cell_limit_cuts_no_tracking_area_unless_each_request_names_a_station(tmp_path, names):
    rows = stations((50, 1, KOCHI), *partly([2], 50), *partly([3, 4], 20))
    with Core(tmp_path, rows, MmeBehaviour(indication_delay_s=30)) as core:
        node = core.node(max_cells_per_request=100, name_tracking_areas=names)
        core.warn_and_stop()
        assert max(len(each.areas) for each in writes(node)) <= 100
        assert (AreaKind.TRACKING_AREA in {each.areas.kind for each in writes(node)}) == names


LISTS_AND_STATIONS = stations(*partly([1], 600), *partly([2, 3], 300))


def test_dropped_lists_are_found_while_single_stations_are_still_being_asked(tmp_path):
    behaviour = MmeBehaviour(4000, "accept", indication_delay_s=0.1)
    with Core(tmp_path, LISTS_AND_STATIONS, behaviour) as core:
        core.node()
        core.run(0, 20, WARNING)
        assert core.air() == core.warned


def test_lists_that_met_a_busy_mme_go_before_single_stations(tmp_path):
    behaviour = MmeBehaviour(indication_delay_s=0.2, open_unasked=True)
    with Core(tmp_path, LISTS_AND_STATIONS, behaviour) as core:
        core.node()
        core.run(0, 3, WARNING)
        assert set(core.warned[1800:]) <= set(core.air())


def test_a_stop_after_a_restart_passes_an_mme_that_drops_long_requests(tmp_path):
    with Core(tmp_path, stations(*partly([1, 2], 300)), MmeBehaviour(4000, "accept")) as core:
        core.node(name="node")
        core.run(0, 20, WARNING)
        assert core.air() == core.warned
        core.close()
        core.nodes.clear()
        core.node(name="node", now=21)
        core.run(22, 30, tsunami(22, r610="51>50"))
        assert core.air() == []


def test_cells_behind_an_mme_that_is_down_are_not_faults(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        core.split_stations()
        node = core.node("ab")
        node.engine.on_link("b", False)
        core.run(0, 20, WARNING)
        assert 0 < len(core.air()) < len(core.warned)
        assert {each["cells"] for each in node.noted("faults")} == {0}


def test_cells_are_listed_whenever_they_fit_one_request(tmp_path):
    with Core(tmp_path, stations((390, 1, KOCHI)), MmeBehaviour()) as core:
        node = core.node()
        core.warn_and_stop()
        assert [sbcap.decode(data).areas.kind for _, data in node.sent] == [AreaKind.CELL] * 2


@pytest.mark.parametrize("names", [True, False])
@pytest.mark.parametrize("restart", [True, False])
def test_a_cell_that_the_table_lacks_rings_only_in_a_named_area_and_is_stopped(
    tmp_path, names, restart
):
    rows = stations((500, 1, KOCHI))
    with Core(tmp_path, rows, MmeBehaviour()) as core:
        table = core.write(rows[:-3], "short.csv")
        core.node(table=table, name="node", name_tracking_areas=names)
        core.run(0, 1, WARNING)
        assert len(core.air()) == (1500 if names else 1497)
        if restart:
            core.close()
            core.nodes.clear()
            core.node(table=table, name="node", now=2, name_tracking_areas=False)
        core.run(3, 4, tsunami(3, r610="51>50"))
        assert core.air() == []


def test_a_new_table_silences_an_unwarned_cell_of_a_named_area(tmp_path):
    rows = stations((500, 1, KOCHI), (1, 1, INLAND))
    with Core(tmp_path, rows, MmeBehaviour()) as core:
        node = core.node(table=core.write(rows[:-3], "short.csv"))
        core.run(0, 1, WARNING)
        node.reload(cells={"table": core.table}, peers=node.config.peers)
        assert core.air() == core.warned


def test_a_station_that_saw_a_message_without_a_cell_takes_it_under_a_new_table(tmp_path):
    rows = stations((3, 1, KOCHI))
    with Core(tmp_path, rows, MmeBehaviour(indications="absent")) as core:
        node = core.node(table=core.write(rows[:-3], "short.csv"))
        node.at(0, WARNING)
        node.reload(cells={"table": core.table}, peers=node.config.peers)
        assert core.air() == core.warned


def test_a_lift_of_part_of_a_named_area_leaves_the_rest_on_the_air(tmp_path):
    with Core(tmp_path, stations((300, 1, KOCHI), (300, 1, TOKUSHIMA)), MmeBehaviour()) as core:
        core.node()
        core.run(0, 1, tsunami(0, r610="00>51", r580="00>51"))
        before = core.network.on_air(0)
        core.run(2, 3, tsunami(2, r610="51>51", r580="51>50"))
        assert (core.air(), core.network.on_air(0)) == (core.warned, before)


def test_a_station_that_saw_a_message_without_a_cell_takes_it_when_its_turn_comes(tmp_path):
    with Core(tmp_path, stations((2, 1, KOCHI), (2, 1, TOKUSHIMA)), MmeBehaviour()) as core:
        node = core.node()
        node.at(0, WARNING)
        node.orders(order("a", towns=(KOCHI, TOKUSHIMA)))
        node.at(30)
        assert {core.network.on_air(row).identifier for row in range(12)} == {0x1104}


def test_a_displaced_warning_comes_back_to_an_area_too_large_for_a_request(tmp_path):
    with Core(tmp_path, stations(*partly([1], 450)), MmeBehaviour(indication_delay_s=1)) as core:
        node = core.node()
        node.at(0, WARNING)
        node.at(40, quake(40))
        node.at(120)
        assert {core.network.on_air(row).identifier for row in core.warned} == {TSUNAMI}


@pytest.mark.parametrize("indications", ["sound", "absent", "padded"])
def test_a_restarted_station_is_reloaded_and_stopped_through_its_own_mme(tmp_path, indications):
    rows = [*SMALL, (200 << 8, 1, KOCHI)]
    with Core(tmp_path, rows, MmeBehaviour(indications=indications)) as core:
        station = core.network.station_of(len(rows) - 1)
        others = frozenset(core.network.inventory.station.tolist()) - {station}
        core.network.behaviours["a"] = replace(core.network.behaviour, stations=others)
        node = core.node("ab")
        core.run(0, 9, WARNING)
        core.network.behaviour = MmeBehaviour()
        core.network.restart_station(station)
        core.run(10, 30)
        assert core.air() == core.warned
        assert {each["cells"] for each in node.noted("faults")} == {0}
        core.run(31, 32, tsunami(31, r610="51>50"))
        assert core.air() == []


def test_a_restart_reported_from_another_pool_is_reloaded_and_stopped_there(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        peers = [{"name": name, "address": "127.0.0.1:1"} for name in ("m", "other")]
        node = core.enter_context(Bench(tmp_path, cells={"table": core.table}, peers=peers))
        node.at(0, WARNING)
        cells = writes(node)[0].areas
        restart = RestartIndication(
            replace(cells, packed=cells.packed[:7]), node.network.station_of(0)
        )
        node.engine.on_data("other", sbcap.encode(restart))
        node.run_deferred()
        node.at(1, tsunami(1, r610="51>50"))
        assert [data[1] for peer, data in node.sent if peer == "other"] == [0, 1]


def test_a_station_that_comes_back_without_a_word_is_silent_until_then_and_never_failed(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        node, station = core.node(), core.network.station_of(0)
        core.network.fail_station(station, report=False)
        core.run(0, 7, WARNING)
        core.network.on_notice = None
        core.network.restart_station(station)
        core.run(8, 25)
        assert core.air() == core.warned
        counts = [(each["cells"], each["silent_cells"]) for each in node.noted("faults")]
        assert counts == [(0, 3), (0, 0)]


@pytest.mark.parametrize("back_at", [33, 50, 75, 130])
@pytest.mark.parametrize("report", [True, False])
def test_asking_after_a_silent_station_does_not_hold_back_another(tmp_path, back_at, report):
    with Core(tmp_path, SMALL, MmeBehaviour(silent_station_wait_s=30)) as core:
        core.node()
        dead, *back = (core.network.station_of(row) for row in (0, 3, 6))
        for station in (dead, *back):
            core.network.fail_station(station, report=False)
        core.run(0, back_at, WARNING)
        core.network.on_notice = core.network.on_notice if report else None
        for station in back:
            core.network.restart_station(station)
            core.run(back_at, back_at := back_at + 1)
        if not report:
            core.run(back_at, back_at + 30)
        assert core.air() == core.warned[3:]


def test_a_displaced_warning_comes_back_at_once_past_a_silent_station(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour(silent_station_wait_s=30)) as core:
        core.node()
        core.network.fail_station(core.network.station_of(0), report=False)
        core.run(0, 40, WARNING)
        core.run(41, 42, quake(41))
        core.run(43, 41 + int(core.nodes[0].config.broadcast.earthquake.duration_s) + 1)
        assert {core.network.on_air(row).identifier for row in core.warned[3:]} == {TSUNAMI}


@pytest.mark.parametrize("stated", [{}, {"max_request_octets": 9000}])
def test_a_longer_request_is_tried_on_a_busy_mme_unless_its_limit_is_stated(tmp_path, stated):
    behaviour = MmeBehaviour(indication_delay_s=0.5, open_unasked=True)
    with Core(tmp_path, stations(*partly([1, 2], 450)), behaviour) as core:
        node = core.node(**stated)
        core.run(0, 5, WARNING)
        assert (core.air() == core.warned) != bool(stated)
        assert (max(len(data) for _, data in node.sent) <= 9000) == bool(stated)
        core.run(6, 9, tsunami(6, r610="51>50"))
        assert core.air() == []


@pytest.mark.parametrize("too_long", ["error", "silence", "accept"])
def test_a_longer_request_that_fails_loses_no_station_and_no_stop(tmp_path, too_long):
    behaviour = MmeBehaviour(4000, too_long, indication_delay_s=0.01, open_unasked=True)
    with Core(tmp_path, stations(*partly([1], 450)), behaviour) as core:
        node = core.node()
        core.run(0, 60, WARNING)
        assert max(len(data) for _, data in node.sent) > 9000
        assert core.air() == core.warned
        core.run(61, 70, tsunami(61, r610="51>50"))
        assert core.air() == []


def test_an_operators_retry_reaches_a_station_that_came_back_without_a_word(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        node, station = core.node(), core.network.station_of(0)
        core.network.fail_station(station)
        entry = core.run(0, 5, WARNING)
        core.network.on_notice = None
        core.network.restart_station(station)
        assert node.centre.retry(entry["message"], node.now) == 3
        core.run(6, 7)
        assert node.cells(entry) == {"confirmed": len(core.warned)}


def test_a_cell_that_fails_after_it_confirmed_counts_as_failed(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        node = core.node()
        entry = core.run(0, 5, WARNING)
        core.network.fail_station(core.network.station_of(0))
        core.run(6, 7)
        assert node.cells(entry) == {"confirmed": len(core.warned) - 3, "failed": 3}


def test_cells_behind_an_mme_that_never_confirms_are_not_faults(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        core.split_stations()
        core.network.behaviours["b"] = replace(core.network.behaviours["b"], indications="absent")
        core.node("ab")
        core.warn_and_stop()


def test_a_station_in_the_empty_area_list_is_a_fault_only_if_it_has_a_warned_cell(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        node = core.node(table=core.write([*SMALL[3:], (256 | 9, 1, KOCHI)], "wrong.csv"))
        core.run(0, 20, WARNING)
        assert node.noted("faults")[-1]["labels"] == ["440-10-265"]


def test_what_cannot_be_read_is_answered_with_an_error_unless_it_is_one(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour(indications="padded")) as core:
        node = core.node()
        entry = node.at(0, WARNING)
        node.engine.on_data("a", b"\x00\x02\x40\x01\x00")
        node.run_deferred()
        assert [sbcap.decode(data) for _, data in node.sent[1:]] == [ErrorIndication(13)]
        assert node.cells(entry) == {"accepted": len(core.warned)}


@pytest.mark.parametrize("given", [{}, {"max_request_octets": 4000, "name_tracking_areas": False}])
def test_replay_keeps_to_the_limits_that_serve_would(tmp_path, given):
    config = Config.model_validate({"peers": [{"name": "m", "address": "127.0.0.1:1", **given}]})
    inventory = Core(tmp_path, SMALL, None).network.inventory
    for replayed in (config, *[Config()] * (not given)):
        [peer] = lab_peers(replayed, inventory)
        assert peer.model_copy(update={"transport": "sctp"}) == config.peers[0]


def test_a_peer_that_refuses_everything_is_degraded_until_it_takes_a_request(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        node = core.node()
        exchange, link = node.exchange, Health("peer", "a", "ok")
        node.exchange = lambda peer, data: core.network.receive("m", data, node.now, refuse=9)
        core.run(0, 2, WARNING)
        assert node.centre.dispatcher.health(link).level == "degraded"
        node.exchange = exchange
        core.run(3, 12)
        assert (node.centre.dispatcher.health(link), core.air()) == (link, core.warned)


def test_a_rise_to_major_warning_says_why_it_does_not_ring(tmp_path):
    with Core(tmp_path, SMALL, MmeBehaviour()) as core:
        node = core.node()
        node.at(0, WARNING)
        assert "1 region rose to major warning" in node.at(5, tsunami(5, r610="51>52"))["reason"]
