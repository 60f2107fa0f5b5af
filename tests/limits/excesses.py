"""Input past each limit of size or depth. Run as a program, it tries them under a cap.

Each line of standard input names a case. A fork tries it, and one line says what came of it.
"""

import bz2
import gzip
import io
import os
import resource
import struct
import sys
import tempfile
import zipfile
import zlib
from functools import partial
from pathlib import Path

import psutil

from fuzz.files import workbook_parts
from fuzz.streams import KEY_TRUST, SIGNED_AT, signed
from fuzz.telegrams import CODE_WARNING, EVENT, NOON, zipped
from noroshi.carriers import sbcap
from noroshi.carriers.codecs import sabp
from noroshi.carriers.codecs.envelope import StreamCutter
from noroshi.config.model import load_config
from noroshi.devices.terminals import protocol as terminal_protocol
from noroshi.feeds.atom.feed import read_listing
from noroshi.feeds.jma_socket.frames import FrameReader
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.places.boundaries import read_boundaries
from noroshi.places.gazetteer import Places
from noroshi.relay.envelope import open_envelope
from noroshi.reports.cap.read import read_cap
from noroshi.reports.read import read_report
from noroshi.seismometers.shake import parse_datagram
from noroshi.shaking.calibration.coefficients import read_calibration
from noroshi.shaking.formats.channel import Hints
from noroshi.shaking.formats.reader import read_waveform
from noroshi.simulation.inputs.map_files import read_json
from noroshi.sites.alarms.snapshot import inflate
from noroshi.sites.table import load_sites

MB = 1 << 20
# Beyond what the process holds once the input has been made.
MEMORY_BYTES, CPU_S = 640 * MB, 10

HEADER = b"id,lat,lon\n"
QUAKE = quake_telegram(NOON, EVENT, 1, warned=["442"])
TSUNAMI = tsunami_telegram(NOON, EVENT, {"380": ("51", "00")})
BOOK = workbook_parts([["id", "lat", "lon"], ["a", 35, 137]])
SHEET = "xl/worksheets/sheet1.xml"
LAUGHS = b'<!DOCTYPE a [<!ENTITY e0 "hahahaha">%b]>' % b"".join(
    b'<!ENTITY e%d "%b">' % (n + 1, b"&e%d;" % n * 10) for n in range(9)
)


def deflated(start=b"", filler=b" ", megabytes=2048):
    """A raw stream. After a full flush the same block can be repeated, so it is quick to make."""
    packer = zlib.compressobj(wbits=-15)
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    block = packer.compress(filler * (MB // len(filler))) + packer.flush(zlib.Z_FULL_FLUSH)
    return head + block * megabytes + packer.flush()


def gzip_bomb(*arguments):
    return gzip.compress(b"")[:10] + deflated(*arguments) + bytes(8)


def bzip2_bomb():
    """One block of spaces, 500 times over. Blocks are not aligned to bytes."""
    packed = bz2.compress(b" " * 4 * MB)
    bits = f"{int.from_bytes(packed[4:]):0{8 * len(packed[4:])}b}"
    blocks = bits[: bits.rindex(f"{0x177245385090:048b}")] * 500
    return packed[:4] + int(blocks + "0" * (-len(blocks) % 8), 2).to_bytes((len(blocks) + 7) // 8)


def zip_of(name, packed, method=zipfile.ZIP_DEFLATED, claimed=2047 * MB, others=None):
    """A zip whose last member is already packed, and claims whatever size it likes."""
    data = bytearray(
        zipped({k: v for k, v in (others or {}).items() if k != name} | {name: packed}, 0)
    )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        local = archive.getinfo(name).header_offset + 8
    for at in (local, data.rindex(b"PK\x01\x02") + 10):
        struct.pack_into("<H", data, at, method)
        struct.pack_into("<I", data, at + 14, claimed)
    return bytes(data)


def before(text, mark, extra):
    assert mark in text
    return text.replace(mark, extra + mark, 1)


def book_with(part, mark, extra):
    return zipped(BOOK | {part: before(BOOK[part], mark, extra)})


def rows_with(extra):
    return book_with(SHEET, b"</sheetData>", extra)


def in_file(read):
    def run(data):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "input")
            if isinstance(data, int):
                with path.open("wb") as file:
                    file.truncate(data)
            else:
                path.write_bytes(data)
            read(path)

    return run


def endless_frames(start):
    reader = FrameReader()
    list(reader.feed(start))
    while True:
        list(reader.feed(b"9" * 65_536))


def endless_fragments(fragment):
    cutter = StreamCutter()
    cutter.feed(bytes(3))
    while True:
        cutter.feed(fragment)
        cutter.take()


sites, config, maps = in_file(load_sites), in_file(load_config), in_file(read_json)
boundaries, calibration = in_file(read_boundaries), in_file(read_calibration)
waveform = in_file(lambda path: read_waveform([path], Hints("gal", 100)))
envelope = partial(open_envelope, trust=KEY_TRUST, now=SIGNED_AT)
codes = b"".join(b"<Area><Code>%d</Code></Area>" % n for n in range(501))

# The reader, a maker of its input, and what the refusal must say.
CASES = {
    "telegram, large": (read_report, lambda: QUAKE + b" " * 8 * MB, "8,388,608 bytes"),
    "telegram, gzip": (read_report, gzip_bomb, "8,388,608 bytes"),
    "telegram, gzip in gzip": (read_report, lambda: gzip.compress(gzip_bomb()), "8,388,608"),
    "telegram, wrapped": (
        read_report,
        lambda: zipped({"a": gzip.compress(gzip.compress(QUAKE))}),
        "2 times",
    ),
    "telegram, zip": (read_report, lambda: zip_of("a", deflated()), "8,388,608 bytes"),
    "telegram, bzip2": (read_report, lambda: zip_of("a", bzip2_bomb(), 12, 99), "deflate"),
    "telegram, entries": (
        read_report,
        lambda: zipped({str(n): b"" for n in range(1001)}),
        "1,000 entries",
    ),
    "telegram, gzip members": (read_report, lambda: gzip.compress(b"") * 400_000, "1,000 entries"),
    "telegram, damaged members": (
        read_report,
        lambda: (gzip.compress(bytes(7 * MB))[:-8] + bytes(8)) * 900,
        "8,388,608 bytes",
    ),
    "telegram, zip members": (
        read_report,
        lambda: zipped(dict.fromkeys("abc", bytes(3 * MB))),
        "8,388,608 bytes",
    ),
    "telegrams, XML": (read_report, lambda: b"<Report></Report>" * 400_000, "500 telegrams"),
    "telegrams, code": (read_report, lambda: CODE_WARNING * 501, "500 telegrams"),
    "telegram, deep": (
        read_report,
        lambda: before(QUAKE, b"</Body>", b"<a>" * 90_000),
        "deeper than 256",
    ),
    "telegram, entities": (read_report, lambda: LAUGHS + b"<a>&e9;</a>", "DOCTYPE"),
    "telegram, large entities": (
        read_report,
        lambda: LAUGHS + b"<a>&e9;<b>" + b"x" * 3 * MB,
        "too large",
    ),
    "warning, bytes": (
        read_report,
        lambda: before(QUAKE, b"</Body>", b"x" * 2 * MB),
        "2,097,152 bytes",
    ),
    "warning, tags": (
        read_report,
        lambda: before(TSUNAMI, b"</Body>", b"<Earthquake/>" * 100_000),
        "100,000 tags",
    ),
    "warning, regions": (read_report, lambda: before(QUAKE, b"</Areas>", codes), "500 regions"),
    "warning, coasts": (
        read_report,
        lambda: before(TSUNAMI, b"</Forecast>", b"<Item/>" * 500),
        "500 regions",
    ),
    "warning, events": (
        read_report,
        lambda: before(TSUNAMI, b"</EventID>", b" 1" * 900_000),
        "32 events",
    ),
    "warning, event": (
        read_report,
        lambda: before(QUAKE, b"</EventID>", b"1" * 51),
        "64 characters",
    ),
    "code, large": (
        read_report,
        lambda: before(CODE_WARNING, b"\nEBI", b" 0" * 32_768),
        "65,536 bytes",
    ),
    "code, regions": (
        read_report,
        lambda: before(CODE_WARNING, b"\nNCP\n", b" 111" * 499),
        "500 regions",
    ),
    "atom, tags": (read_listing, lambda: b"<a>" + b"<b/>" * 500_000 + b"</a>", "500,000 tags"),
    "cap, gzip": (read_cap, gzip_bomb, "8,388,608 bytes"),
    "cap, deep": (read_cap, lambda: b"<a>" * 100_000, "deeper than 256"),
    "cap, entities": (read_cap, lambda: LAUGHS + b"<a>&e9;</a>", "DOCTYPE"),
    "frame, large": (endless_frames, lambda: b"99999999BI", "is over 8,389,632"),
    "frame, endless": (endless_frames, lambda: b"08389632BI", "not the start of a frame"),
    "core, endless": (endless_fragments, lambda: b"\xc1" + bytes(16_384), "4,194,304 bytes"),
    "sbcap, large": (sbcap.decode, lambda: bytes(5 * MB), "4,194,304 bytes"),
    "sabp, elements": (sabp.decode, lambda: b"\0\0\0\x03\0\xff\xff", "limit is 256"),
    "terminal, line": (terminal_protocol.decode, lambda: b"[" * MB, "too long"),
    "terminal, deep": (terminal_protocol.decode, lambda: b"[" * 2048, "not a JSON object"),
    "shake, large": (
        parse_datagram,
        lambda: b"{'ENZ', 1" + b", 1" * 9000 + b"}",
        "not a Raspberry",
    ),
    "envelope, large": (envelope, lambda: signed(bytes(1230)), "not an envelope"),
    "envelope, deep": (envelope, lambda: signed(b"\x81" * 1100), "cannot be read"),
    "envelope, long array": (
        envelope,
        lambda: signed(b"\x9b\x00\x00\x00\xff" + bytes(4)),
        "cannot be read",
    ),
    "envelope, long string": (
        envelope,
        lambda: signed(b"\x5b\x00\x00\x00\xff" + bytes(4)),
        "cannot be read",
    ),
    "snapshot, zlib": (
        inflate,
        lambda: b"noroshi-sites 2\nx\x9c" + deflated(),
        "too large",
    ),
    "table, large": (sites, lambda: 1025 * MB, "1,024 MiB"),
    "table, gzip": (sites, lambda: gzip_bomb(HEADER, b"\n", 400), "unpacks to more"),
    "table, zip": (sites, lambda: zip_of("a.csv", deflated(HEADER, b"\n")), "unpacks to more"),
    "table, lying zip": (sites, lambda: zip_of("a.csv", deflated(HEADER), claimed=99), "damaged"),
    "table, bzip2": (sites, lambda: zip_of("a.csv", bzip2_bomb(), 12, 99), "deflate"),
    "table, entries": (
        sites,
        lambda: zipped({f"{n}.png": b"" for n in range(5001)}),
        "5,000 files",
    ),
    "table, tables": (
        sites,
        lambda: zipped({f"{n}.csv": HEADER for n in range(4000)}),
        "100 tables",
    ),
    "table, line": (sites, lambda: HEADER + b"," * 64 * MB, "longer than the limit of 1 MiB"),
    "table, field": (sites, lambda: HEADER + b'"' + b"a\n" * 4 * MB, "131,072 characters"),
    "table, columns": (sites, lambda: b"id,lat,lon" + b",x" * 400_000 + b"\n", "1,000 columns"),
    "table, title": (sites, lambda: b"title\n" * 101 + HEADER, "no column"),
    "table, bad rows": (sites, lambda: HEADER + b"a,b,c\n" * 2_000_000, "and more"),
    "xlsx, zip": (sites, lambda: zip_of(SHEET, deflated(), others=BOOK), "unpacks to more"),
    "xlsx, bzip2": (sites, lambda: zip_of(SHEET, bzip2_bomb(), 12, 99, BOOK), "deflate"),
    "xlsx, lying zip": (
        sites,
        lambda: zip_of("xl/styles.xml", deflated(), claimed=99, others=BOOK),
        "damaged",
    ),
    "xlsx, entities": (
        sites,
        lambda: zipped(BOOK | {SHEET: LAUGHS + before(BOOK[SHEET], b"</v>", b"&e9;")}),
        "damaged",
    ),
    "xlsx, far row": (
        sites,
        lambda: rows_with(b'<row r="4000000000"><c/></row>'),
        "1,048,576 rows",
    ),
    "xlsx, far column": (
        sites,
        lambda: rows_with(b'<row><c r="XFD3"><v>1</v></c></row>' * 100_000),
        "the header 3",
    ),
    "xlsx, far blanks": (
        sites,
        lambda: rows_with(b'<row><c r="XFD3"/></row>' * 100_000),
        "50,000,000 cells",
    ),
    "xlsx, long row": (
        sites,
        lambda: rows_with(b"<row>" + b"<c/>" * 3_900_000 + b"</row>"),
        "250,000 tags",
    ),
    "xlsx, deep": (sites, lambda: rows_with(b"<a>" * 5_000_000), "250,000 tags"),
    "xlsx, styles": (
        sites,
        lambda: book_with("xl/styles.xml", b"</cellXfs>", b"<xf/>" * 3_000_000),
        "250,000 tags",
    ),
    "toml, large": (config, lambda: 17 * MB, "16 MiB"),
    "toml, endless": (load_config, lambda: Path("/dev/zero"), "16 MiB"),
    "toml, arrays": (config, lambda: b"a = " + b"[" * 4 * MB, "32 deep"),
    "toml, tables": (config, lambda: b"a = " + b"{a = " * MB, "32 deep"),
    "toml, key": (config, lambda: b"a" + b".a" * 4 * MB + b" = 1", "32 deep"),
    "json, gzip": (maps, lambda: gzip_bomb(b"{", b" ", 400), "unpacks to more"),
    "json, deep": (maps, lambda: b'{"a":' + b"[" * MB + b"]" * MB + b"}", "not valid JSON"),
    "boundaries, gzip": (boundaries, lambda: gzip_bomb(b"{", b" ", 400), "unpacks to more"),
    "boundaries, deep": (boundaries, lambda: b'{"features":[{"a":' + b"[" * MB, "JSON|deep"),
    "calibration, zip": (calibration, lambda: zip_of("version.npy", deflated()), "unpacks to more"),
    "calibration, bzip2": (
        calibration,
        lambda: zip_of("version.npy", bzip2_bomb(), 12, 99),
        "deflate",
    ),
    "waveform, large": (waveform, lambda: 129 * MB, "128 MiB"),
    "waveform, gzip": (waveform, gzip_bomb, "archive"),
    "waveform, samples": (
        waveform,
        lambda: b"ns,ew,ud\n" + b"1,1,1\n" * 12_000_000,
        "9,000,000|too many",
    ),
    "waveform, gap": (
        waveform,
        lambda: b"time,ns,ew,ud\n0,1,1,1\n.01,1,1,1\n.02,1,1,1\n1e9,1,1,1\n",
        "gap",
    ),
    "control, memory": (bytearray, lambda: 2 * MEMORY_BYTES, ""),
}


def _try(name):
    read, make, _ = CASES[name]
    data = make()
    used = psutil.Process()
    memory = used.memory_info().vms + MEMORY_BYTES
    seconds = round(sum(used.cpu_times()[:2])) + CPU_S
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    try:
        read(data)
    except Exception as error:
        cause = error
        while cause and not isinstance(cause, MemoryError):  # however well it was dressed up
            cause = cause.__context__
        error = cause or error
        return f"{type(error).__name__}: {str(error)[-2000:]!r}"
    return "accepted"


if __name__ == "__main__":
    Places.built_in()
    for line in sys.stdin:
        if not (child := os.fork()):
            print(_try(line.strip()), flush=True)
            os._exit(0)
        if status := os.waitpid(child, 0)[1]:
            print(f"ended with {os.waitstatus_to_exitcode(status)}", flush=True)
