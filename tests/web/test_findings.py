"""Each organisation is told of its own dead alarms, and of nobody else's."""

from tests.node.running import RunningNode
from tests.support import json_lines, noroshi
from tests.web.clients import People, unique
from tests.web.test_sites import manager_with_site


def codes(findings):
    return [finding["code"] for finding in findings]


def test_a_dead_rule_is_shown_to_its_owner_and_the_operator_until_it_is_mended(people):
    ours, theirs = manager_with_site(people), manager_with_site(people)
    okawa = {"id": (site := unique("okawa")), "lat": 33.206, "lon": 130.384}
    ours.ok("POST", "/api/sites", okawa)
    rule = {"name": "leave", "sites": [site], "tsunami": "warning", "outputs": ["device"]}
    ours.ok("PUT", "/api/rules/leave", rule)

    found = ours.read("/api/findings")
    assert codes(found) == ["no_such_output", "no_tsunami_region"]
    assert found[1]["ja"].startswith(f"ルール「leave」：拠点「{site}」には津波予報区がない")
    assert ours.read(f"/api/sites/{site}")["findings"] == found
    assert ours.read("/api/rules")["problems"] == [finding["en"] for finding in found]
    assert ours.read(f"/api/sites/{ours.site}")["findings"] == []
    assert theirs.read("/api/findings") == theirs.read("/api/rules")["findings"] == []
    assert site in people.person("operator").get("/api/findings").text

    ours.ok("PUT", f"/api/sites/{site}", okawa | {"tsunami_regions": ["712"]})
    assert codes(ours.read("/api/findings")) == ["no_such_output"]
    ours.ok("DELETE", "/api/rules/leave")


def test_a_suggestion_never_gives_away_a_name_of_the_operators_or_of_others(people):
    manager_with_site(people, groups=["secret-line"])
    ours = manager_with_site(people, groups=["Operator"], rules=["headquarter"])
    rule = {"name": "r", "groups": ["secret-lime"], "intensity": "4", "outputs": ["sirens"]}
    ours.ok("PUT", "/api/rules/r", rule)
    found = ours.get("/api/findings")
    assert codes(found.json()) == ["no_such_name", "no_such_rule"]
    assert not any(name in found.text for name in ("secret-line", "headquarters", "'operator'"))
    ours.ok("DELETE", "/api/rules/r")
    ours.ok("DELETE", f"/api/sites/{ours.site}")


def test_an_organisation_with_no_sites_is_told_that_its_rule_reaches_none(people):
    manager = people.person("site_manager", organisation=unique("company"))
    manager.ok("PUT", "/api/rules/r", {"name": "r", "intensity": "4", "outputs": ["device"]})
    assert codes(manager.read("/api/findings")) == ["no_sites"]
    manager.ok("DELETE", "/api/rules/r")


def test_check_counts_what_the_console_holds_and_notices_damage(tmp_path):
    def check():
        done = noroshi("check", "--json", "--config", "check.toml", cwd=tmp_path)
        lines = (
            line for line in json_lines(done.stdout) if line["rule"] or line["level"] == "error"
        )
        return done.returncode, [(line["code"], line["rule"]) for line in lines]

    config = '[[outputs]]\nkind = "file"\nname = "log"\nfolder = "log"\n'
    config += '[[rules]]\nname = "all"\noutputs = "log"\nintensity = "4"\n'
    with RunningNode(tmp_path, config) as node:
        (tmp_path / "check.toml").write_text(f'[node]\ndata = "{node.data}"\n{config}')
        assert check() == (0, [("no_sites", "all")])
        node.wait_for_console()
        with People(node) as people:
            manager = manager_with_site(people)
            manager.ok("PUT", "/api/rules/r", {"name": "r", "intensity": "4", "outputs": ["lamp"]})
    assert check() == (0, [("no_such_output", f"{manager.organisation}:r")])
    (node.data / "journal.sqlite").write_bytes(b"not a database" * 1000)
    assert check() == (1, [("damaged_state", None), ("no_sites", "all")])
