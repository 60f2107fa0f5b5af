"""Sample messages, and Wireshark as the judge of their bytes."""

import subprocess

import numpy as np

from noroshi.broadcast.pages import DCS_UCS2, paginate
from noroshi.carriers.pcap import PcapWriter
from noroshi.carriers.pdus import AreaKind, AreaList, WriteReplaceRequest
from noroshi.cells.inventory import GnbId
from tests.support import program

PLMN = 0x44F001
TEXT = (
    "津波警報が発表されました。ただちに高台など安全な場所へ避難してください。"
    "海岸や川沿いには近づかないでください。"
)


def _areas(kind, base, numbers):
    return AreaList.of(kind, np.array([base | n for n in numbers], dtype=np.uint64))


def cells(numbers):
    return _areas(AreaKind.CELL, PLMN << 28, numbers)


def tais(numbers):
    return _areas(AreaKind.TRACKING_AREA, PLMN << 16, numbers)


def eais(numbers):
    return _areas(AreaKind.EMERGENCY_AREA, 0, numbers)


def service_areas(numbers):
    return _areas(AreaKind.SERVICE_AREA, PLMN << 32, numbers)


def station(number):
    return PLMN << 20 | number


def warning(areas, text=TEXT, **changes):
    fields = {
        "identifier": 0x1101,
        "serial": 0x7000,
        "tais": None,
        "areas": areas,
        "period_s": 10,
        "count": 6,
        "warning_type": 0x0380,
        "dcs": DCS_UCS2,
        "content": paginate(text),
    }
    return WriteReplaceRequest(**fields | changes)


def tshark(path, names, *options):
    """For each packet shown, the values of each field. A malformed packet fails the test."""
    names = [*names, "_ws.malformed"]
    command = [program("tshark"), "-n", "-r", path, *options, "-T", "fields", "-E", "aggregator=|"]
    command += [word for name in names for word in ("-e", name)]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    rows = [
        {
            name: value.split("|")
            for name, value in zip(names, line.split("\t"), strict=True)
            if value
        }
        for line in output.splitlines()
    ]
    assert not any("_ws.malformed" in row for row in rows)
    return rows


def capture(folder, messages, protocol="sbcap"):
    path = folder / "sent.pcap"
    with PcapWriter(path) as writer:
        for index, message in enumerate(messages):
            writer.write("東京-1", message, at=1.7e9 + index, outgoing=True, protocol=protocol)
    return path


def nr_cells(numbers):
    return _areas(AreaKind.NR_CELL, PLMN << 36, numbers)


def nr_tais(numbers):
    return _areas(AreaKind.NR_TRACKING_AREA, PLMN << 24, numbers)


def gnb(number, bits=22):
    return GnbId(PLMN, number, bits).station
