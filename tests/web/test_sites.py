"""Organisations' sites, outputs, drills and displays, and the walls between organisations."""

import asyncio
import csv
import io
import json
import os
import socket

import pytest

from noroshi.lab.devices.webhook import WebhookReceiver
from tests.support import free_port, json_lines, noroshi, wait_until
from tests.web.clients import unique

QUAKE = {"lat": 33.0, "lon": 134.0, "magnitude": 8, "reports": 120}


def manager_with_site(people, **more):
    manager = people.person("site_manager", organisation=(organisation := unique("company")))
    manager.organisation, manager.site = organisation, unique("plant")
    manager.ok("POST", "/api/sites", {"id": manager.site, "lat": 33.56, "lon": 133.53, **more})
    return manager


def allow(people, manager, *addresses):
    path = f"/api/organisations/{manager.organisation}"
    people.person("administrator").ok("PUT", path, {"output_addresses": addresses})


@pytest.fixture
def device():
    """A listener of our own. The node goes on calling it, so no later test may get its port."""
    with socket.create_server(("127.0.0.1", free_port())) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def test_one_organisation_never_sees_or_drives_anothers_sites(people, device):
    ours, theirs = (manager_with_site(people, groups=["same"]) for _ in range(2))
    allow(people, theirs, device)
    site = f"/api/sites/{theirs.site}"
    theirs.ok(
        "PUT", f"{site}/outputs/lamp", {"kind": "patlite-pns", "address": device, "drills": True}
    )
    rule = {"name": "shake", "intensity": "3", "outputs": ["lamp"]}
    theirs.ok("PUT", "/api/rules/shake", rule)
    event = theirs.ok("POST", "/api/drills", QUAKE)["event"]
    wait_until(lambda: theirs.read("/api/events", about=event, kind="signal")["events"])

    row = {"id": theirs.site, "lat": 33, "lon": 133}
    for method, path, body in [
        ("GET", site, None),
        ("PUT", site, row),
        ("DELETE", site, None),
        ("GET", f"{site}/display", None),
        ("GET", f"{site}/display/stream", None),
        ("PUT", f"{site}/outputs/lamp", {"kind": "patlite-pns", "address": device}),
        ("DELETE", f"{site}/outputs/lamp", None),
        ("POST", f"{site}/outputs/lamp/test", None),
        ("POST", "/api/drills", QUAKE | {"sites": [theirs.site]}),
        ("POST", "/api/drills/preview", QUAKE | {"sites": [theirs.site]}),
        ("DELETE", f"/api/drills/{event}", None),
        ("PUT", "/api/rules/shake", rule | {"sites": [theirs.site]}),
        ("PUT", "/api/rules/shake", rule | {"organisation": theirs.organisation}),
        ("DELETE", f"/api/rules/shake?organisation={theirs.organisation}", None),
        ("POST", "/api/sites", row | {"id": "new", "organisation": theirs.organisation}),
        ("POST", "/api/tokens", {"label": "x", "scopes": ["display"], "site": theirs.site}),
    ]:
        assert ours.refused(method, path, body) == (404, "not_found"), (method, path)
    table = f"id,lat,lon\n{theirs.site},33,133\n"
    assert ours.refused("POST", "/api/site-imports", content=table) == (409, "exists")
    assert ours.ok("DELETE", "/api/drills") == {"stopped": []}

    with ours.events("/api/stream?after=0") as events:
        streamed = [next(events)]
        while streamed[-1][1] != "heartbeat":
            streamed.append(next(events))
    paths = [
        "/healthz",
        "/metrics",
        "/api/status",
        "/api/sites",
        "/api/sites.csv",
        "/api/rules",
        "/api/forecasts",
    ]
    paths += [f"/api/events?about={event}", f"/api/sites/{ours.site}/display", "/api/organisations"]
    for text in [str(streamed), *(ours.get(path).text for path in paths)]:
        assert f'{theirs.site}"' not in text.replace("'", '"').replace("/", '"')
        assert f'{theirs.organisation}"' not in text
    assert f"{theirs.site}/lamp" in theirs.get("/api/status").text
    assert theirs.ok("DELETE", "/api/drills") == {"stopped": [event]}

    theirs.ok("DELETE", site)
    operator = people.person("operator")

    def lamp_is_given_up():
        signals, results = (
            operator.read("/api/events", about=event, kind=kind)["events"]
            for kind in ("signal", "output")
        )
        return len(results) == len(signals) > 1

    wait_until(lamp_is_given_up, "the last events of their site")
    ours.ok("POST", "/api/sites", row)
    assert ours.read("/api/events", about=event)["events"] == []
    assert ours.read(site)["outputs"] == []


def test_outputs_go_only_where_allowed_and_never_to_the_nodes_own_machine(people, device, tmp_path):
    manager = manager_with_site(people)
    site = f"/api/sites/{manager.site}"
    tower = {"kind": "patlite-pns", "address": device}
    own_row = {"id": manager.site, "lat": 33.5, "lon": 133.5, "device": f"patlite-pns://{device}"}
    assert manager.refused("PUT", f"{site}/outputs/x", tower) == (403, "address_not_allowed")
    assert manager.refused("PUT", site, own_row) == (403, "address_not_allowed")
    allow(people, manager, device)
    hook = {"kind": "webhook", "url": f"http://{device}/"}
    for settings in [
        {"kind": "command", "command": ["true"]},
        {"kind": "file", "folder": str(tmp_path)},
        {"kind": "lcus", "port": str(tmp_path / "serial")},
        hook | {"secret": {"file": str(tmp_path / "secret")}},
        hook | {"secret": "s", "ca_file": str(tmp_path / "ca")},
    ]:
        assert manager.refused("PUT", f"{site}/outputs/x", settings) == (403, "local_output")
    manager.ok("PUT", f"{site}/outputs/x", tower)
    manager.ok("PUT", site, own_row)
    allow(people, manager)
    wait_until(lambda: manager.site not in manager.get("/api/status").text, "the outputs to go")


def test_what_the_warning_process_could_not_use_is_refused_before_it_is_kept(people, device):
    manager = manager_with_site(people)
    allow(people, manager, device)
    site, row = f"/api/sites/{manager.site}", {"id": manager.site, "lat": 33, "lon": 133}
    hook = {"kind": "webhook", "url": f"http://{device}/"}
    for path, body in [
        (f"{site}/outputs/x", hook | {"secret": "whsec_あ"}),
        (f"{site}/outputs/x", hook | {"secret": ""}),
        (f"{site}/outputs/x", hook | {"secret": "\ud800"}),
        (f"{site}/outputs/x", {"kind": "mqtt", "address": device, "username": "\ud800"}),
        (site, row | {"tsunami_regions": ["999"]}),
        (site, row | {"rules": ["x" * 199]}),
        (site, row | {"device": f"patlite-pns://{device}?buzzer=9"}),
        (site, row | {"device": f"patlite-pns://{device}?heartbeat_s=0.05"}),
        (f"{site}/outputs/x", hook | {"secret": "s", "heartbeat_s": 0.05}),
    ]:
        sent = {"content": json.dumps(body), "headers": {"Content-Type": "application/json"}}
        assert manager.refused("PUT", path, **sent) == (422, "invalid"), body


def test_outputs_that_cannot_stand_together_never_hold_up_other_organisations(people):
    manager = manager_with_site(people)
    site, dial_in = f"/api/sites/{manager.site}", {"kind": "dial-in"}
    row = {"id": manager.site, "lat": 33, "lon": 133, "device": "dial-in"}
    for _ in range(2):
        manager.ok("PUT", f"{site}/outputs/one", dial_in)
    assert manager.refused("PUT", f"{site}/outputs/two", dial_in) == (409, "exists")
    assert manager.refused("PUT", site, row) == (409, "exists")
    manager.ok("DELETE", f"{site}/outputs/one")
    manager.ok("PUT", site, row)
    assert manager.refused("PUT", f"{site}/outputs/two", dial_in) == (409, "exists")
    manager.ok("DELETE", site)


def test_a_drill_can_be_stopped_after_one_of_its_sites_is_deleted(people):
    manager, other = manager_with_site(people), unique("plant")
    manager.ok("POST", "/api/sites", {"id": other, "lat": 34.07, "lon": 134.55})
    event = manager.ok("POST", "/api/drills", QUAKE | {"reports": 1})["event"]
    wait_until(lambda: manager.read("/api/forecasts"), "the drill")
    manager.ok("DELETE", f"/api/sites/{other}")
    assert manager.ok("DELETE", "/api/drills") == {"stopped": [event]}


def test_the_operators_own_outputs_are_out_of_reach(people):
    manager = manager_with_site(people)
    rule = {"name": "mine", "intensity": "1", "outputs": ["siren"]}
    assert manager.refused("PUT", "/api/rules/mine", rule) == (403, "operators_output")
    joining = {"id": unique("plant"), "lat": 33, "lon": 133, "groups": ["operator"]}
    assert manager.refused("POST", "/api/sites", joining) == (403, "operators_output")
    assert manager.refused("POST", f"/api/sites/{manager.site}/outputs/siren/test")[0] == 404
    manager.ok(
        "PUT",
        f"/api/sites/{manager.site}",
        joining | {"id": manager.site, "groups": [], "rules": ["headquarters"]},
    )
    assert "siren" not in manager.get(f"/api/sites/{manager.site}").text
    assert people.person("administrator").refused("DELETE", "/api/sites/hq") == (409, "configured")


def test_a_rule_named_default_changes_nothing_for_other_organisations(people):
    ours, theirs = manager_with_site(people), manager_with_site(people)
    theirs.ok(
        "PUT", "/api/rules/default", {"name": "default", "intensity": "7", "outputs": ["lamp"]}
    )
    assert "has no output" in theirs.read("/api/rules")["problems"][0]

    def tables(client, path):
        (part,) = (part for part in client.get(path).json()["parts"] if part["kind"] == "tables")
        return part["level"], bool(part["detail"])

    wait_until(lambda: tables(people.stranger(), "/healthz") == ("degraded", False))
    assert tables(people.person("operator"), "/api/status") == ("degraded", True)
    applying = ours.read(f"/api/sites/{ours.site}")["rules"]
    assert (applying[0]["rule"]["name"], applying[0]["rule"]["intensity"]) == ("default", "4")


async def test_a_device_test_reaches_a_webhook_whose_secret_is_never_shown_again(people):
    def drive(address):
        manager = manager_with_site(people)
        allow(people, manager, str(address))
        path, hook = (
            f"/api/sites/{manager.site}/outputs/hook",
            {"kind": "webhook", "url": f"http://{address}/"},
        )
        manager.ok("PUT", path, hook | {"secret": "a secret of ours"})
        assert manager.ok("PUT", path, hook | {"timeout_s": 20})["has_secret"]
        assert manager.refused("PUT", path, hook | {"url": f"http://{address}/other"})[0] == 422
        manager.ok("POST", f"{path}/test")
        wait_until(lambda: receiver.messages, "the webhook")
        audit = people.person("operator").get("/api/audit").text
        assert "a secret of ours" not in audit + manager.get(f"/api/sites/{manager.site}").text
        manager.ok("DELETE", path)

    async with WebhookReceiver("a secret of ours") as receiver:
        await asyncio.to_thread(drive, receiver.address)
    assert receiver.forged == 0


def test_a_table_is_imported_whole_or_not_at_all_and_exported_as_text(people):
    manager = people.person("site_manager", organisation=unique("company"))
    a, b = unique("a"), unique("b")
    table = (
        f"拠点一覧\nID,名称,緯度,経度,group\n{a},高知工場,33.5,133.5,g;h\n{b},=1+1,34.0,134.5,\n"
    )
    bad = manager.post("/api/site-imports", content=table.replace("34.0", "north").encode("cp932"))
    assert (bad.status_code, "line 4" in bad.json()["place"]) == (422, True)
    assert manager.read("/api/sites")["total"] == 0
    assert manager.ok("POST", "/api/site-imports", content=table.encode("cp932")) == {
        "added": 2,
        "replaced": 0,
    }
    before = manager.read(f"/api/sites/{a}")
    export = manager.get("/api/sites.csv").content
    assert [row["name"] for row in csv.DictReader(io.StringIO(export.decode("utf-8-sig")))] == [
        "高知工場",
        "'=1+1",
    ]
    assert manager.ok("POST", "/api/site-imports", content=export) == {"added": 0, "replaced": 2}
    assert manager.read(f"/api/sites/{a}") == before
    log = people.person("operator").read("/api/audit", subject=before["site"]["organisation"])
    assert [entry["action"] for entry in log] == ["site.import", "site.export", "site.import"]


def test_a_kiosk_counts_down_a_drill_as_previewed_and_opens_nothing_else(people):
    manager = manager_with_site(people, groups=["g"], name="<i>高知</i>")
    other, alone = unique("plant"), unique("plant")
    manager.ok("POST", "/api/sites", {"id": other, "lat": 34.07, "lon": 134.55, "groups": ["g"]})
    manager.ok("POST", "/api/sites", {"id": alone, "lat": 34.3, "lon": 134.0})
    kiosk = people.stranger()
    secret = people.program(manager, "display", site=manager.site).token["secret"]
    assert kiosk.ok("POST", "/api/session/display", {"secret": secret})["site"] == manager.site
    assert kiosk.refused("GET", "/api/sites")[0] == 401
    assert kiosk.refused("GET", f"/api/sites/{other}/display")[0] == 401
    expected = {
        row["site"]: row for row in manager.ok("POST", "/api/drills/preview", QUAKE)["sites"]
    }

    with kiosk.events(f"/api/sites/{manager.site}/display/stream") as events:
        states = (data for _, _, data in events)
        quiet = next(states)
        assert (quiet["forecasts"], quiet["site"]["name"]) == ([], "<i>高知</i>")
        event = manager.ok("POST", "/api/drills", QUAKE)["event"]
        (forecast,) = next(state["forecasts"] for state in states if state["forecasts"])
        assert (forecast["drill"], forecast["class"]) == (True, expected[manager.site]["class"])
        assert forecast["arrival"] > quiet["now"] + expected[manager.site]["seconds_left"] - 0.2
        assert [(row["site"], row["class"]) for row in forecast["neighbours"]] == [
            (other, expected[other]["class"])
        ]
        manager.ok("DELETE", f"/api/drills/{event}")
        assert any(all(f["cancel"] for f in state["forecasts"]) for state in states)


def test_the_command_line_runs_and_stops_a_drill_with_a_token(node, people):
    manager = manager_with_site(people)
    store = ["--config", node.config, "--data", node.data]
    made = noroshi("accounts", "token", manager.name, "--scope", "drills", *store)
    env = os.environ | {"NOROSHI_TOKEN": made.stdout}
    quake = ["--lat", "33N", "--lon", "134E", "--magnitude", "8"]
    started = noroshi("drill", "run", *quake, "--url", node.url, "--json", env=env)
    assert started.returncode == 0, started.stderr
    (event,) = (line["event"] for line in json_lines(started.stdout))
    assert [f["event"] for f in manager.read("/api/forecasts")] == [event]
    assert event in noroshi("drill", "stop", "--url", node.url, env=env).stdout


def test_the_command_line_previews_a_drill_with_no_node(tmp_path):
    (tmp_path / "sites.csv").write_text("id,name,lat,lon\nnear,,33.56,133.53\nfar,,43.06,141.35\n")
    (tmp_path / "rules.toml").write_text(
        '[[rules]]\nname = "stop"\nintensity = "4"\noutputs = ["line"]'
    )
    options = ["--sites", "sites.csv", "--rules", "rules.toml", "--json"]
    run = noroshi(
        "drill", "preview", "--lat", 33, "--lon", 134, "--magnitude", 8, *options, cwd=tmp_path
    )
    fired = {
        row["site"]: [fire["output"] for fire in row["fires"]] for row in json_lines(run.stdout)
    }
    assert fired == {"near": ["line"], "far": []}, run.stderr
