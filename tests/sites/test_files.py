"""The site table, the rule file, and `noroshi predict`."""

import re
from datetime import date

import pytest
from pydantic import TypeAdapter

from noroshi.devices.settings import OutputSettings
from noroshi.errors import InputError
from noroshi.shaking.attenuation import DEFAULT_ARV400
from noroshi.sites.rules.file import load_rules
from noroshi.sites.rules.rule import Rule
from noroshi.sites.table import load_sites
from tests.sites.scenes import S_AT_100_KM, site
from tests.support import ROOT, json_lines, noroshi


def test_a_building_site_is_one_row_as_an_office_saves_it():
    table = (
        "現場一覧\r\n"
        "ID,名称,緯度,経度,AVS30,グループ,終了日,機器,津波予報区,jma_drills,備考\r\n"
        "Ｎ１,名駅現場,３５．１７,136.88,400,Tier 1; 建設,2027年3月31日,h:9,伊勢・三河湾,○,\r\n"
        "N2,倉庫,35.2,136.9,,,,,なし,,\r\n"
    )
    first, second = load_sites(table.encode("cp932"))
    assert (first.id, first.name, first.lat) == ("N1", "名駅現場", 35.17)
    assert (first.groups, first.ends) == (("Tier 1", "建設"), date(2027, 3, 31))
    assert (first.device, first.tsunami_regions, first.jma_drills) == (
        "h:9",
        ("391",),
        True,
    )
    assert (second.amplification, second.tsunami_regions) == (DEFAULT_ARV400, ())


@pytest.mark.parametrize(
    ("device", "expected"),
    [
        ("192.0.2.7:9000", {"kind": "terminal", "address": "192.0.2.7:9000"}),
        ("modbus-tcp://[2001:db8::7]?coil=3", {"address": "[2001:db8::7]:502", "coil": 3}),
        ("patlite-pns://tower?lamps=red+amber", {"lamps": ("red", "amber"), "drills": False}),
    ],
)
def test_the_device_in_a_row_becomes_that_sites_output(device, expected):
    output = TypeAdapter(OutputSettings).validate_python(site(device=device).device_output())
    assert output.model_dump().items() >= {"name": "device", "site": "plant", **expected}.items()


@pytest.mark.parametrize("device", ["command://aplay", "tower", ":9000", "h:1?site=another"])
def test_a_row_names_only_a_network_device_of_its_own(device):
    with pytest.raises(InputError, match="line 2, column device"):
        load_sites(f"id,lat,lon,device\na,35,138,{device}\n".encode())


def test_every_bad_row_is_named_by_line_and_cause():
    table = b"""id,name,lat,lon,arv400,avs30,ends,quake_region
a,,35,138,1,,,
a,,35,138,1,,,
b,,138,35,1,,,
c,,35,138,400,,,
d,,35,138,1,400,,
e,,35,138,1,,3/4/2027,
f,,35,138,1,,,999
,,35,138,1,,,
"""
    with pytest.raises(InputError) as caught:
        load_sites(table)
    causes = ["line 2", "swapped", "between", "only one", "2027-03-31", "region", "empty"]
    for number, (line, cause) in enumerate(
        zip(str(caught.value).splitlines(), causes, strict=True), 3
    ):
        assert f"line {number}" in line and cause in line


def test_an_amplification_without_its_rock_is_not_guessed():
    with pytest.raises(InputError, match=r"arv400 .* or arv700"):
        load_sites("id,name,lat,lon,増幅率\na,,35,138,1.8\n".encode())


def rules_from(tmp_path, text, *known):
    (path := tmp_path / "rules.toml").write_text(text, encoding="utf-8")
    return load_rules(path, *known)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("intensity = 5", "line 8: rule 'b', intensity: class 5 has two halves: write \"5-\""),
        ("intensity = 4.5", "line 8: .*goes in `instrumental`"),
        ('intensity = "4"\nneed_seconds = 8', "line 9: .*did you mean needs_seconds"),
        ("", "line 5: rule 'b': say when it fires"),
        ('intensity = "4"\ntsunami = "warning"', "need a rule each"),
        ('tsunami = "big"', "line 8: .*major warning"),
        ('tsunami = "warning"\nneeds_seconds = 8', "needs_seconds means nothing"),
        ('intensity = "5+"\nup_to = "4"', "could never fire"),
        ('intensity = "4"\nneeds_seconds = 8\nmin_seconds_left = 8', "the wait uses it up"),
        ('intensity = "4"\nsites = ["plnat"]', "line 9: .*did you mean 'plant'"),
        ('intensity = "4"\ngroups = "nobody"', "line 9: .*no site has 'nobody'"),
        ('intensity = "4"\ncancel_outputs = ["siren"]', "line 9: .*has no output 'siren'"),
    ],
)
def test_a_mistake_in_a_rule_is_named_by_rule_line_and_cause(tmp_path, keys, message):
    text = '[[rules]]\nname = "a"\noutputs = ["pa"]\nintensity = "5弱"\n'
    text += f'[[rules]]\nname = "b"\noutputs = "pa"\n{keys}\n'
    with pytest.raises(InputError, match=message):
        rules_from(tmp_path, text, [site()], [(None, "pa")])


def test_a_site_that_names_a_missing_rule_is_a_mistake(tmp_path):
    with pytest.raises(InputError, match="site 'plant' names it"):
        rules_from(tmp_path, "", [site(rules="crane")])


def test_a_rule_reads_as_plain_english_and_japanese():
    rule = Rule(name="r", sites="a", outputs="press", intensity="5-", needs_seconds=8)
    assert rule.describe("en").startswith(
        "At a, drive press when the predicted intensity is 5- or more. "
        "Wait for better reports until 8 s before the S wave, then decide on the latest."
    )
    assert rule.describe("ja").startswith(
        "拠点「a」で、震度5弱以上が予想されたとき、「press」を作動させます。主要動到達の8秒前まで"
    )


def test_the_manuals_examples_load_and_survive_a_round_trip(tmp_path):
    manual = (ROOT / "docs/sites.md").read_text(encoding="utf-8")
    sites = load_sites(re.search(r"```csv\n(.*?)```", manual, re.S)[1].encode())
    rules = rules_from(tmp_path, "".join(re.findall(r"```toml\n(.*?)```", manual, re.S)), sites)
    assert {rule.hazard for rule in rules} == {"quake", "tsunami", "shaking"}
    for rule in rules:
        assert Rule.model_validate_json(rule.model_dump_json()) == rule
        assert all(rule.outputs[0] in rule.describe(language) for language in ("ja", "en"))


def predict(tmp_path, *arguments):
    north = [35 + km / 111.195 for km in (50, 50, 100)]
    rows = [f"a,A,{north[0]},138,1.5,", f"b,B,{north[1]},138,,1.5", f'"c""",C,{north[2]},138,,']
    (sites := tmp_path / "sites.csv").write_text(
        "\n".join(["id,name,lat,lon,arv400,arv700", *rows])
    )
    return noroshi("predict", "--sites", sites, *arguments)


def test_predict_gives_a_line_for_each_quake_and_site_with_nulls_explained(tmp_path):
    (quakes := tmp_path / "quakes.csv").write_text(
        "id,lat,lon,depth_km,magnitude\nq,35,138,10,7\ndeep,35,138,151,7\nbig,35,138,10,NaN\n"
    )
    result = predict(tmp_path, "--quakes", quakes, "--json")
    lines = {(line["quake"], line["site"]): line for line in json_lines(result.stdout)}
    assert len(lines) == 9 and "no ground is given for 1 site" in result.stderr
    assert (lines["q", "a"]["intensity"], lines["q", "b"]["intensity"]) == (4.9774, 4.697)
    assert (lines["q", "a"]["class"], lines["q", "a"]["reason"]) == ("5-", None)
    deep, big = lines["deep", "a"], lines["big", 'c"']
    assert (deep["intensity"], deep["class"], deep["s_wave_s"]) == (None, None, None)
    assert "deeper than 150 km" in deep["reason"]
    assert (big["intensity"], big["reason"]) == (None, "the magnitude is unknown")
    assert big["s_wave_s"] == pytest.approx(S_AT_100_KM, abs=0.01)


def test_predict_takes_one_quake_by_flags(tmp_path):
    result = predict(tmp_path, "--lat", 35, "--lon", 138, "--depth-km", 10, "--magnitude", 7)
    assert re.search(r"a  A +5- +4\.98 +15\.\d +50\n", result.stdout)


def test_predict_says_what_is_missing(tmp_path):
    result = predict(tmp_path, "--lat", 35)
    assert (result.returncode, result.stdout) == (1, "")
    assert "--magnitude" in result.stderr and "Traceback" not in result.stderr
