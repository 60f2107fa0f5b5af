"""An operator clears an RNC of what no node knows."""

import pytest

from noroshi.errors import InputError
from tests.engine.bench import KOCHI, MUROTO, Bench, order
from tests.node.running import RunningNode
from tests.support import wait_until
from tests.web.clients import People

CELLS = f"""mcc,mnc,lac,sac,rnc,lat,lon,radius_m,municipality
440,10,1,1,r,33.56,133.53,900,{KOCHI}
440,10,1,2,r,33.29,134.15,900,{MUROTO}
"""


@pytest.fixture
def cells(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS)
    return {"table": tmp_path / "cells.csv"}


def test_a_reset_ends_a_dead_nodes_message_and_keeps_our_own(tmp_path, cells):
    with Bench(tmp_path / "dead", cells=cells) as dead:
        dead.orders(order("theirs", towns=(MUROTO,), serial=1))
    with Bench(tmp_path / "live", cells=cells, network=dead.network) as bench:
        bench.orders(order("ours", serial=2))
        ours = bench.on_air(KOCHI)
        assert ours
        assert bench.on_air(MUROTO)
        bench.centre.dispatcher.reset("r", bench.now)
        bench.at(1)
        assert (bench.on_air(KOCHI), bench.on_air(MUROTO)) == (ours, None)
        assert len(bench.rings(KOCHI)) == 1
        assert bench.cells({"message": order("ours").key}) == {"confirmed": 1}
        assert bench.noted("peer_reset") == [{"peer": "r", "areas": 2, "refused": {}}]
        bench.link("r", up=False)
        with pytest.raises(InputError, match="is down"):
            bench.centre.dispatcher.reset("r", bench.now)


def test_an_mme_has_no_reset(tmp_path):
    with Bench(tmp_path) as bench, pytest.raises(InputError, match="not an RNC"):
        bench.centre.dispatcher.reset("mme-1", bench.now)


def test_an_operator_resets_through_the_api_on_the_record(tmp_path, cells):
    with RunningNode(tmp_path, 'cells = { table = "cells.csv" }') as node, People(node) as people:
        node.wait_for_console()
        operator = people.person("operator")
        wait_until(lambda: node.events("link"), "the link")
        assert operator.post("/api/peers/nobody/reset").status_code == 422
        assert operator.post("/api/peers/r/reset").status_code == 202
        (answer,) = wait_until(lambda: node.events("peer_reset"), "the RNC's answer")
        assert answer["details"]["areas"] == 2
        assert "peer.reset" in operator.get("/api/audit").text
