import csv
import json
import re
import shlex

import pytest
import shapely
from typer.testing import CliRunner

from noroshi.cli.simulate import app
from noroshi.errors import InputError
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.scenario_file import load_scenario
from noroshi.simulation.model.intervals import interval
from tests.support import CHROMIUM, ROOT, json_lines, needs_chromium, noroshi

SMALL = """
name = "</title><b>町</b>"
duration_s = 60
roads.grid_m = [3000, 2000]
shelters.count = 2
people.count = 60
stations.spacing_m = 866
failures.share = 0.6
radio.range_m = 300
"""


def simulate(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL, encoding="utf-8")
    return tmp_path / "small.toml"


def test_a_trace_in_any_order_with_any_names_gives_the_contracts_files(tmp_path):
    rows = [
        "node,t,x,y",
        "p2,10.5,150,0",
        "p10,10,0,0",
        "p2,10,300,0",
        "=p,10,0,100",
        "p1,11,250,0",
    ]
    (tmp_path / "trace.csv").write_text("\n".join([*rows, "p2,11,100,0"]))
    options = ["--source", "p10", "--range", 100, "--out", "out", "--json"]
    result = noroshi("simulate", "--trace", "trace.csv", *options, cwd=tmp_path)
    assert [line["reached"] for line in json_lines(result.stdout)] == [3]
    assert "samples are missing" in result.stderr
    assert (
        tmp_path / "out/receptions.csv"
    ).read_text() == "node,received_s\n'=p,10\np1,\np2,11\np10,10\n"
    assert json.loads((tmp_path / "out/summary.json").read_text())["nodes"] == 4
    assert "<canvas" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,0,0", "no node '0'; it has '1'"),
        ("0,0,0,0\n0,0,5,0", "line 3: node '0' is somewhere else at this time on line 2"),
        ("0,0,nan,0", "line 2, column x"),
        ("", "no samples"),
    ],
)
def test_a_bad_trace_is_refused_with_its_place(tmp_path, rows, message):
    (tmp_path / "t.csv").write_text("t,node,x,y\n" + rows)
    with pytest.raises(InputError, match=message):
        simulate("--trace", tmp_path / "t.csv", "--source", 0, "--range", 1, "--out", tmp_path)


def test_the_same_seed_gives_the_same_files_and_they_agree_with_each_other(small, tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate(small, "--out", tmp_path / folder, "--seed", seed)
    files = [{f.name: f.read_bytes() for f in (tmp_path / folder).iterdir()} for folder in "abc"]
    assert files[0] == files[1]
    assert files[0]["receptions.csv"] != files[2]["receptions.csv"]

    people = table(tmp_path / "a/receptions.csv")
    squares = json.loads(files[0]["unwarned.geojson"])["features"]
    for name, figures in json.loads(files[0]["summary.json"])["strategies"].items():
        lost = [(float(p["lon"]), float(p["lat"])) for p in people if not p[f"{name}_s"]]
        own = [square for square in squares if square["properties"]["strategy"] == name]
        assert 60 - figures["reached"] == len(lost) == sum(s["properties"]["unwarned"] for s in own)
        area = shapely.union_all([shapely.geometry.shape(square["geometry"]) for square in own])
        assert all(area.distance(shapely.Point(place)) < 1e-5 for place in lost)
    assert [p["received_s"] for p in people] == [p["geocast_replan_s"] for p in people]


@pytest.mark.parametrize(("name", "cases"), [("hakodate", 6), ("border", 4)])
def test_the_built_in_scenarios_run_by_name(tmp_path, name, cases):
    options = ["--seeds", 1, "--workers", 1, "--set", "step_s=10", "--json"]
    lines = json_lines(simulate(name, "--out", tmp_path, *options))
    assert sum(line["kind"] == "sweep" for line in lines) == 5 * cases
    reach = {line["strategy"]: line["reached_share"] for line in lines if line["kind"] == "run"}
    if name == "border":  # no earthquake has set the cut-off phones listening
        assert reach["etws"] == reach["epidemic"] < 0.8
    else:
        assert reach["etws"] < reach["one_hop"] < reach["epidemic"]


def test_a_sweep_and_purchases_are_the_same_in_one_process_on_local_cores_and_on_dask(
    small, tmp_path
):
    from distributed import LocalCluster

    def runs(*options):
        budget = "budget={total=8e6,draws=2,site_count=1,strategy='one_hop'}"
        options = "--seeds", 3, "--vary", "radio.range_m=100,500", "--set", budget, *options
        simulate(small, "--out", tmp_path, *options)
        return table(tmp_path / "runs.csv"), table(tmp_path / "purchases.csv")

    alone = runs("--workers", 1)
    assert len(alone[0]) == 2 * 3 * 5
    assert max(float(row["saved"]) for row in alone[1]) > 0
    assert len({row["reached"] for row in alone[0]}) > 3
    assert runs("--workers", 2) == alone
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster:
        assert runs("--dask", cluster.scheduler_address) == alone


def test_intervals_are_students():
    # From tables: t(0.975, 4) = 2.776, and these have a standard error of 0.7071.
    expected = {"mean": 13, "low": 11.037, "high": 14.963}
    assert interval([11, 12, 13, 14, 15, None], "reached") == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("radio.rang_m=5", "radio.rang_m: there is no such setting; did you mean range_m?"),
        ("radio.range_m=-5", "radio.range_m: .* greater than or equal to 1, not -5"),
        ("radio.hops_per_step=many", 'give a number .* or "unlimited"'),
        ("people={count=5,points=[[1,2]]}", "people: give only one of count and points"),
        ("shelters.points=[[140.7,41.7]]", r"a point is \[latitude, longitude\]"),
        ("failures.cells=99", "failures.cells: the town has no cell '99'"),
        ("step_s=1e-9", "past the limit"),
        ("step_s=100", "step_s is longer than duration_s"),
        ("name.first=1", "name is not a table"),
        ("roads.file=absent.pbf", "absent.pbf: cannot read it"),
        ("version=3", "version"),
    ],
)
def test_wrong_settings_get_a_clear_message(small, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        simulate(small, "--out", tmp_path, "--set", change)


def test_files_count_from_the_scenario_and_a_changed_setting_is_not_varied(small):
    small.write_text(SMALL.replace("roads.grid_m = [3000, 2000]", 'roads.file = "r.pbf"'), "utf-8")
    assert load_scenario(str(small))[0].scenario.roads.file == small.with_name("r.pbf")
    assert len(load_scenario("hakodate", {"people.count": 9})) == 3
    cases = load_scenario("hakodate", {"people.file": "/people.csv"})
    assert [case.scenario.people.count for case in cases] == [None] * 3


def test_the_planners_first_commands_run_and_the_town_in_the_manual_loads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs/planner.md").read_text(encoding="utf-8")
    for command, file in re.findall(r"(?m)^\$ noroshi simulate (.*?)(?: > (.*))?$", manual):
        printed = simulate(*shlex.split(command), "--workers", 1)
        if file:
            (tmp_path / file).write_text(printed, encoding="utf-8")
    assert "results/report.html" in printed
    assert {row["radio.range_m"] for row in table(tmp_path / "results/sweep.csv")} == {"250", "500"}
    (tmp_path / "own.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.S)[1], "utf-8")
    assert load_scenario("own.toml")[0].scenario.name == "石巻"


def test_a_run_leaves_no_results_of_the_last_and_removes_nothing_else(small, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    simulate(small, "--out", tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"
    simulate(small, "--out", tmp_path / "out", "--seeds", 2, "--workers", 1)
    simulate(small, "--out", tmp_path / "out")
    listed = json.loads((tmp_path / "out/summary.json").read_bytes())["files"]
    assert {file.name for file in (tmp_path / "out").iterdir()} == set(listed)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ("failures.share=0", "no station has failed"),
        ("failures.share=1", "has a working neighbour"),
        ("warning.confirm_wait_s=100", "ends within warning.confirm_wait_s"),
        ("stations.radius_m=200", "in no cell's coverage"),
    ],
)
def test_the_planner_is_told_why_geocast_falls_short(small, tmp_path, change, note):
    simulate(small, "--out", tmp_path, "--set", change)
    assert note in json.loads((tmp_path / "summary.json").read_bytes())["notes"][-1]


def test_the_manual_names_every_setting():
    manual = (ROOT / "docs/planner.md").read_text(encoding="utf-8")
    schema = Scenario.model_json_schema()
    names = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert [key for key in names if f"`{key}`" not in manual and f"`[{key}]`" not in manual] == []


@needs_chromium
def test_the_report_works_offline_in_a_browser_and_names_stay_text(small, tmp_path):
    from playwright.sync_api import sync_playwright

    lines = json_lines(simulate(small, "--out", tmp_path, "--json"))
    problems, picture = [], "document.querySelector('.leaflet-people-pane canvas').toDataURL()"
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=CHROMIUM) as browser,
    ):
        page = browser.new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request",
            lambda request: request.url.endswith("report.html") or problems.append(request),
        )
        page.goto((tmp_path / "report.html").as_uri())
        assert page.inner_text("h1") == "</title><b>町</b>"
        at_first = page.evaluate(picture)
        page.fill("#time", "600")
        page.evaluate("new Promise(requestAnimationFrame)")  # when Leaflet draws
        assert page.evaluate(picture) != at_first
        page.check("[value=etws]")
        assert page.inner_text("#clock") == f"1 min 0 s · {lines[0]['reached_share']:.1%} reached"
        assert page.locator("[data-strategy=etws] .link").count() == 10
    assert problems == []
