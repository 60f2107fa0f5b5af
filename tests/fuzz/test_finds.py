"""What fuzzing found, kept as plain tests."""

import cbor2
import pytest

from fuzz.streams import KEY_TRUST, SIGNED_AT, signed
from fuzz.targets import TARGETS
from noroshi.errors import InputError
from noroshi.relay.envelope import Refused, open_envelope
from noroshi.reports.cap.read import read_cap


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
