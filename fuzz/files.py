"""Users' files: tables, workbooks, settings and waveforms."""

import gzip
import io
import zipfile
from functools import partial
from importlib.resources import files
from unittest.mock import patch

import numpy as np
import openpyxl
import pymseed

from fuzz.target import Target, any_accepts, saved
from fuzz.telegrams import zipped
from noroshi.cells.rows import read_cell_rows
from noroshi.config.model import load_config
from noroshi.errors import InputError
from noroshi.lab.faults.timeline import FaultTimeline
from noroshi.places.gazetteer import Places
from noroshi.shaking.formats.channel import Hints
from noroshi.shaking.formats.miniseed import to_miniseed
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.ground_map import look_up_ground, mesh_code, mesh_of
from noroshi.shaking.waveform import Waveform
from noroshi.simulation.inputs.scenario_file import BUILT_IN, load_scenario
from noroshi.sites.quake_table import load_quakes
from noroshi.sites.rules.file import load_rules
from noroshi.sites.table import load_sites
from noroshi.tables.plain import PlainForm
from noroshi.tables.text import read_text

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
_PORT = 41.77, 140.72
_GROUND = f"""# VER. = 4.0
# CODE, JCODE, AVS, ARV
{mesh_code(*mesh_of(*_PORT))}, 15, 180.5, 1.97
5339000011, 1, 641.3, 0.67
"""
_SHEET = "xl/worksheets/sheet1.xml"


def _on_earth(positions):
    assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in positions)


def _cells(path):
    records = read_cell_rows(path.read_bytes(), "", Places.built_in()).records
    _on_earth(records[["lat", "lon"]].tolist())
    return repr(records.tolist())


def _trace(path):
    from noroshi.simulation.model.trace import read_trace  # with numba, which few targets need

    trace = read_trace(path)
    assert np.isfinite(trace.xy).all()
    assert (np.diff(trace.times_s) > 0).all()
    return trace.names, trace.times_s.tolist(), trace.nodes.tolist(), trace.xy.tolist()


def _by_both_paths(read, path):
    """The fast path for plain lines gives what the general reader does, or the same refusal."""

    def outcome():
        try:
            return read(path)
        except InputError as error:
            return error

    fast = outcome()
    with patch.object(PlainForm, "batch", lambda *_: None):
        assert str(outcome()) == str(fast)
    if isinstance(fast, InputError):
        raise fast


def _ground(path):
    for found in look_up_ground(path, [_PORT, (_PORT[0] + 0.005, _PORT[1])]):
        assert found is None or 0.1 <= found.arv400 <= 10


def check_table(data):
    with saved(data) as (path,):
        return any_accepts(
            path,
            partial(_by_both_paths, _cells),
            partial(_by_both_paths, _trace),
            lambda path: _on_earth((site.lat, site.lon) for site in load_sites(path)),
            lambda path: _on_earth((quake.lat, quake.lon) for quake in load_quakes(path)),
            _ground,
        )


def _table_seeds():
    yield from (table.encode() for table in (*_TABLES, _GROUND))
    yield _TABLES[2].encode("cp932")
    yield _TABLES[2].encode("utf-16")
    yield _GROUND.encode("utf-16")
    yield b"t,node,x,y\n0,p1,1.5,-2\n0,p2,30,4e1\n1.5,p2,-0.25,7\n1,p1,3,4\n"
    yield b"mcc,mnc,tac,nci,gnb_bits,lat,lon,radius_m\n440,10,7,25601,22,37.39,136.9,900\n"


def _archive_seeds():
    yield gzip.compress(_TABLES[3].encode(), mtime=0)
    yield zipped({"a.csv": _TABLES[3]}, zipfile.ZIP_STORED)
    yield zipped({"表.csv": _TABLES[3], "._a.csv": ""})
    yield zipped({"Z-V4-JAPAN-AMP-VS400_M250.csv": _GROUND})
    yield gzip.compress(_GROUND.encode(), mtime=0)


def workbook_parts(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


_PARTS = workbook_parts([["id", "lat", "lon", "depth", "mag"], ["q", 35.5, 138, 10, 7.1]])


def check_archive(data):
    with saved(data) as (path,):
        return any_accepts(path, load_quakes, _ground)


def check_workbook(sheet):
    return check_archive(zipped(_PARTS | {_SHEET: sheet}, zipfile.ZIP_STORED))


def _timeline(path):
    text = str(FaultTimeline.read(read_text(path)))
    assert str(FaultTimeline.read(text)) == text


def check_config(data):
    with saved(data) as (path,):
        return any_accepts(
            path,
            lambda path: load_config(path).dump(),
            load_rules,
            lambda path: load_scenario(str(path)),
            _timeline,
        )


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
[[feeds]]
kind = "p2pquake"
name = "free"
[[outputs]]
kind = "mqtt"
name = "tower"
address = "127.0.0.1:1883"
"""
    yield from (BUILT_IN[name].read_bytes() for name in ("border", "coast"))
    yield str(FaultTimeline.draw(1, 1, 12)).encode()


def check_waveform(data):
    """A form feed parts the files of a K-NET record."""
    with saved(*(data.split(b"\f") if data.startswith(b"Origin") else [data])) as paths:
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
