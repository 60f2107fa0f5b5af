"""Outputs' secrets go in and never come out, and the files that hold them are their owner's."""

import os
import socket
from contextlib import closing

import pytest

from noroshi.console.accounts.links import demo_links
from noroshi.console.backup import back_up
from noroshi.journal.writer import Journal
from noroshi.store.local_copy import LocalCopy
from noroshi.store.settings import COPY_NAME
from tests.support import wait_until
from tests.web.test_sites import allow, manager_with_site

SECRET, PATH = "the-secret-itself", "a-path-that-lets-anyone-post"


@pytest.fixture
def dead_device():
    """Our own port, which refuses connections, so that the outputs have failures to tell of."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_no_answer_audit_entry_export_or_log_gives_a_secret_back(node, people, dead_device):
    manager = manager_with_site(people)
    allow(people, manager, dead_device)
    site, url = f"/api/sites/{manager.site}", f"http://{dead_device}/{PATH}"
    outputs = {
        "hook": {"kind": "webhook", "url": url, "secret": SECRET, "heartbeat_s": 1},
        "bell": {"kind": "mqtt", "address": dead_device, "username": "u", "password": SECRET},
    }
    told = []
    for name, output in outputs.items():
        for slip in ({"kind": "terminal"}, {"drills": "?"}, {"secret": [SECRET]}, {"name": 1}, {}):
            told.append(manager.put(f"{site}/outputs/{name}", json=output | slip).text)
        manager.ok("POST", f"{site}/outputs/{name}/test")
    wait_until(lambda: {each["level"] for each in manager.read(site)["outputs"]} == {"down"})
    bell, hook = manager.read(site)["outputs"]
    assert (bell["has_secret"], hook["has_secret"], hook["settings"]["url"]) == (True, True, url)

    paths = [site, f"{site}/display", "/api/sites", "/api/sites.csv", "/api/rules", "/api/status"]
    paths += ["/api/events?newest_first=1", "/api/audit", "/healthz", "/metrics"]
    viewer = people.person("viewer", organisation=manager.organisation)
    to_others = [
        client.get(path).text for client in (viewer, people.person("operator")) for path in paths
    ]
    administrator = people.person("administrator")
    told += [administrator.get(path).text for path in paths]
    manager.ok("DELETE", site)
    wait_until(lambda: f"{manager.site}/hook" in node.log(), "the log")
    assert [text for text in (*told, *to_others, node.log()) if SECRET in text] == []
    assert [text for text in (*to_others, node.log()) if PATH in text] == []


def test_databases_and_backups_are_private_even_in_an_open_folder(tmp_path):
    mask = os.umask(0)
    try:
        (data := tmp_path / "data").mkdir()
        demo_links(data, "http://127.0.0.1", ["17204"])
        with closing((copy := LocalCopy(data / COPY_NAME, 30)).database):
            copy.load()
        with closing(Journal(data)) as journal:
            journal.start(0)
            back_up(data, backup := tmp_path / "backup")
            made = {
                str(path.relative_to(tmp_path)): path.stat().st_mode & 0o077
                for path in (*data.iterdir(), backup, *backup.iterdir())
            }
    finally:
        os.umask(mask)
    assert made.keys() > {"data/journal.sqlite-wal", "data/console.sqlite", f"backup/{COPY_NAME}"}
    assert [name for name, others in made.items() if others] == []
