"""Two real nodes on one real PostgreSQL, with each of the three failing in turn."""

import signal
from contextlib import ExitStack

from tests.node.running import RunningNode
from tests.postgres import Postgres, needs_postgres
from tests.store.stores import settings_for
from tests.support import wait_until
from tests.web.clients import STORE_UP, People, approve, submit, wait_for_stop

PASSWORD = "correct horse battery"


def store_level(client):
    return next(p["level"] for p in client.read("/api/status")["parts"] if p["kind"] == "store")


def serial_on_air(client, message):
    def serials():
        return [
            m["serial"]
            for m in client.read("/api/in-force")["messages"]
            if m["key"] == message["key"]
        ]

    return wait_until(serials, "the message")[0]


@needs_postgres
def test_a_message_outlives_its_node_and_is_stopped_with_the_database_frozen(tmp_path):
    with Postgres() as postgres, ExitStack() as stack:
        settings = settings_for(postgres.new_database(), tmp_path, timeout_s=30)
        config = f'[store]\nurl = {{ file = "{tmp_path}/url" }}\npoll_s = 0.1\ntimeout_s = 6\n'
        a, b = (stack.enter_context(RunningNode(tmp_path / name, config)) for name in "ab")
        people = stack.enter_context(People(a, settings))
        for node in (a, b):
            wait_until(lambda node=node: STORE_UP in node.get("/metrics")[1])
        first, second = (people.person("officer", "17204", password=PASSWORD) for _ in range(2))
        at_b = people.program(first, "view", "stop", url=b.url)
        manager = people.person("site_manager", organisation="acme")
        manager.ok("POST", "/api/sites", {"id": "plant", "lat": 37.4, "lon": 136.9})

        both = approve(second, submit(first, "一", "17204"))
        assert serial_on_air(first, both) == serial_on_air(at_b, both)
        at_b.ok("POST", f"/api/messages/{both['id']}/stop")
        wait_for_stop(first, both)

        # The approving node never gets to send it.
        pending = submit(first, "二", "17204")
        a.process.send_signal(signal.SIGSTOP)
        orphan = approve(second, pending)
        assert a.get("/healthz")[0] == 503
        a.kill()
        assert serial_on_air(at_b, orphan) & 0xFFF == orphan["approval"]["serial"]

        with postgres.frozen():
            a.start()  # with only its local copy
            paths = ("/healthz", "/metrics", "/openapi.json")
            wait_until(lambda: [a.get(path)[0] for path in paths] == [200] * 3, "node a's console")
            browser = people.stranger(b.url)
            wait_until(lambda: store_level(at_b) == "down", "the store's health")
            browser.log_in(name=first.name, password=PASSWORD)
            form = {"text": "三", "drill": False, "municipalities": ["17204"]}
            assert browser.refused("POST", "/api/messages", form) == (503, "store_down")
            assert browser.ok("POST", f"/api/messages/{orphan['id']}/stop")["stop_is_local"]
            wait_for_stop(browser, orphan)
            assert manager.read("/api/sites")["total"] == 1
            drill = manager.ok("POST", "/api/drills", {"lat": 37, "lon": 137, "magnitude": 7})
            assert drill["event"]
            assert serial_on_air(first, orphan)

        wait_for_stop(first, orphan)
        wait_until(lambda: store_level(first) == "ok", "the store's health")
        assert not any("Traceback" in node.log() for node in (a, b))
