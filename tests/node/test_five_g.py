"""5G from outside: a real node and the lab's AMF over HTTP/2, and `replay`'s capture."""

import subprocess
import sys

import pytest

from noroshi.broadcast.generated import generate_japan
from noroshi.cli.lab import peer_tables
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from noroshi.places.gazetteer import Places
from tests.carriers.wire import tshark
from tests.engine.bench import KOCHI, tsunami
from tests.node.live import LiveLab, now
from tests.node.running import RunningNode
from tests.support import json_lines, needs_program, noroshi, wait_until


@pytest.mark.parametrize("pws_iwf", [False, True])
def test_a_live_node_warns_reloads_and_stops_a_gnb(tmp_path, pws_iwf):
    network = LabNetwork(generate_japan(Places.built_in(), 4000, 1, nr_share=1))
    row = int(network.inventory.rows_in([KOCHI])[0])
    phone, core = network.add_handset(row), LabCore(network)
    config = "[cells]\ngenerated_cells = 4000\ngenerated_pools = 1\ngenerated_nr_share = 1\n"
    with LiveLab() as lab:
        lab.start(core, pws_iwf=pws_iwf)
        with RunningNode(tmp_path, config + peer_tables(core), lab=False) as node:
            node.send(tsunami(0, start=now(), r610="00>51"))
            wait_until(lambda: phone.alerts and phone.alerts[0].text)
            assert "津波" in phone.alerts[0].text
            first = network.on_air(row)
            lab.call(network.restart_station, network.station_of(row))
            wait_until(lambda: network.on_air(row) not in (None, first))
            node.send(tsunami(1, start=now(), r610="51>50"))
            wait_until(lambda: not len(lab.call(network.rows_on_air)))


@needs_program("tshark")
def test_replay_shows_its_requests_to_an_amf_as_http2(tmp_path):
    place = "33.56,133.53,900"
    (tmp_path / "lte.csv").write_text(
        f"mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n440,10,1,257,{place},{KOCHI}\n"
    )
    (tmp_path / "nr.csv").write_text(
        "mcc,mnc,tac,nci,gnb_bits,lat,lon,radius_m,municipality\n"
        f"440,10,70000,{0x123456789},22,{place},{KOCHI}\n440,10,70000,7,22,{place},39363\n"
    )
    (tmp_path / "1.xml").write_bytes(tsunami(0, r610="00>51"))
    tables = ("--cells", "lte.csv", "--cells", "nr.csv")
    done = noroshi("replay", "1.xml", *tables, "--pcap", "out.pcap", "--json", cwd=tmp_path)
    assert json_lines(done.stdout)[0]["cells"] == 2, done.stderr
    fields = ["ngap.NRCellIdentity", "ngap.WarningMessageContents.decoded_page"]
    fields += ["ngap.SerialNumber", "sbc-ap.Serial_Number"]
    options = ("-2", "-d", "tcp.port==7777,http2", "-Y", "ngap || sbcap")
    lte, nr = tshark(tmp_path / "out.pcap", fields, *options)
    assert [int(nci, 16) for nci in nr[fields[0]]] == [0x123456789]
    assert "津波" in nr[fields[1]][0]
    assert nr[fields[2]] == lte[fields[3]]


def test_a_node_without_5g_peers_imports_neither_http2_nor_ngap():
    program = "import sys, noroshi.cli.serve, noroshi.cli.replay; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "noroshi.node.node" in loaded
    assert not {"h2", "noroshi.carriers.codecs.ngap"} & set(loaded)


@pytest.mark.parametrize(
    ("peer", "said"),
    [
        ('kind = "pws-iwf"\naddress = "127.0.0.1:1"', "has the address of MME lte"),
        ('kind = "amf"\naddress = "192.0.2.1:7777"', "cannot call back to loopback"),
    ],
)
def test_check_finds_a_misplaced_5g_peer(tmp_path, peer, said):
    mme = '[[peers]]\nname = "lte"\naddress = "127.0.0.1:1"\n'
    (config := tmp_path / "noroshi.toml").write_text(f'{mme}[[peers]]\nname = "nr"\n{peer}\n')
    assert said in noroshi("check", "--config", config, "--json").stdout
