"""Users' files: tables, workbooks, the configuration and waveforms."""

import gzip
import io
import tempfile
import zipfile
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import numpy as np
import openpyxl
import pymseed

from fuzz.target import Target
from fuzz.telegrams import zipped
from noroshi.cells.rows import read_cell_rows
from noroshi.config.model import load_config
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.shaking.formats.channel import Hints
from noroshi.shaking.formats.miniseed import to_miniseed
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.waveform import Waveform
from noroshi.sites.quake_table import load_quakes
from noroshi.sites.table import load_sites

_CELLS = """mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme,eai,name
440,10,7,25601,37.39,136.90,1500,17204 1202,north,12,輪島
440,010,0x7,25602,37°20'N,東経137度,4000 m,,north,,"a, b"
"""
_TABLES = (
    _CELLS,
    "LTE,440,10,7,25601,0,136.9,37.39,1000,3,1,1500000000,1600000000,0\n",
    "一覧\n\n拠点ID\t名称\t緯度\t経度\tavs30\tends\tdevice\ttsunami_region\n"
    "a\t工場\t３５.１\t137.1\t300\t2031-03-31\tpatlite-pns://192.0.2.7?lamps=red\t380\n",
    "id;lat;lon;depth_km;magnitude\nq;35,5;138;10;7,1\nr;35;138;-;不明\n",
)
_SHEET = "xl/worksheets/sheet1.xml"


def check_table(data):
    """Each kind of table has its turn. What loads is on the Earth."""
    accepted = False
    for positions in (
        lambda: read_cell_rows(data, "", Places.built_in()).records[["lat", "lon"]].tolist(),
        lambda: [(site.lat, site.lon) for site in load_sites(data)],
        lambda: [(quake.lat, quake.lon) for quake in load_quakes(data)],
    ):
        try:
            assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in positions())
        except InputError:
            continue
        accepted = True
    return accepted


def _table_seeds():
    yield from (table.encode() for table in _TABLES)
    yield _TABLES[2].encode("cp932")
    yield _TABLES[2].encode("utf-16")


def _archive_seeds():
    yield gzip.compress(_TABLES[3].encode(), mtime=0)
    yield zipped({"a.csv": _TABLES[3]}, zipfile.ZIP_STORED)
    yield zipped({"表.csv": _TABLES[3], "._a.csv": ""})


def workbook_parts(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


_PARTS = workbook_parts([["id", "lat", "lon", "depth", "mag"], ["q", 35.5, 138, 10, 7.1]])


def check_archive(data):
    try:
        load_quakes(data)
    except InputError:
        return False
    return True


def check_workbook(sheet):
    return check_archive(zipped(_PARTS | {_SHEET: sheet}, zipfile.ZIP_STORED))


@contextmanager
def _saved(*contents):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(contents))]
        for path, data in zip(paths, contents, strict=True):
            path.write_bytes(data)
        yield paths


def check_config(data):
    with _saved(data) as (path,):
        try:
            load_config(path).dump()
        except InputError:
            return False
    return True


def _config_seeds():
    yield files("noroshi.config").joinpath("example.toml").read_bytes()
    yield b"""version = 1
[cells]
generated_cells = 2000
[[peers]]
name = "a"
address = "127.0.0.1:29168"
[broadcast.templates.tsunami]
ja = "{time} {regions}"
[[rules]]
name = "stop"
outputs = ["tower"]
intensity = "5-"
needs_seconds = 8
"""


def check_waveform(data):
    """A form feed parts the files of a K-NET record."""
    with _saved(*(data.split(b"\f") if data.startswith(b"Origin") else [data])) as paths:
        try:
            waveform = read_waveform(paths, Hints(unit="gal"))
        except InputError:
            return False
    assert len(waveform.gal) == 3
    assert 0 < waveform.duration_s < np.inf
    assert not np.isinf(waveform.gal).any()
    return True


def _waveform_seeds():
    rows = "1.5,-2,0.25\n0,1e1,3\n-4,5,\n7,8,9\n"
    yield f"SAMPLING RATE= 100Hz\nINITIAL TIME = 2030 01 01 12 00 00\nNS,EW,UD\n{rows}".encode()
    timed = "".join(f"0.0{at},{row}\n" for at, row in enumerate(rows.split()))
    yield f"time,ns_gal,ew_gal,ud_gal\n{timed}".encode()
    yield "time,ns,ew,ud\n{0}.00,1,2,3\n{0}.01,1,2,3\n".format("2030-01-01T12:00:00").encode()
    header = (
        "Origin Time 2030/01/01 12:00:00\nLat. 35\nLong. 137\nDepth. (km) 10\nMag. 6\n"
        "Station Code TST001\nStation Lat. 35\nStation Long. 137\nStation Height(m) 3\n"
        "Record Time 2030/01/01 12:00:20\nSampling Freq(Hz) 100Hz\nDuration Time(s) 1\n"
        "Dir. {}\nScale Factor 3920(gal)/6182761\nMax. Acc. (gal) 1\nLast Correction -\nMemo.\n"
    )
    yield "\f".join(header.format(way) + "1 -2 3 4\n" for way in ("N-S", "E-W", "U-D")).encode()


def _miniseed_seeds():
    yield to_miniseed(Waveform(np.arange(24.0).reshape(3, 8), 100.0, 1.9e9, "TST"))
    yield _version_2()


def _version_2():
    """It has no checksum, so changes get further than in version 3."""
    traces = pymseed.MS3TraceList()
    for way in "NEZ":
        samples = np.arange(40, dtype=np.int32) ** 2
        traces.add_data(f"FDSN:XX_TST__H_N_{way}", samples, "i", 100.0, starttime_seconds=1.9e9)
    return b"".join(traces.generate(max_record_length=128, format_version=2))


TARGETS = {
    "table": Target(check_table, _table_seeds, text=True),
    "archive": Target(check_archive, _archive_seeds),
    "workbook": Target(check_workbook, lambda: [_PARTS[_SHEET]], text=True),
    "config": Target(check_config, _config_seeds, text=True),
    "waveform": Target(check_waveform, _waveform_seeds, text=True),
    "miniseed": Target(check_waveform, _miniseed_seeds),
}
