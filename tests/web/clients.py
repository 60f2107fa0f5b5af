"""People and programs that use a running node's API."""

import itertools
import json
import math
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

import httpx

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Profile
from noroshi.console.accounts.links import opened_store
from noroshi.reports.cap.read import NAMESPACE
from noroshi.store.records import Actor
from noroshi.store.settings import StoreSettings
from tests.node.running import PATIENCE_S
from tests.support import wait_until

STORE_UP = 'noroshi_parts{kind="store",level="ok"} 1'

_numbers = itertools.count()


def unique(word):
    return f"{word}{next(_numbers)}"


class Client(httpx.Client):
    def __init__(self, url, **more):
        # Loading the system's CAs takes longer than most tests, and plain HTTP needs none.
        more.setdefault("verify", False)
        # A kept connection can be closed as idle just as a request sets out on it.
        limits = httpx.Limits(max_keepalive_connections=0)
        super().__init__(base_url=url, trust_env=False, timeout=PATIENCE_S, limits=limits, **more)

    def ok(self, method, path, body=None, **more):
        answer = self.request(method, path, json=body, **more)
        assert answer.is_success, (answer.status_code, answer.text)
        return answer.json() if answer.content else None

    def read(self, path, **query):
        return self.ok("GET", path, params=query)

    def refused(self, method, path, body=None, **more):
        answer = self.request(method, path, json=body, **more)
        assert not answer.is_success, answer.text
        return answer.status_code, answer.json()["code"]

    def log_in(self, path="/api/session", **form):
        session = self.ok("POST", path, form)
        self.headers["X-CSRF-Token"] = session["csrf"]
        return session

    @contextmanager
    def events(self, path="/api/stream", **more):
        """Gives an iterator of (id, event, data), which gives up after a minute."""

        def parsed(lines):
            fields, deadline = {}, time.monotonic() + 60
            for line in lines:
                assert time.monotonic() < deadline, "gave up waiting for an event"
                if line:
                    fields[line.partition(": ")[0]] = line.partition(": ")[2]
                elif "data" in fields:
                    yield fields.get("id"), fields["event"], json.loads(fields["data"])
                    fields = {}

        with self.stream("GET", path, **more) as answer:
            assert answer.status_code == 200, answer.read()
            yield parsed(answer.iter_lines())


class People(ExitStack):
    """Makes accounts straight in a node's store, as `noroshi accounts` does, each logged in."""

    def __init__(self, node, settings=None):
        super().__init__()
        self.node, self._settings = node, settings or StoreSettings(timeout_s=30)

    def change(self, decide):
        with opened_store(self._settings, self.node.data, "test") as store:
            return store.change(Actor("(test)"), decide)

    def stranger(self, url=None, **more):
        return self.enter_context(Client(url or self.node.url, **more))

    def person(self, role, *towns, password=None, **more):
        name, profile = unique(role), Profile(role=role, municipalities=towns, **more)
        hashed = password and accounts.hash_password(password)
        secret = self.change(
            lambda c: accounts.open_session(c, accounts.add_account(c, name, profile, hashed), 3600)
        )
        client = self.stranger(cookies={"noroshi_session": secret})
        client.name = name
        client.headers["X-CSRF-Token"] = client.read("/api/session")["csrf"]
        return client

    def program(self, owner, *scopes, url=None, **more):
        token = owner.ok("POST", "/api/tokens", {"label": "test", "scopes": scopes, **more})
        client = self.stranger(url, headers={"Authorization": f"Bearer {token['secret']}"})
        client.token = token
        return client


def submit(officer, text, *towns, drill=False, **more):
    form = {"text": text, "drill": drill, "municipalities": towns, "submit": True}
    return officer.ok("POST", "/api/messages", form | more)


def approve(officer, message):
    consent = {"version": message["version"], "confirmation": "" if message["drill"] else "本番"}
    return officer.ok("POST", f"/api/messages/{message['id']}/approve", consent)


def phone_texts(client, town):
    phones = client.read("/api/lab/phones", municipality=town)["phones"]
    assert phones
    return [alert["text"] for alert in phones[0]["alerts"]]


def keys_in_force(client):
    return {message["key"] for message in client.read("/api/in-force")["messages"]}


def wait_for_stop(client, message):
    wait_until(lambda: message["key"] not in keys_in_force(client), "the stop")


def ring(lat, lon, degrees, points):
    """A closed polygon, as (latitude, longitude)."""
    angles = [2 * math.pi * (n % points) / points for n in range(points + 1)]
    return [(lat + degrees * math.sin(a), lon + degrees * math.cos(a)) for a in angles]


def cap(identifier, area="", *, status="Actual", kind="Alert", text="避難指示", refers=()):
    sent = datetime.now(UTC).isoformat(timespec="seconds")
    references = " ".join(f"hall@town.example,{name},{sent}" for name in refers)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="{NAMESPACE}">
  <identifier>{identifier}</identifier><sender>hall@town.example</sender><sent>{sent}</sent>
  <status>{status}</status><msgType>{kind}</msgType><scope>Public</scope>
  <references>{references}</references>
  <info>
    <language>ja-JP</language><category>Safety</category><event>避難</event>
    <urgency>Immediate</urgency><severity>Severe</severity><certainty>Likely</certainty>
    <headline>{text}</headline>
    <area><areaDesc>町内</areaDesc>{area}</area>
  </info>
</alert>""".encode()


def geocode(code):
    return f"<geocode><valueName>JIS X 0402</valueName><value>{code}</value></geocode>"
