"""Legacy encodings decode one another's bytes. None may be misread in silence."""

import pytest

from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.tables.text import decode_text


def table(*names):
    return "id,name\n" + "".join(f"{number},{name}\n" for number, name in enumerate(names))


def test_every_municipality_alone_is_read_from_shift_jis():
    texts = [table(town.name_ja) for town in Places.built_in().municipalities.values()]
    assert [decode_text(text.encode("cp932")) for text in texts] == texts


@pytest.mark.parametrize("encoding", ["euc_jp", "iso2022_jp"])
@pytest.mark.parametrize(
    "names", [["本社"], ["五木村"], ["大阪", "名古屋"], ["さいたま", "センター"]]
)
def test_the_other_japanese_encodings_are_read(encoding, names):
    assert decode_text(table(*names).encode(encoding)) == table(*names)


@pytest.mark.parametrize("name", ["ｾﾝﾀﾞｲｺｳｼﾞｮｳ", "髙﨑ﾋﾞﾙ①", "\ue000田工場", "小社"])
def test_half_width_kana_and_rare_surnames_stay_shift_jis(name):
    assert decode_text(table(name).encode("cp932")) == table(name)


def test_a_file_that_reads_both_ways_says_so(caplog):
    assert decode_text(table("ﾎﾝｼｬ").encode("cp932"), "sites.csv") == table("ﾎﾝｼｬ")
    assert "sites.csv: read as Shift_JIS, 'ﾎﾝｼｬ'; if it is EUC-JP" in caplog.text


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["北京总部", "苏州工厂", "重庆仓库", "深圳研究中心"]),
        ("gbk", ["東京本社", "輪島倉庫", "豊橋工場"]),
        ("cp1252", ["Zürich", "München"]),
    ],
)
def test_another_countrys_code_page_is_refused(encoding, names):
    with pytest.raises(InputError, match=r"^sites\.csv.*save it as UTF-8"):
        decode_text(table(*names).encode(encoding), "sites.csv")
