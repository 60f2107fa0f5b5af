import gzip
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi.errors import InputError
from noroshi.feeds.jma_socket.frames import FrameReader, open_frame, telegram_frame
from tests.feeds.rig import CHECK, bch, frame, tsunami

HEADING = b"\nVTSE41 RJTD 011804\n"
BODIES = {
    "xml": tsunami(),
    "undeclared": tsunami().partition(b"\n")[2],
    "utf-16": tsunami().decode().encode("utf-16"),
    "gzip": gzip.compress(tsunami()),
    "zip": b"PK\x03\x04\x14\x00\x00\x00" + bytes(30),
    "code": b"37 03 00 300102030405 C11 300102030400 9999=",
}


@given(st.lists(st.binary(max_size=40), max_size=5), st.lists(st.integers(0, 300)))
def test_frames_come_out_whole_however_the_stream_is_cut(payloads, cuts):
    frames = [CHECK, *(frame("bI", payload) for payload in payloads)]
    stream, reader = b"\r\n".join(frames), FrameReader()
    edges = [0, *sorted(cuts), 1000]
    pieces = [stream[start:end] for start, end in pairwise(edges)]
    assert [each for piece in pieces for each in reader.feed(piece)] == frames
    assert reader.held_bytes == 0


@pytest.mark.parametrize("stream", [b"GET", b"0000001-BI", b"99999999BI"])
def test_a_bad_or_oversized_header_is_refused_at_once_after_the_frames_before_it(stream):
    frames = FrameReader().feed(CHECK + stream)
    assert next(frames) == CHECK
    with pytest.raises(InputError):
        next(frames)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(
    "front",
    [
        b"",
        HEADING,
        b"\x01\r\r\nVTSE41 RJTD 011804\r\r\n\x02",
        bch(),
        bch(heading_length=20) + HEADING,
        bch(heading_length=0) + HEADING + b"\x02",
        bch(heading_length=200) + HEADING.strip(),
        bytes(20) + HEADING,
    ],
    ids=range(8),
)
def test_the_body_is_found_behind_any_senders_headers(front, body):
    contents = open_frame(frame("BI", front + BODIES[body]))
    assert (contents.body, contents.test) == (BODIES[body], False)


def test_a_wrong_checksum_is_reported_and_the_test_flag_still_counts():
    assert open_frame(frame("BI", bch(test=1) + tsunami())) == (tsunami(), True, "")
    body, test, problem = open_frame(frame("BI", bch(test=1, checksum_error=4) + tsunami()))
    assert (body, test) == (tsunami(), True) and "checksum" in problem


def test_our_frames_have_the_documented_fields():
    body = BODIES["gzip"]
    built = telegram_frame(body, checkpoint=True, test=True, sequence=7, heading=HEADING)
    assert built[:20] == frame("bI", bch(test=1, form=2, heading_length=20) + HEADING + body)[:20]
    assert int.from_bytes(built[10:30]) % 0xFFFF == 0
    assert built[30:] == HEADING + body
    assert telegram_frame(BODIES["code"])[8:10] == b"AN"


@given(st.binary(max_size=80))
def test_any_payload_opens_to_its_own_tail(payload):
    assert payload.endswith(open_frame(frame("AN", payload)).body)
