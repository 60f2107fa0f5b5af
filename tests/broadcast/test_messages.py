import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from noroshi.broadcast.pages import paginate, read_pages
from noroshi.broadcast.serials import Serials
from noroshi.broadcast.settings import BroadcastSettings, WarningTemplate
from noroshi.errors import InputError


def test_a_page_is_82_octets_padded_with_cr_and_then_its_length():
    assert paginate("津波") == b"\x01" + bytes.fromhex("6d256ce2") + b"\0\r" * 39 + b"\x04"


@given(st.text(st.characters(min_codepoint=0x21, max_codepoint=0xD7FF), min_size=1, max_size=615))
def test_any_text_that_fits_comes_back_whole(text):
    text = "a" + text[1:]
    content = paginate(text)
    assert read_pages(content) == text
    assert len(content) == 1 + 83 * -(-len(text) // 41)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("あ" * 616, "line 1, character 616"),
        ("避難\n高台🌊", "line 2, character 3"),
        (" ", "empty"),
    ],
)
def test_text_that_cannot_be_sent_is_refused_with_its_place(text, words):
    with pytest.raises(InputError, match=words):
        paginate(text)


@pytest.mark.parametrize(
    "text", ["{nothing}", "{time.__class__}", "{time!r}", "あ" * 560 + "{regions}"]
)
def test_a_template_that_could_fail_in_an_earthquake_is_refused_at_once(text):
    with pytest.raises(ValidationError):
        WarningTemplate(ja=text)


def test_drills_cannot_be_given_an_identifier_that_phones_show():
    with pytest.raises(ValidationError, match="would show a drill"):
        BroadcastSettings(identifiers={"test": 0x1101})


def test_two_warnings_in_one_second_count_their_update_numbers_upward():
    serials = Serials()
    claimed = [serials.claim(0x1101, wish, 0, 60) for wish in (100, 100, 101)]
    assert claimed == [0x7064, 0x7065, 0x7066]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2000)), max_size=40))
def test_no_serial_is_reused_within_an_hour_of_its_last_broadcast(claims):
    serials, now, ended = Serials(), 0, {}
    for wish, pause in claims:
        now += pause
        serial = serials.claim(0x1100, wish, now, now + 60)
        assert serial & 0xF000 == 0x7000
        assert now - ended.get(serial, -3600) >= 3600
        ended[serial] = now + 60
