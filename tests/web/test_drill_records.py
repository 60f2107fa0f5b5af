"""What a manager is left with after a drill, and is shown before an import."""

import pytest

from noroshi.sites.drill_scenarios import DRILL_SCENARIOS
from tests.support import json_lines, noroshi, wait_until
from tests.web.clients import unique


@pytest.fixture
def manager(people):
    return people.person("site_manager", organisation=unique("firm"))


def add_site(manager, name, lat=33.39, lon=133.29):
    site = {"id": unique("plant"), "name": name, "lat": lat, "lon": lon}
    return manager.ok("POST", "/api/sites", site)["id"]


def test_a_record_outlives_its_site_and_shows_each_organisation_only_its_own(people, manager):
    other = people.person("site_manager", organisation=unique("firm"))
    sites = [add_site(manager, "Ours"), add_site(other, "Theirs")]
    administrator = people.person("administrator")
    event = administrator.ok("POST", "/api/drill-scenarios/countdown", {"sites": sites})["event"]
    administrator.ok("DELETE", f"/api/drills/{event}")
    manager.ok("DELETE", f"/api/sites/{sites[0]}")
    address = f"/api/drills/{event}/record"
    wait_until(lambda: manager.read(address)["stopped"])
    record = manager.read(address)
    (site,) = record["sites"]
    assert (site["name"], record["by"], record["total"]) == ("Ours", administrator.name, 1)
    assert 15 < site["seconds_left"] < 25
    assert "Theirs" not in manager.get(f"{address}.csv").text
    assert [each["event"] for each in manager.read("/api/drills")] == [event]
    assert people.person("viewer").refused("GET", address) == (404, "not_found")


def test_a_tsunami_drill_is_its_owners_alone_and_is_no_warning(people, manager):
    other = people.person("site_manager", organisation=unique("firm"))
    add_site(manager, "Harbour"), add_site(other, "Next door")
    before = manager.read("/api/in-force")["tsunami"]
    event = manager.ok("POST", "/api/tsunami-drills", {"level": "大津波警報"})["event"]
    (running,) = manager.read("/api/tsunami-drills")
    assert (running["event"], running["level"]) == (event, 4)
    assert (other.read("/api/tsunami-drills"), other.read("/api/drills")) == ([], [])
    assert manager.read("/api/in-force")["tsunami"] == before
    assert other.refused("DELETE", f"/api/drills/{event}") == (404, "not_found")
    assert manager.ok("DELETE", "/api/drills") == {"stopped": [event]}
    assert manager.read("/api/tsunami-drills") == []


def test_every_scenario_can_be_previewed(manager):
    add_site(manager, "Plant")
    scenarios = manager.read("/api/drill-scenarios")
    assert [each["id"] for each in scenarios] == list(DRILL_SCENARIOS)
    for each in scenarios:
        (site,) = manager.ok("POST", "/api/drills/preview", each["quake"])["sites"]
        assert site["intensity"] >= 5 or not each["beside_site"]


def test_an_imports_preview_tells_what_would_be_lost_and_changes_nothing(people, manager):
    kept, edited = add_site(manager, "A"), unique("plant")
    site = {"id": edited, "name": "B", "lat": 35, "lon": 137, "avs30": 200}
    manager.ok("POST", "/api/sites", site)
    before = manager.read("/api/sites")
    table = f"id,name,lat,lon\n{kept},A,33.39,133.29\n{edited},C,35,137\n{unique('x')},Sea,30,150\n"
    preview = manager.ok("POST", "/api/site-imports/preview", content=table.encode())
    assert [preview[key] for key in ("added", "changed", "unchanged", "outside")] == [1, 1, 1, 1]
    assert (preview["rows"][1]["changed"], preview["rows"][1]["cleared"]) == (
        ["name", "avs30"],
        ["avs30"],
    )
    assert manager.read("/api/sites") == before
    other = people.person("site_manager", organisation=unique("firm"))
    assert other.refused("POST", "/api/site-imports/preview", content=table) == (409, "exists")


def test_the_english_template_can_be_imported(manager):
    template = manager.get("/api/site-imports/template.csv").content
    preview = manager.ok("POST", "/api/site-imports/preview", content=template)
    assert (preview["added"], preview["outside"], preview["findings"]) == (2, 0, [])


def test_a_drill_from_the_command_line_has_its_record(people, node, manager, tmp_path):
    add_site(manager, "Harbour")
    (tmp_path / "drill.token").write_text(people.program(manager, "drills", "view").token["secret"])

    def drill(*arguments):
        done = noroshi("drill", *arguments, "--url", node.url, "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return json_lines(done.stdout)[0]

    event, record = drill("run", "--tsunami", "major-warning")["event"], drill("record")
    assert (record["event"], record["tsunami"]["level"]) == (event, "major warning")
    assert record["sites"][0]["coasts"] == ["610"]  # JMA's code for Kochi
    manager.ok("DELETE", "/api/drills")
