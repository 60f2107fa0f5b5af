"""The bytes, against the vendors' published frames."""

import pytest
from pydantic import ValidationError

from noroshi.devices.boards.protocols import OFF, drives_of, protocol_of
from noroshi.devices.entered import EnteredSite, own_device, read_output
from noroshi.devices.output import DeviceError
from noroshi.errors import InputError
from noroshi.sites.site import Site
from tests.devices.rig import output

NET, SERIAL = {"address": "127.0.0.1:1"}, {"port": "unused"}


def exchanges(settings, on=True):
    drives = drives_of(settings) if on else dict.fromkeys(drives_of(settings), OFF)
    return [exchange for exchange, _ in protocol_of(settings).steps(drives, drives)]


@pytest.mark.parametrize(
    ("kind", "keys", "on", "frame"),
    [
        ("patlite-pns", {**NET, "buzzer": 1}, True, "41 42 53 00 00 06 01 09 09 09 09 01"),
        ("patlite-pns", {**NET, "product": "XX"}, False, "58 58 53 00 00 06 00 09 09 09 09 09"),
        ("patlite-phn", {**NET, "buzzer": 1}, True, "57 09"),
        ("patlite-phn", {**NET, "lamps": ["green"], "flash": True, "buzzer": 2}, True, "57 90"),
        ("modbus-rtu", SERIAL, True, "01 05 00 00 FF 00 8C 3A"),
        ("modbus-rtu-over-tcp", {"address": ":4196"}, True, "01 05 00 00 FF 00 8C 3A"),
        ("modbus-rtu", SERIAL, False, "01 05 00 00 00 00 CD CA"),
        (
            "modbus-rtu",
            {**SERIAL, "mode": "pulse", "pulse_s": 0.7, "board_timed": True},
            True,
            "01 05 02 00 00 07 8D B0",
        ),
        ("lcus", SERIAL, True, "A0 01 01 A2"),
        ("lcus", SERIAL, False, "A0 01 00 A1"),
        ("numato", {**SERIAL, "relay": 3}, True, b"relay on 3\r".hex()),
        ("numato", {**SERIAL, "relay": 10}, False, b"relay off A\r".hex()),
    ],
)
def test_frames_are_the_published_ones(kind, keys, on, frame):
    assert exchanges(output(kind, **keys), on)[0].request == bytes.fromhex(frame)


@pytest.mark.parametrize(
    ("kind", "keys", "reply", "cause"),
    [
        ("patlite-pns", NET, b"\x15", "NAK"),
        ("patlite-pns", NET, b"HTTP/1.1 400", "neither"),
        ("patlite-phn", NET, b"NAK", "answered NAK"),
        ("modbus-rtu", SERIAL, bytes.fromhex("01050000FF008C3B"), "CRC"),
        ("modbus-rtu", SERIAL, bytes.fromhex("010500000000CDCA"), "does not match"),
        ("modbus-tcp", NET, bytes.fromhex("000100000003018502"), "no such coil"),
        ("modbus-tcp", NET, bytes.fromhex("00090000000601050000FF00"), "another request"),
        ("numato", SERIAL, b"relay read 0\n\roff\n\r>", "read back"),
    ],
)
def test_only_a_true_confirmation_counts(kind, keys, reply, cause):
    with pytest.raises(DeviceError, match=cause):
        exchanges(output(kind, **keys))[-1].answered(reply)


def test_an_answer_may_come_a_byte_at_a_time():
    (exchange,) = exchanges(output("modbus-rtu", **SERIAL))
    assert [exchange.answered(exchange.request[:n]) for n in range(1, 9)] == [False] * 7 + [True]


@pytest.mark.parametrize(
    ("keys", "most", "product"),
    [({}, 3, "AB"), ({"model": "LR5-LAN"}, 1, "AB"), ({"model": "NH-FV"}, 4, "XX")],
)
def test_a_buzzer_pattern_that_the_tower_lacks_is_refused(keys, most, product):
    assert output("patlite-pns", address=":1", buzzer=most, **keys).product == product
    with pytest.raises(ValidationError, match="buzzer"):
        output("patlite-pns", address=":1", buzzer=most + 1, **keys)


def test_such_a_pattern_that_the_console_stored_earlier_becomes_the_first():
    stored = {"kind": "patlite-pns", "name": "t", "address": ":1", "product": "AB", "buzzer": 4}
    site = {"id": "a", "lat": 35, "lon": 137, "device": "patlite-pns://tower?buzzer=4"}
    assert read_output(stored).buzzer == own_device(EnteredSite(**site)).buzzer == 1
    with pytest.raises(InputError, match="no buzzer pattern 4"):
        own_device(Site(**site))
