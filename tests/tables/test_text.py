import pytest

from noroshi.errors import InputError
from noroshi.tables.text import decode_text, read_text, read_toml

TEXT = 'name = "髙知　一丁目①"\n'
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_toml_reads_alike_in_every_encoding(tmp_path, encoding):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_toml(path) == {"name": "髙知　一丁目①"}


def test_damaged_utf8_is_not_taken_for_shift_jis():
    data = "東京都港区\n".encode() + b"\xb1\n"
    with pytest.raises(InputError, match=r"f, line 2: the text is damaged"):
        decode_text(data, "f")


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        decode_text(b"abc\0\0\0\0def", "f")


def test_a_file_past_its_limit_or_missing_is_refused(tmp_path):
    (tmp_path / "a").write_text("x" * 11)
    assert read_text(tmp_path / "a", limit=11) == "x" * 11
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read_text(tmp_path / "a", limit=10)
    with pytest.raises(InputError, match="cannot read it"):
        read_text(tmp_path / "b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = \n", "line 2: not valid TOML"),
        ("a = 1\nb　= 2\n", "line 2: .* full-width"),
        ("a =\xa01", "line 1: .* no-break space"),
        ("a = [01101]", "line 1: .* starts with 0"),
        ('a = "C:\\data\\x"', "Windows path"),
        ("a = " + "[" * 50_000, "nested"),
        ("a = " + "[" * 40 + "]" * 40, "nested"),
        ("a" + ".a" * 50_000 + " = 1", "nested"),
        ("a = " + "9" * 5000, "not valid TOML"),
    ],
    ids=range(9),
)
def test_bad_toml_names_its_cause(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "a.toml")
