from collections import Counter

from tests.support import json_lines, noroshi


def test_every_region_is_listed_and_the_tsunami_table_is_said_to_be_derived():
    result = noroshi("areas", "--json")
    kinds = Counter((line["kind"], line["derived"]) for line in json_lines(result.stdout))
    assert kinds == {("tsunami", True): 66, ("quake", False): 188}
    assert "not official" in result.stderr


def test_a_search_shows_a_candidate_in_both_languages():
    shown = noroshi("areas", "ogi city").stdout
    assert "41208  小城市  Ogi City  (does not ring" in shown
    assert "Ariake" in shown and "derived" in shown


def test_the_suggested_overrides_load_and_leave_no_candidate(tmp_path):
    (tmp_path / "o.toml").write_text(noroshi("areas", "--suggest").stdout, encoding="utf-8")
    (tmp_path / "c.toml").write_text('[places]\noverrides = "o.toml"')
    result = noroshi("areas", "--config", tmp_path / "c.toml", "--kind", "tsunami", "--json")
    lines = json_lines(result.stdout)
    assert sum(len(line["municipalities"]) for line in lines) == 704 + 78
    assert not any(line["near_coast"] for line in lines)


def test_municipalities_with_no_cell_are_listed(tmp_path):
    cells = tmp_path / "cells.csv"
    cells.write_text("mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n440,10,1,1,37,137,9,17204")
    result = noroshi("areas", "石川県能登", "--cells", cells, "--json")
    codes = {line["code"] for line in json_lines(result.stdout)}
    assert "17205" in codes and "17204" not in codes and len(codes) == 8


def test_a_search_that_finds_nothing_fails_in_words():
    result = noroshi("areas", "Atlantis")
    assert result.returncode == 1 and "matches no region" in result.stderr
