"""The report as its reader gets it."""

import json
import re
import subprocess
import sys
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from string import Formatter

import lxml.html
import pytest
from typer.testing import CliRunner

from noroshi.cli.simulate import app
from tests.simulation.towns import band, collection
from tests.support import CHROMIUM, ROOT, json_lines, needs_chromium

TOWN = """
version = 2
name = "浜"
step_s = 60
strategies = ["etws", "epidemic"]
roads = { grid_m = [2000, 800], centre = [0, 0] }
water.depth = "a40.geojson"
shelters = { count = 2, capacity = 10 }
people.count = 80
stations.spacing_m = 866
failures.share = 0.7
warning.wave_s = 1200
budget = { site_count = 1, draws = 2, kinds = ["loudspeaker", "hardened_station"] }
"""


def run(folder, *options):
    collection(folder / "a40.geojson", band(-1100, 500, A40_003="2m以上5m未満"))
    (folder / "town.toml").write_text(TOWN, "utf-8")
    arguments = [folder / "town.toml", "--out", folder, "--json", "--workers", 1, *options]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return json_lines(result.stdout), lxml.html.parse(folder / "report.html").getroot()


def test_it_opens_with_three_sentences_that_give_the_runs_own_figures(tmp_path):
    (alone, relay), page = run(tmp_path, "--lang", "en")
    first, second, third = (item.text for item in page.get_element_by_id("answer"))
    assert re.findall(r"\d+", first) == [
        str(n) for n in (alone["at_risk"], alone["caught"], relay["caught"])
    ]
    worse = [str(line["pessimistic"]["caught"]) for line in (alone, relay)]
    assert re.findall(r"\d+", second) == ["10", "100", "30", *worse]
    assert "commonest reason" in third
    assert relay["caught"] < alone["caught"] <= alone["pessimistic"]["caught"]
    squares = json.loads((tmp_path / "caught.geojson").read_bytes())["features"]
    assert (
        sum(each["properties"]["caught"] for each in squares) == alone["caught"] + relay["caught"]
    )


def test_a_japanese_report_has_no_english_but_the_settings_names(tmp_path):
    lines, page = run(tmp_path, "--lang", "ja", "--budget", 13_000_000, "--seeds", 2)
    plan = [line for line in lines if line["kind"] == "purchase" and line["list"] == "plan"]
    assert f"約 {plan[-1]['saved']:.0f} 人" in page.get_element_by_id("answer")[2].text
    for element in page.xpath("//script | //style | //pre"):
        element.drop_tree()
    words = set(re.findall(r"[A-Za-z][\w.]{2,}", " ".join(page.itertext()), re.ASCII))
    assert page.get("lang") == "ja"
    assert words <= {"Noroshi", "JavaScript", "budget.costs", "purchases.csv", "warning.wave_s"}


def test_a_purchase_is_set_against_its_own_draws_and_names_the_strategy(tmp_path):
    options = "--lang", "en", "--budget", 13_000_000, "--set", "budget.strategy=etws"
    third = run(tmp_path, *options)[1].get_element_by_id("answer")[2].text
    # It is chosen on seeds 1 and 2, and measured on 3 and 4.
    caught = [run(tmp_path, "--seed", seed)[0][0]["caught"] for seed in (3, 4)]
    assert third.startswith("With the mobile network alone")
    assert f"of the {sum(caught) / 2:.0f} who are caught" in third


def test_writing_a_traces_report_does_not_load_what_only_towns_need():
    code = "import sys, noroshi.simulation.report.files; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "noroshi.simulation.model.trace" in loaded
    assert not loaded & {"scipy.sparse", "scipy.spatial", "scipy.special", "scipy.ndimage"}


def test_the_pages_words_take_the_same_values_in_both_languages():
    words = (ROOT / "src/noroshi/simulation/report/page/words.toml").read_text("utf-8")
    for pair in tomllib.loads(words).values():
        english, japanese = ({name for _, name, _, _ in Formatter().parse(t) if name} for t in pair)
        assert english == japanese


def test_only_a_setting_lets_the_page_load_gsis_tiles(tmp_path):
    def allowed(*options):
        [policy] = run(tmp_path, *options)[1].xpath("//meta[@http-equiv]/@content")
        return policy.partition("img-src ")[2]

    assert allowed() == "data:"
    assert allowed("--set", "report.tiles=gsi") == "data: https://cyberjapandata.gsi.go.jp"


@needs_chromium
def test_the_map_asks_for_its_tiles_and_works_when_they_fail(tmp_path):
    from playwright.sync_api import sync_playwright

    asked, errors = [], []

    class NoTiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), NoTiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        run(tmp_path, "--set", f"report.tiles={address}", "--set", "report.credit=<b>町</b>")
        with (
            sync_playwright() as driver,
            driver.chromium.launch(executable_path=CHROMIUM) as browser,
        ):
            page = browser.new_page(viewport={"width": 390, "height": 800})
            page.on("pageerror", lambda error: errors.append(error))
            page.goto((tmp_path / "report.html").as_uri(), wait_until="networkidle")
            water = "document.querySelector('canvas.water').toDataURL()"
            before = page.evaluate(water)
            page.fill("#time", "600")
            assert page.evaluate(water) != before
            assert "<b>町</b>" in page.inner_text(".leaflet-control-attribution")
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            cut = "[...document.querySelectorAll('.wide')].some(t => t.scrollWidth > t.clientWidth)"
            assert not page.evaluate(cut)
        server.shutdown()
    assert errors == []
    assert asked and all(re.fullmatch(r"/\d+/\d+/\d+\.png", path) for path in asked)


def test_tiles_from_an_address_that_could_alter_the_page_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"report\.tiles"):
        run(tmp_path, "--set", "report.tiles=http://127.0.0.1;script-src/{z}/{x}/{y}")
