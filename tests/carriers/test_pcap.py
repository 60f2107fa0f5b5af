import pytest

from noroshi.carriers import sbcap
from noroshi.carriers.codecs import sabp
from noroshi.carriers.pcap import PcapWriter
from noroshi.carriers.pdus import Response
from noroshi.errors import InputError
from tests.carriers.wire import capture, cells, service_areas, tshark, warning
from tests.support import needs_program


@needs_program("tshark")
def test_wireshark_tells_peers_directions_and_times_apart(tmp_path):
    request, answer = sbcap.encode(warning(cells([1]))), Response(False, 0x1101, 0x7000, 0)
    areas = service_areas([1])
    with PcapWriter(path := tmp_path / "both.pcap") as writer:
        writer.write("東京", request, at=1704093000.25, outgoing=True)
        writer.write("大阪", request, at=1704093001, outgoing=True)
        writer.write("東京", sbcap.encode(answer), at=1704093002, outgoing=False)
        for data, outgoing in (
            (sabp.encode(warning(areas)), True),
            (sabp.encode(answer, areas), False),
        ):
            writer.write("rnc", data, at=1704093003, outgoing=outgoing, protocol="sabp")
    names = ["frame.interface_name", "_ws.col.Protocol", "ip.src", "frame.time_epoch", "_ws.expert"]
    rows = tshark(path, names, "-o", "ip.check_checksum:TRUE")
    assert [[values[0] for values in row.values()] for row in rows] == [
        ["東京", "SBcAP", "192.0.2.1", "1704093000.250000000"],
        ["大阪", "SBcAP", "192.0.2.1", "1704093001.000000000"],
        ["東京", "SBcAP", "198.18.0.2", "1704093002.000000000"],
        ["rnc", "SABP", "192.0.2.1", "1704093003.000000000"],
        ["rnc", "SABP", "198.18.0.4", "1704093003.000000000"],
    ]


@needs_program("tshark")
def test_a_run_that_sent_nothing_leaves_an_empty_capture(tmp_path):
    assert tshark(capture(tmp_path, []), ["frame.number"]) == []


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"x\.pcap: cannot write"):
        PcapWriter(tmp_path / "missing" / "x.pcap")
