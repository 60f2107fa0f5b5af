"""Overloads of the console: its connections, bodies, probes, streams, log-ins and drills."""

import json
import time
from collections import Counter

from noroshi.console import limits
from tests.limits.overload.crowd import Crowd, repeating
from tests.support import wait_until
from tests.web.clients import unique

_PASSWORD = "a password for the overload checks"
# It bounds a hang. Thousands of requests take the console many seconds to work through.
_QUEUE_S = 120


def _request(method, path, body=b"", length=None, person=None):
    head = f"{method} {path} HTTP/1.1\r\nHost: node\r\nContent-Type: application/json\r\n"
    if person:
        head += f"Cookie: noroshi_session={person.cookies['noroshi_session']}\r\n"
    return f"{head}Content-Length: {length or len(body)}\r\n\r\n".encode() + body


def _statuses(crowd):
    return Counter(int(told[9:12] or 0) for told in crowd.answers())


def _probes_are_answered(rig):
    with rig.within_patience("served_s"):
        assert rig.node.get("/metrics")[0] == 200
        assert "healthy" in rig.node.get("/healthz")[1]


def _note_how_long_it_is_busy(rig):
    """A probe waits behind the requests that came before it."""
    began = time.monotonic()
    rig.node.get("/healthz")
    rig.note(busy_s=max(round(time.monotonic() - began, 2), rig.figures.get("busy_s", 0)))


def _connections(rig, says):
    with rig.crowd("console") as crowd:
        crowd.call(2 * limits.MAX_CONNECTIONS, says)
        rig.note(**crowd.wait_until_at_most(limits.MAX_CONNECTIONS))
        _probes_are_answered(rig)
        rig.warn()


def console_connections(rig):
    _connections(rig, b"")


def console_unfinished_heads(rig):
    _connections(rig, b"GET / HTTP/1.1\r\nCookie: " + b"x" * 16_000)


def _unfinished_bodies(rig, count, path, size):
    officer = rig.people.person("operator")
    with rig.crowd("console") as crowd:
        crowd.call(count, _request("POST", path, b" " * (size - 1), size))
        _note_how_long_it_is_busy(rig)
        _probes_are_answered(rig)
        officer.ok("POST", "/api/tokens", {"label": "meanwhile", "scopes": ["view"]})
        rig.warn()
    rig.note(tried=count)


def console_unfinished_forms(rig):
    _unfinished_bodies(rig, 3_900, "/api/session", limits.MAX_BODY_BYTES)


def console_unfinished_uploads(rig):
    _unfinished_bodies(rig, 100, "/api/messages", limits.MAX_UPLOAD_BYTES)


def console_flood_of_probes(rig):
    with rig.crowd("console") as crowd:
        clients = crowd.call(200)

        def ask():
            for client in clients:
                client.sendall(_request("GET", "/metrics"))
            for client in clients:
                client.recv(1 << 20)

        with repeating(ask):
            _probes_are_answered(rig)
            rig.warn()


def console_requests_never_read(rig):
    with rig.crowd("console") as crowd:
        crowd.call(200, _request("GET", "/healthz") * 100)
        _note_how_long_it_is_busy(rig)
        rig.warn()
    rig.note(tried=200 * 100)


def console_streams(rig):
    *people, last = (rig.people.person("operator") for _ in range(5))
    with Crowd(rig.ports["console"], _QUEUE_S) as crowd:
        kept = []
        most = limits.MAX_STREAMS_AN_ACCOUNT
        for person, count in zip(people, (most + 300, most, most, 300), strict=True):
            clients = crowd.call(count, _request("GET", "/api/stream", person=person))
            _note_how_long_it_is_busy(rig)
            statuses = Counter(client.recv(12)[9:] for client in clients)
            assert set(statuses) <= {b"200", b"429"}, statuses
            kept.append(statuses[b"200"])
        assert (kept[0], sum(kept)) == (most, limits.MAX_STREAMS), kept
        rig.warn()
        rig.note(tried=len(crowd.sockets), kept=sum(kept))

    def streams():
        with last.stream("GET", "/api/stream") as answer:
            return answer.status_code == 200

    wait_until(streams, "a stream", _QUEUE_S)


def _guesses(rig, count, addresses, names):
    """How many were checked. The rest must be refused, and the account's owner get in after."""
    name = rig.people.person("operator", password=_PASSWORD).name

    def guess(number):
        form = {"name": f"{name}-{number}" if names else name, "password": "a wrong guess"}
        return _request("POST", "/api/session", json.dumps(form).encode())

    with Crowd(rig.ports["console"], _QUEUE_S) as crowd:
        crowd.call(count, guess, addresses)
        rig.warn()
        _note_how_long_it_is_busy(rig)
        statuses = _statuses(crowd)
    assert set(statuses) == {401, 429}, statuses
    rig.people.stranger().log_in(name=name, password=_PASSWORD)
    rig.note(tried=count, kept=statuses[401])
    return statuses[401]


def log_ins_to_one_name(rig):
    assert _guesses(rig, 200, 1, names=False) == limits.MAX_FAILURES_A_NAME_AND_ADDRESS


def log_ins_from_one_address(rig):
    assert _guesses(rig, 250, 1, names=True) <= limits.MAX_FAILURES_AN_ADDRESS


def log_ins_from_many_addresses(rig):
    assert _guesses(rig, 400, 400, names=True) < 3 * limits.MAX_WAITING_PASSWORDS


def _manager(rig):
    manager = rig.people.person("site_manager", organisation=unique("company"))
    manager.site = unique("plant")
    manager.ok("POST", "/api/sites", {"id": manager.site, "lat": 33.56, "lon": 133.53})
    return manager


def console_drills(rig):
    quake = {"lat": 33.0, "lon": 134.0, "magnitude": 8, "reports": 1}
    eager, other, statuses = _manager(rig), _manager(rig), Counter()
    for _ in range(5 * limits.MAX_DRILLS_AN_ORGANISATION):
        statuses[eager.post("/api/drills", json=quake).status_code] += 1
        eager.ok("DELETE", "/api/drills")
    assert statuses.keys() == {201, 429}, statuses
    assert statuses[201] == limits.MAX_DRILLS_AN_ORGANISATION
    other.ok("POST", "/api/drills", quake)
    rig.warn()
    other.ok("DELETE", "/api/drills")
    rig.note(tried=statuses.total(), kept=statuses[201])


def console_device_tests(rig):
    def test(manager):
        return manager.post(f"/api/sites/{manager.site}/outputs/box/test").status_code

    eager, other = _manager(rig), _manager(rig)
    for manager in (eager, other):
        manager.ok("PUT", f"/api/sites/{manager.site}/outputs/box", {"kind": "dial-in"})
    statuses = Counter(test(eager) for _ in range(limits.MAX_DEVICE_TESTS_AN_ORGANISATION + 300))
    assert statuses.keys() == {202, 429}, statuses
    assert statuses[202] == limits.MAX_DEVICE_TESTS_AN_ORGANISATION
    assert test(other) == 202
    rig.warn()
    rig.note(tried=statuses.total(), kept=statuses[202])


CASES = (
    console_connections,
    console_unfinished_heads,
    console_unfinished_forms,
    console_unfinished_uploads,
    console_flood_of_probes,
    console_requests_never_read,
    console_streams,
    log_ins_to_one_name,
    log_ins_from_one_address,
    log_ins_from_many_addresses,
    console_drills,
    console_device_tests,
)
