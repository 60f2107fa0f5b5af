"""What fuzzing found, kept as plain tests."""

import io
import struct
import zipfile

import cbor2
import pytest
import tifffile

from fuzz.maps import BETWEEN
from fuzz.streams import KEY_TRUST, SIGNED_AT, signed
from fuzz.targets import TARGETS
from fuzz.telegrams import zipped
from noroshi.errors import InputError
from noroshi.journal.format import JOURNAL_NAME, open_for_writing
from noroshi.journal.reader import JournalReader
from noroshi.relay.envelope import Refused, open_envelope
from noroshi.reports.cap.read import read_cap
from noroshi.shaking.ground_map import look_up_ground
from noroshi.wording.text import from_json


def changed_seed(target, old, new):
    seed = next(seed for seed in TARGETS[target].seeds() if old in seed)
    return seed.replace(old, new, 1)


def test_a_cap_time_that_we_could_not_write_is_refused():
    with pytest.raises(InputError, match="sent is"):
        read_cap(changed_seed("cap", b"2030-01-01T12:00:00+09:00", b"2199-12-31T23:59:59Z"))


@pytest.mark.parametrize(
    ("serial", "level", "runs"),
    [(1, cbor2.CBORSimpleValue(5), b"\x02"), (1.5, 5, b"\x02"), (1, 5.0, b"\x02"), (1, 5, [2])],
)
def test_a_signed_envelope_with_a_field_of_another_type_is_refused(serial, level, runs):
    def envelope(serial, level, runs):
        fields = [1, 1, 0x1101, serial, SIGNED_AT, SIGNED_AT + 60, "", [0, 0, level, 1, runs]]
        return open_envelope(signed(cbor2.dumps(fields)), KEY_TRUST, SIGNED_AT)

    assert envelope(1, 5, b"\x02").zones.level == 5
    with pytest.raises(Refused, match="cannot be read"):
        envelope(serial, level, runs)


def test_a_snapshot_with_a_time_in_no_zone_is_refused_and_the_alarms_start_afresh():
    snapshot = changed_seed("snapshot", b'"2030-01-01T11:59:50+09:00"', b'"2030-01-01T11:59:50"')
    assert not TARGETS["snapshot"].check(snapshot)


def test_a_ground_file_in_a_zip_that_cannot_be_unpacked_safely_is_refused(tmp_path):
    members, path = {"é.csv": "CODE,ARV\n"}, tmp_path / "ground.zip"
    path.write_bytes(zipped(members))
    assert look_up_ground(path, [(35, 139)]) == [None]
    for data in (
        zipped(members).replace("é".encode(), b"\x80\x80"),
        zipped(members, zipfile.ZIP_LZMA),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=r"ground\.zip"):
            look_up_ground(path, [(35, 139)])


def test_a_shapefile_is_refused_if_a_damaged_length_would_hide_its_later_shapes():
    shp, dbf = next(iter(TARGETS["shapes"].seeds())).split(BETWEEN)
    for words in (1 << 24, (len(shp) - 108) // 2):  # past the end, and exactly to it
        assert not TARGETS["shapes"].check(
            shp[:104] + words.to_bytes(4) + shp[108:] + BETWEEN + dbf
        )


def test_a_geotiff_of_no_width_is_refused():
    data = bytearray(list(TARGETS["shapes"].seeds())[-2])
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        struct.pack_into("<I", data, file.pages[0].tags["ImageWidth"].valueoffset, 0)
    assert not TARGETS["shapes"].check(bytes(data))


@pytest.mark.parametrize("ring", [b"[]", b"[[]]", b"[[140],[41]]"])
def test_a_polygon_without_whole_positions_is_no_shelter(ring):
    assert not TARGETS["maps"].check(b'{"type":"Polygon","coordinates":[%b]}' % ring)


def test_a_ticket_whose_address_has_no_host_is_refused():
    assert not TARGETS["feeds"].check(changed_seed("feeds", b"wss://ws.invalid:443", b"wss:a"))


def test_a_stored_text_whose_values_are_damaged_keeps_its_english():
    assert from_json({"code": "engine.unserved", "values": ""}, "no cell") == "no cell"


def test_a_journal_with_a_damaged_column_name_is_refused_by_its_reader(tmp_path):
    open_for_writing(path := tmp_path / JOURNAL_NAME).close()
    path.write_bytes(path.read_bytes().replace(b"delivery TEXT", b"\xdfelivery TEXT"))
    with pytest.raises(InputError, match=JOURNAL_NAME), JournalReader(tmp_path) as reader:
        reader.latest_messages(1)


def test_a_ground_file_with_an_unnamed_column_needs_a_value_under_the_last_name(tmp_path):
    (path := tmp_path / "ground.csv").write_text("CODE,,ARV\n5339000011,1\n")
    with pytest.raises(InputError, match="line 2"):
        look_up_ground(path, [(35.334, 139.001)])


def test_a_tile_file_with_a_record_of_impossible_size_is_refused():
    data = next(iter(TARGETS["tiles"].seeds()))
    at = data.index(b"tablemetadata") - 8  # where the record's size is
    assert not TARGETS["tiles"].check(data[:at] + b"\xff" * 15 + data[at + 15 :])
