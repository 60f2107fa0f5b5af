"""Stops, acceptances and air time through reloads, restarts and outages, judged by the stations."""

import random
from contextlib import ExitStack
from dataclasses import replace

import pytest

from noroshi.broadcast.decision import Action, Decision
from noroshi.carriers import sbcap
from noroshi.carriers.pdus import AreaKind, Cause, StopRequest
from noroshi.cells.table import load_cells
from noroshi.engine.engine import Engine
from noroshi.feeds.telegram import Telegram
from noroshi.journal.statements import drop_state, finish_message, message_row, state_row
from noroshi.journal.writer import Journal
from noroshi.lab.network import LabNetwork
from noroshi.places.gazetteer import load_places
from noroshi.reports.read import read_report
from tests.engine.bench import KOCHI, MUROTO, TOKUSHIMA, Bench, order, quake, tsunami

INLAND = "39363"
QUAKE, TSUNAMI, TOWN = 0x1100, 0x1101, 0x1104
WARNING = tsunami(0, r610="00>51")
# eci: tac, eai, pool, municipality. A station's cells are those with the same eci >> 8.
CELLS = {
    256: (1, 1, "north", KOCHI),
    257: (1, 1, "north", KOCHI),
    258: (1, 1, "north", INLAND),
    512: (2, 2, "north", MUROTO),
    768: (3, 3, "south", KOCHI),
    1024: (4, 4, "south", TOKUSHIMA),
}
WARNED = dict.fromkeys([256, 257, 512, 768], TSUNAMI)


def changed(eci, **changes):
    cell = dict(zip(("tac", "eai", "pool", "town"), CELLS[eci], strict=True)) | changes
    return CELLS | {eci: tuple(cell.values())}


def without(eci):
    return {other: cell for other, cell in CELLS.items() if other != eci}


class Operator:
    """A network whose cells are `CELLS`, and a node whose table may say otherwise."""

    def __init__(self, folder, cells=CELLS, **options):
        self.folder, self._running, self.second = folder, ExitStack(), 0
        self.network = LabNetwork(load_cells(self._table(CELLS), load_places()).inventory)
        self.phones = {eci: self.network.add_handset(row) for row, eci in enumerate(CELLS)}
        self.restart(cells, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._running.close()

    def _table(self, cells):
        rows = (f"440,10,{e},{t},{a},{p},{m},33.56,133.53,900" for e, (t, a, p, m) in cells.items())
        path = self.folder / "cells.csv"
        heading = "mcc,mnc,eci,tac,eai,mme,municipality,lat,lon,radius_m"
        path.write_text("\n".join([heading, *rows]))
        return path

    def _sections(self, cells, overrides="", pools=("north", "south"), **broadcast):
        (path := self.folder / "overrides.toml").write_text(f"version = 1\n{overrides}")
        return {
            "cells": {"table": self._table(cells)},
            "places": {"overrides": path} if overrides else {},
            "peers": [{"name": pool, "address": "127.0.0.1:1"} for pool in pools],
            "broadcast": broadcast,
        }

    def reload(self, cells=CELLS, **options):
        self.node.reload(**self._sections(cells, **options))

    def restart(self, cells=CELLS, *, after=0, down=(), rows=None, **options):
        """`rows` gives the statements that are run on the journal while the node is down."""
        self._running.close()
        self.second += after
        if rows:
            journal = Journal(self.folder)
            journal.write(rows(journal.start(0)))
            journal.close()
        sections = self._sections(cells, **options)
        self.node = Bench(self.folder, network=self.network, now=self.second, **sections)
        self._running.enter_context(self.node)
        self.node.centre.dispatcher.up.clear()
        for peer in self.node.tables.routing.peers:
            self.node.link(peer, peer not in down)

    def at(self, second, telegram=None):
        self.second = second
        return self.node.at(second, telegram)

    def air(self):
        carried = {eci: self.network.on_air(phone.row) for eci, phone in self.phones.items()}
        return {eci: each.identifier for eci, each in carried.items() if each}

    def rings(self, eci):
        return [alert.identifier for alert in self.phones[eci].alerts]

    def stops(self):
        requests = [(peer, sbcap.decode(data)) for peer, data in self.node.sent]
        return [(peer, each) for peer, each in requests if isinstance(each, StopRequest)]


@pytest.fixture
def operator(tmp_path):
    with Operator(tmp_path) as operator:
        yield operator


@pytest.fixture(params=["reload", "restart"])
def change(request, operator):
    return getattr(operator, request.param)


@pytest.fixture(autouse=True)
def looked_back(monkeypatch):
    told, on_spent = [], Engine._on_warning_spent

    def spy(engine, message, reached):
        told.append((message.subject.value, reached))
        on_spent(engine, message, reached)

    monkeypatch.setattr(Engine, "_on_warning_spent", spy)
    return told


@pytest.mark.parametrize(
    ("cells", "left"),
    [
        (without(512), [512]),
        (without(257), [257]),
        (changed(512, town=INLAND), [512]),
        (without(512) | {2048: CELLS[512]}, [512]),
        (changed(512, pool="south"), []),
        (changed(512, tac=9), []),
    ],
)
def test_a_cell_is_stopped_whatever_the_table_has_made_of_it(operator, change, cells, left):
    operator.at(0, WARNING)
    change(cells)
    assert operator.air().keys() == WARNED.keys() - left
    operator.restart(cells)
    operator.at(9, tsunami(9, cancel=True))
    assert operator.air() == {}
    assert {tuple(operator.rings(eci)) for eci in WARNED} == {(TSUNAMI,)}


def test_a_cell_that_joins_rings_although_its_station_holds_the_message(operator, change):
    operator.at(0, WARNING)
    change(changed(258, town=KOCHI))
    assert operator.air() == WARNED | {258: TSUNAMI}
    assert operator.rings(258) == operator.rings(256) == [TSUNAMI]


@pytest.mark.parametrize("kind", [AreaKind.TRACKING_AREA, AreaKind.EMERGENCY_AREA])
def test_a_stop_names_the_kind_of_area_that_the_message_did(operator, change, kind):
    operator.reload(target=kind.name.lower().replace("_", "-"))
    operator.at(0, WARNING)
    assert 258 in operator.air()
    change()
    assert operator.air() == WARNED
    operator.at(9, tsunami(9, cancel=True))
    assert ("south", kind) in [(peer, stop.areas.kind) for peer, stop in operator.stops()]
    assert operator.air() == {}


def test_a_kill_right_after_the_request_left_loses_no_stop(operator):
    node = operator.node
    node.engine.receive(Telegram(WARNING, "test", False, node.now, None))
    for peer, data in node._outbox:
        operator.network.receive(peer, data, node.now)
    operator.restart(without(512), down=["north"])
    operator.restart(without(256), down=["north"])
    operator.at(5, tsunami(5, cancel=True))
    assert operator.air().keys() == {256, 257, 512}
    operator.restart({1024: CELLS[1024]}, after=600)
    assert (operator.air(), operator.node.centre.dispatcher.deliveries) == ({}, {})


def test_a_pool_that_has_no_peer_any_more_is_named_and_its_stop_stays_owed(operator):
    operator.at(0, WARNING)
    operator.restart({eci: CELLS[eci] for eci in (256, 257, 512)}, pools=["north"])
    [problem] = [p for each in operator.node.noted("no_link") for p in each.get("problems", ())]
    assert "'south' has no peer" in problem
    operator.at(5, tsunami(5, cancel=True))
    assert operator.air().keys() == {768}
    operator.restart(without(768))
    assert operator.air() == {}


def test_a_stop_that_no_peer_takes_is_abandoned_for_good(operator):
    operator.at(0, quake(0))
    operator.restart(without(768), pools=["north"])
    operator.at(3700)
    assert operator.node.noted("stop_abandoned") == [{"pool": "south"}]
    operator.restart()
    assert operator.node.sent == []


def test_a_stop_outlives_a_step_of_the_clock(operator):
    operator.at(0, WARNING)
    operator.node.link("south", False)
    operator.at(5, tsunami(5, cancel=True))
    operator.node.now += 7200
    operator.node.engine.on_clock_step(7200)
    operator.restart(after=7200)
    assert [peer for peer, _ in operator.stops()] == ["north", "south"]


def test_a_town_that_an_override_took_from_its_region_is_stopped_with_it(operator, change):
    operator.at(0, tsunami(0, r610="00>51", r580="00>51"))
    change(overrides=f'[tsunami.610]\nremove = ["{MUROTO}"]')
    operator.at(9, tsunami(9, r610="51>50", r580="51>51"))
    assert operator.air().keys() == {1024}


@pytest.mark.parametrize("merged_first", [False, True])
def test_a_merger_made_or_undone_leaves_a_warning_on_the_air(operator, change, merged_first):
    merger = (
        '[[municipality]]\ncode = "39299"\nname_ja = "新市"\nlat = 33.3\nlon = 134.1\n'
        f'[[merge]]\nfrom = ["{MUROTO}"]\ninto = "39299"'
    )
    operator.reload(overrides=merger * merged_first)
    operator.at(0, WARNING)
    change(overrides=merger * (not merged_first))
    operator.restart(overrides=merger * (not merged_first))
    assert operator.air() == WARNED
    operator.at(9, tsunami(9, r610="51>50"))
    assert operator.air() == {}


@pytest.mark.parametrize("left", [True, False])
@pytest.mark.parametrize("after", [10, 2000])
def test_whether_a_warning_rang_is_known_after_a_restart(operator, looked_back, left, after):
    operator.restart(down=[] if left else ["north", "south"])
    operator.at(0, WARNING)
    operator.restart(without(512), after=after, down=["north", "south"])
    operator.at(2100)
    operator.restart()
    assert looked_back == [("tsunami", {KOCHI, MUROTO} if left else set())]
    operator.at(2200, tsunami(2200, r610="51>51"))
    assert operator.rings(256) == [TSUNAMI]


def test_an_earthquake_warning_is_looked_back_on_too(operator, looked_back):
    operator.node.link("north", False)
    operator.at(0, quake(0))
    operator.restart(after=100)
    assert looked_back == [("earthquake", {KOCHI})]


@pytest.mark.parametrize("restart", [False, True])
def test_a_pool_that_was_down_throughout_is_still_owed_a_tsunami_warning(operator, restart):
    short = {"tsunami": {"period_s": 10, "duration_s": 100}}
    operator.restart(down=["north"], **short)
    operator.at(0, WARNING)
    if restart:
        operator.restart(after=150, down=["north"], **short)
        operator.restart(without(258), down=["north"], **short)
    operator.at(200)
    assert operator.air() == {}
    operator.node.link("north", True)
    assert operator.air().keys() == {256, 257, 512}
    operator.at(331)
    operator.at(400, tsunami(400, r610="51>51"))
    assert operator.air() == {}
    assert {tuple(operator.rings(eci)) for eci in WARNED} == {(TSUNAMI,)}


@pytest.mark.parametrize("end", ["lift", "operator", "age"])
def test_that_debt_ends_with_the_use_of_the_warning(operator, end):
    operator.node.link("north", False)
    key, centre = operator.at(0, WARNING)["message"], operator.node.centre
    if end == "operator":
        centre.put([replace(centre.messages[key], expires=operator.node.now)], operator.node.now)
    operator.at(3601 if end == "age" else 2000, end == "lift" and tsunami(2000, r610="51>50"))
    operator.node.link("north", True)
    assert (operator.air(), operator.rings(256)) == ({}, [])


@pytest.mark.parametrize("upset", ["none", "reload", "restart", "step"])
def test_each_pool_gives_a_warning_its_minimum_time_from_when_it_took_it(operator, upset):
    operator.node.link("south", False)
    operator.at(0, WARNING)
    operator.node.orders(order("a", seconds=9000))
    operator.at(30)
    assert operator.air()[256] == TOWN
    operator.at(50)
    operator.node.link("south", True)
    operator.at(60)
    if upset == "step":
        operator.node.now += 100
        operator.node.engine.on_clock_step(100)
    elif upset != "none":
        getattr(operator, upset)(without(1024))
        operator.node.orders(order("a", seconds=9000))
    step = 100 * (upset == "step")
    operator.at(79 + step)
    assert (operator.air()[256], operator.air()[768]) == (TOWN, TSUNAMI)
    operator.at(80 + step)
    assert operator.rings(768) == [TSUNAMI, TOWN]


def test_a_towns_message_that_no_peer_took_is_not_wiped_out_by_the_next(operator):
    operator.node.link("south", False)
    operator.node.orders(order("a"))
    operator.at(40)
    operator.node.orders(order("b", serial=2))
    operator.at(90)
    operator.node.link("south", True)
    operator.at(121)
    heard = [(alert.text[-1], alert.time % 1000) for alert in operator.phones[768].alerts]
    assert [text for text, _ in heard] == ["a", "b"]
    assert heard[1][1] - heard[0][1] == 30


def test_a_warning_displaced_before_it_was_taken_still_gets_its_turn(operator):
    operator.node.orders(order("a"))
    operator.node.refusing["south"] = Cause.CAPACITY_EXCEEDED
    operator.at(1, WARNING)
    operator.at(40, quake(40))
    operator.node.refusing.clear()
    operator.at(99)
    assert operator.rings(768) == [TOWN, QUAKE, TSUNAMI]
    assert operator.air()[768] == TSUNAMI


def decide(node, municipalities):
    decision = Decision(Action.BROADCAST, "", ("610",), frozenset(municipalities))
    prepared = node.centre.prepare_broadcast(read_report(WARNING), decision, node.now)
    node.engine.journal.write(prepared.statements)
    node.centre.send(prepared, node.now)
    node.run_deferred()
    return prepared.message


@pytest.mark.parametrize("second", [10, 1900])
@pytest.mark.parametrize("restart", [False, True])
def test_a_message_whose_key_comes_again_keeps_its_serial(operator, second, restart):
    first = decide(operator.node, [KOCHI])
    operator.at(second)
    if restart:
        operator.restart()
    assert decide(operator.node, [KOCHI, MUROTO]).serial == first.serial
    assert operator.air() == WARNED
    assert operator.rings(256) == operator.rings(512) == [TSUNAMI]


def test_other_words_under_the_same_key_are_another_message_and_both_are_stopped(operator):
    first = decide(operator.node, [KOCHI])
    operator.reload(languages="ja")
    assert decide(operator.node, [MUROTO]).serial != first.serial
    operator.restart()
    operator.at(2000)
    assert {stop.serial for _, stop in operator.stops()} == {first.serial, first.serial + 1}


def saved_names(remembered):
    return [name for name in remembered.state if name.startswith("broadcast-")]


@pytest.mark.parametrize("after", [40, 2000])
def test_a_message_saved_with_no_history_resumes_and_rings_nobody_twice(operator, after):
    operator.at(0, WARNING)
    operator.restart(after=after, rows=lambda saved: [*map(drop_state, saved_names(saved))])
    assert operator.air() == (WARNED if after == 40 else {})
    operator.at(2100, tsunami(2100, r610="51>51"))
    assert (operator.air(), operator.rings(256)) == ({}, [TSUNAMI])


@pytest.mark.parametrize("value", [b"", b"\xff", b"[]", b'{"regions": {"610": 1}}'])
def test_damaged_rows_stop_neither_the_node_nor_the_warning(operator, value):
    def damage(saved):
        [(record, _)] = saved.messages
        broken = [record | {"key": name, name: None} for name in ("serial", "started", "cells ")]
        names = [*saved_names(saved), "failed-cells"]
        return [*(state_row(name, value) for name in names), *map(message_row, broken)]

    operator.at(0, WARNING)
    operator.restart(rows=damage)
    assert operator.air() == WARNED
    operator.at(9, tsunami(9, cancel=True))
    assert operator.air() == {}


def test_messages_marked_finished_send_nothing_whatever_was_saved_of_them(operator, looked_back):
    key = operator.at(0, WARNING)["message"]
    operator.reload(changed(512, pool="south"))
    operator.restart(without(256), rows=lambda _: [finish_message(key)])
    operator.at(2000)
    assert (operator.node.sent, looked_back) == ([], [])


def mistaken_table(chance):
    cells = {4096: (4, 4, "south", f"{KOCHI} {TOKUSHIMA}")}  # with no cell, no message is made
    for eci, (tac, eai, pool, town) in CELLS.items():
        slip = chance.randrange(12)
        if slip:
            cells[eci + 7 * (slip == 1)] = (
                chance.randint(1, 5) if slip == 2 else tac,
                chance.randint(1, 5) if slip == 3 else eai,
                chance.choice(["north", "south", ""]) if slip == 4 else pool,
                chance.choice([KOCHI, INLAND, TOKUSHIMA]) if slip in (5, 6) else town,
            )
    return cells


@pytest.mark.parametrize("seed", range(25))
def test_after_any_story_the_air_holds_what_stands_and_then_nothing(tmp_path, seed):
    chance, kinds = random.Random(seed), {"r610": "00", "r580": "00"}
    steps = ["level", "level", "quake", "town", "link", "refuse", "reload", "reload", "restart"]

    def announce(**levels):
        changes = {region: f"{kinds[region]}>{kind}" for region, kind in (kinds | levels).items()}
        operator.at(operator.second + 1, tsunami(operator.second + 1, **changes))
        kinds.update(levels)

    with Operator(tmp_path) as operator:
        for step in ["level", *chance.choices(steps, k=14)]:
            second, pool = (
                operator.second + chance.randint(1, 25),
                chance.choice(["north", "south"]),
            )
            operator.at(second)
            if step == "level":
                announce(**{chance.choice(list(kinds)): chance.choice(["51", "51", "62"])})
            elif step == "quake":
                operator.at(second, quake(second, event=str(second)))
            elif step == "town":
                operator.node.orders(order(str(second), second + 50, serial=second))
            elif step == "link":
                operator.node.link(pool, chance.random() < 0.4)
            elif step == "refuse":
                operator.node.refusing = chance.choice([{}, {pool: Cause.MEMORY_EXCEEDED}])
            else:
                target = chance.choice(["cell", "cell", "tracking-area", "emergency-area"])
                options = {"down": [pool]} if step == "restart" else {}
                getattr(operator, step)(mistaken_table(chance), target=target, **options)

        operator.reload()
        operator.node.refusing = {}
        for pool in ("north", "south"):
            operator.node.link(pool, True)
        operator.at(operator.second + 70)  # earthquake warnings and towns' messages have run out
        warned = [*WARNED] * (kinds["r610"] == "51") + [1024] * (kinds["r580"] == "51")
        assert operator.air() == dict.fromkeys(warned, TSUNAMI)

        operator.restart(mistaken_table(chance), down=["north"])
        announce(r610="50", r580="50")
        operator.restart(mistaken_table(chance))
        assert operator.air() == {}
        for phone in operator.phones.values():
            serials = [(alert.identifier, alert.serial) for alert in phone.alerts]
            assert len(serials) == len(set(serials))
