"""One warning to LTE and NR through the same delivery, judged by what is on the air."""

import numpy as np
import pytest

from noroshi.carriers.codecs.envelope import unseal
from noroshi.cells.table import load_cells
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.network import LabNetwork
from noroshi.places.gazetteer import load_places
from tests.engine.bench import KOCHI, Bench, tsunami

INLAND = "39363"
WARNING, LIFT = tsunami(0, r610="00>51"), tsunami(30, r610="51>50")
KINDS = pytest.mark.parametrize("kind", ["amf", "pws-iwf"])


def network(folder, runs, **behaviour):
    """Runs of (stations, tac, town) on each radio, all in one pool of the table."""
    homes = [(tac, town) for count, tac, town in runs for _ in range(count)]
    lines = ["mcc,mnc,eci,nci,gnb_bits,tac,eai,mme,municipality,lat,lon,radius_m"]
    for n, (tac, town) in enumerate(homes, 1):
        for k in range(3):
            own = tac + (n == 1 and k == 2)  # the first station has a cell in the next area
            rest = f"{int(town)},m,{town},33.56,133.53,900"
            # These gNBs' cells differ above the lowest eight bits.
            lines += [f"440,10,,{n << 14 | k << 9},22,{own << 16},{rest}"]
            lines += [f"440,10,{n << 8 | k},,,{own},{rest}"] * (n < 30)
    (folder / "cells.csv").write_text("\n".join(lines))
    inventory = load_cells(folder / "cells.csv", load_places()).inventory
    return LabNetwork(inventory, MmeBehaviour(**behaviour))


def node(folder, lab, kind, now=0, cores=("core",), **sections):
    peers = [{"name": name, "kind": kind, "pool": "m", "address": ":1"} for name in cores]
    peers.append({"name": "m", "address": ":1"})
    cells = {"table": folder / "cells.csv"}
    return Bench(folder, network=lab, now=now, cells=cells, peers=peers, **sections)


def run(bench, start, end, telegram=None):
    entry = bench.at(start, telegram)
    for fifth in range(5 * start, 5 * end + 1):
        bench.at(fifth / 5)
    return entry


def is_exactly_warned(lab):
    return np.array_equal(lab.rows_on_air(), lab.inventory.rows_in([KOCHI]))


SMALL = [(10, 1, KOCHI), (2, 1, INLAND), (10, 2, KOCHI), (3, 3, INLAND)]
LARGE = [(500, 1, KOCHI), (2, 2, INLAND), (450, 2, KOCHI), *[(2, n, KOCHI) for n in range(3, 250)]]


@KINDS
@pytest.mark.parametrize("target", ["cell", "emergency-area"])
def test_both_radios_carry_one_serial_and_are_confirmed_and_stopped(tmp_path, kind, target):
    lab = network(tmp_path, SMALL)
    with node(tmp_path, lab, kind, broadcast={"target": target}) as bench:
        entry = run(bench, 0, 5, WARNING)
        assert is_exactly_warned(lab)
        on_air = [lab.on_air(row) for row in lab.rows_on_air()]
        assert len({each.serial for each in on_air}) == 1
        assert {each.sibs[0][1] for each in on_air} == {0x10, 0x20}  # SIB6 and SIB10
        assert bench.cells(entry) == {"confirmed": 120}
        run(bench, 30, 31, LIFT)
        assert not len(lab.rows_on_air())
        for data in (data for peer, data in bench.sent if peer == "m"):
            assert max(unseal(data).elements) < 34  # no 5GS extension


@KINDS
@pytest.mark.parametrize(
    "behaviour",
    [
        {},
        {"max_request_octets": 3000},
        {"max_request_octets": 3000, "too_long": "silence"},
        {"max_request_octets": 3000, "too_long": "accept"},
        {"indication_delay_s": 30},
        {"indications": "absent"},
        {"indications": "padded"},
    ],
    ids=str,
)
def test_an_awkward_core_has_exactly_the_warned_cells_on_the_air_in_20_s(tmp_path, kind, behaviour):
    lab = network(tmp_path, LARGE, **behaviour)
    with node(tmp_path, lab, kind) as bench:
        run(bench, 0, 20, WARNING)
        assert is_exactly_warned(lab)
        if "indication_delay_s" not in behaviour:  # where stations are slow, more is tried
            assert max(len(data) for _, data in bench.sent) <= 9000
        assert {each["cells"] for each in bench.noted("faults")} == {0}
        run(bench, 30, 50, LIFT)
        assert not len(lab.rows_on_air())


@KINDS
def test_a_failed_gnb_is_a_fault_and_is_reloaded_through_the_core_that_has_it(tmp_path, kind):
    lab = network(tmp_path, SMALL)
    station = lab.station_of(int(lab.inventory.nr.argmax()))
    others = frozenset(lab.inventory.station.tolist()) - {station}
    lab.behaviours["a"] = MmeBehaviour(stations=others)
    with node(tmp_path, lab, kind, cores="ab") as bench:
        run(bench, 0, 5, WARNING)
        lab.fail_station(station)
        run(bench, 6, 12)
        found = bench.noted("faults")[-1]
        assert (found["stations"], found["labels"][1]) == (1, f"440-10-NR-{1 << 14 | 1 << 9}")
        bench.sent.clear()
        lab.restart_station(station)
        run(bench, 13, 20)
        assert is_exactly_warned(lab)
        assert (bench.sent[0][0], bench.noted("faults")[-1]["cells"]) == ("b", 0)


@KINDS
def test_a_node_that_restarts_stops_the_5g_cells_too(tmp_path, kind):
    lab = network(tmp_path, LARGE)
    with node(tmp_path, lab, kind) as bench:
        run(bench, 0, 2, WARNING)
    with node(tmp_path, lab, kind, now=10) as bench:
        run(bench, 10, 12)
        assert is_exactly_warned(lab)
        run(bench, 30, 32, LIFT)
        assert not len(lab.rows_on_air())
