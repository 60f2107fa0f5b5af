"""A terminal's token is its own site's, on every node, and no later owner's of the same id."""

import json
import socket
from contextlib import ExitStack, suppress

import pytest

from tests.devices.rig import SECRET
from tests.node.running import RunningNode
from tests.postgres import Postgres, needs_postgres
from tests.store.stores import settings_for
from tests.support import free_port, noroshi, wait_until
from tests.web.clients import STORE_UP, People, unique

REVOKED = "NAK the token is wrong or revoked"


def centre(folder, store="timeout_s = 30"):
    port = free_port()
    config = f"""
        cells.generated_cells = 4000
        sites.table = "sites.csv"
        terminals = {{ listen = ":{port}", secret.file = "secret", heartbeat_s = 600 }}
        [store]
        {store}"""
    node = RunningNode(folder, config, lab=False)
    (folder / "sites.csv").write_text("id,lat,lon,organisation\nhq,26.2,127.7,acme\n")
    (folder / "secret").write_text(SECRET)
    node.terminal_port = port
    return node


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    with centre(tmp_path_factory.mktemp("centre")) as node:
        node.wait_for_console()
        yield node


class Terminal(ExitStack):
    def __init__(self, node, token):
        super().__init__()
        line = self.enter_context(socket.create_connection(("127.0.0.1", node.terminal_port), 60))
        line.sendall(json.dumps({"v": 1, "type": "hello", "token": token}).encode() + b"\n")
        self._heard = self.enter_context(line.makefile())
        self.answer = self._heard.readline().strip()

    def wait_for_cut_off(self):
        with suppress(ConnectionResetError):
            self._heard.read()


def answer(node, token):
    with Terminal(node, token) as terminal:
        return terminal.answer


def add_site(manager, site):
    manager.ok("POST", "/api/sites", {"id": site, "lat": 33.5, "lon": 133.5, "device": "dial-in"})
    return token_of(manager, site)


def token_of(manager, site):
    return manager.ok("POST", f"/api/sites/{site}/terminal-token")["token"]


def printed_token(node, site):
    printed = noroshi("watch", "token", site, "--config", node.config, "--data", node.data)
    return printed.stdout.strip(), printed.stderr


@pytest.mark.parametrize("next_owner", ["rival", "acme"])
def test_a_deleted_sites_token_does_not_open_the_next_site_of_that_id(node, people, next_owner):
    first, second = (people.person("site_manager", organisation=o) for o in ("acme", next_owner))
    old = add_site(first, site := unique("plant"))
    with Terminal(node, old) as terminal:
        assert terminal.answer == "ACK"
        first.ok("DELETE", f"/api/sites/{site}")
        terminal.wait_for_cut_off()
    new = add_site(second, site)
    assert (answer(node, old), answer(node, new)) == (REVOKED, "ACK")


def test_a_manager_revokes_one_sites_token_and_an_edit_revokes_none(node, people):
    manager, rival = (people.person("site_manager", organisation=o) for o in ("acme", "rival"))
    leaked, other = add_site(manager, "pier"), add_site(manager, "depot")
    for method in ("POST", "DELETE"):
        assert rival.refused(method, "/api/sites/pier/terminal-token") == (404, "not_found")
        assert manager.refused(method, "/api/sites/hq/terminal-token") == (409, "configured")
    with Terminal(node, leaked) as terminal, Terminal(node, other):
        manager.ok("DELETE", "/api/sites/pier/terminal-token")
        terminal.wait_for_cut_off()
        wait_until(lambda: manager.read("/api/sites/depot")["outputs"][0]["level"] == "ok")
    fresh = token_of(manager, "pier")
    manager.ok("POST", "/api/site-imports", content="id,lat,lon\npier,34,134\n")
    assert (answer(node, leaked), answer(node, fresh)) == (REVOKED, "ACK")
    audit = people.person("operator").read("/api/audit", subject="pier")
    assert "terminal_token.revoke" in [entry["action"] for entry in audit]
    assert fresh not in str(audit)


def test_the_command_gives_a_working_token_for_a_site_of_either_kind(node, people):
    early, warning = printed_token(node, "yard")
    assert "there is no site 'yard' yet" in warning
    token = add_site(people.person("site_manager", organisation="acme"), "yard")
    assert printed_token(node, "yard") == (token, "")
    assert (answer(node, early), answer(node, printed_token(node, "hq")[0])) == (REVOKED, "ACK")


@needs_postgres
def test_a_token_and_its_end_reach_the_other_node_and_outlast_the_store(tmp_path):
    with Postgres() as postgres, ExitStack() as stack:
        settings = settings_for(postgres.new_database(), tmp_path, timeout_s=30)
        store = f'url.file = "{tmp_path}/url"\ntimeout_s = 30'
        a, b = (stack.enter_context(centre(tmp_path / name, store)) for name in "ab")
        a.wait_for_console()
        wait_until(lambda: STORE_UP in a.get("/metrics")[1])
        people = stack.enter_context(People(a, settings))
        manager = people.person("site_manager", organisation="acme")
        old = add_site(manager, "pier")
        wait_until(lambda: answer(b, old) == "ACK")
        with Terminal(b, old) as terminal:
            manager.ok("DELETE", "/api/sites/pier/terminal-token")
            terminal.wait_for_cut_off()
        new = token_of(manager, "pier")
        b.stop()
        with postgres.frozen():
            b.start()
            assert (answer(b, old), answer(b, new)) == (REVOKED, "ACK")
