"""Mistakes in what users write reach them in Japanese, with the English unchanged."""

import pytest

from noroshi.cells.table import load_cells
from noroshi.config.model import load_config
from noroshi.errors import InputError
from noroshi.places.gazetteer import load_places
from noroshi.sites.rules.file import load_rules
from noroshi.sites.table import load_sites


def refusal(load, path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load(path)
    return str(caught.value), caught.value.text.in_language("ja")


@pytest.mark.parametrize(
    ("line", "english", "japanese"),
    [
        (
            "retention_days = 0",
            "Input should be greater than or equal to 1",
            "値は1以上にしてください",
        ),
        ("name = 3", "Input should be a valid string", "値は引用符で囲んだ文字列にしてください"),
        (
            "data = 3",
            "Input is not a valid path for <class 'pathlib.Path'>",
            "値はファイルのパスにしてください",
        ),
        (
            'log_level = "x"',
            "Input should be 'debug', 'info' or 'warning'",
            "値は 'debug', 'info' または 'warning' にしてください",
        ),
        (
            'nane = "x"',
            "unknown key; did you mean name?",
            "不明なキーです／name の誤りではありませんか",
        ),
    ],
)
def test_a_mistake_in_the_configuration(tmp_path, line, english, japanese):
    path, key = tmp_path / "n.toml", f"node.{line.split()[0]}"
    assert refusal(load_config, path, f"[node]\n{line}\n") == (
        f"{path}: line 2: {key}: {english}",
        f"{path}：2行目：{key}：{japanese}",
    )


def test_a_validators_own_sentence_keeps_its_japanese(tmp_path):
    text = '[[rules]]\nname = "a"\noutputs = "b"\nintensity = "5"\n'
    for load in (load_config, load_rules):
        assert "震度5には弱と強があります" in refusal(load, tmp_path / "n.toml", text)[1]


def test_each_bad_row_of_a_table(tmp_path):
    path = tmp_path / "s.csv"
    assert refusal(load_sites, path, "id,lat,lon\na,x,139\n,35,139\n")[1] == (
        f"{path}、2行目、列 lat：「x」は数値ではありません\n  3行目、列 id：空です"
    )


def test_a_cell_tables_notes_keep_their_japanese_through_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NOROSHI_CACHE", str(tmp_path / "cache"))
    path = tmp_path / "c.csv"
    row = "440,10,1,1,35.69,139.75,500,13101\n"
    path.write_text("mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n" + 2 * row)
    for _ in range(2):
        (note,) = load_cells(path, load_places()).notes
        assert note.in_language("ja").startswith("1行（3行目）：同じセルが別の行にもある")
        assert any((tmp_path / "cache").iterdir())
