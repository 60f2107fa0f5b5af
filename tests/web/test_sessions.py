"""Logging in, tokens, and the guards in front of every route."""

import ipaddress
import json
import sqlite3
import ssl
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from noroshi.console import limits
from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.links import demo_links
from noroshi.console.accounts.logins import LoginThrottle
from noroshi.store.refusals import TooMany
from noroshi.store.settings import STORE_NAME, StoreSettings
from tests.node.running import RunningNode
from tests.support import noroshi, wait_until
from tests.web.clients import STORE_UP, Client, approve, submit, unique

PASSWORD = "correct horse battery"


def test_a_password_opens_a_session_in_a_cookie_that_scripts_cannot_read(people):
    name, browser = people.person("viewer", password=PASSWORD).name, people.stranger()
    answer = browser.post("/api/session", json={"name": f" {name.upper()}", "password": PASSWORD})
    assert all(
        flag in answer.headers["set-cookie"].lower() for flag in ("httponly", "samesite=strict")
    )
    cookie = dict(browser.cookies)
    assert browser.refused("DELETE", "/api/session") == (403, "csrf")
    browser.ok("DELETE", "/api/session", headers={"X-CSRF-Token": answer.json()["csrf"]})
    assert people.stranger(cookies=cookie).refused("GET", "/api/status") == (401, "unidentified")


def test_guessing_is_cut_off_and_recorded(people):
    name, browser = people.person("viewer", password=PASSWORD).name, people.stranger()
    wrong = [
        browser.refused("POST", "/api/session", {"name": name, "password": "x"}) for _ in range(6)
    ]
    assert wrong == [(401, "bad_login")] * 5 + [(429, "too_many_logins")]
    assert browser.refused("POST", "/api/session", {"name": name, "password": PASSWORD})[0] == 429
    log = people.person("operator").read("/api/audit", subject=name)
    assert [entry["action"] for entry in log].count("session.refuse") == 5


def test_a_guesser_elsewhere_does_not_lock_an_officer_out_and_is_forgiven_in_time():
    throttle = LoginThrottle()
    for _ in range(5):
        throttle.begin("aoki", "2001:db8::1", 0)
    with pytest.raises(TooMany):
        throttle.begin("aoki", "2001:db8::2", 1)
    for _ in range(100):
        throttle.begin("aoki", "192.0.2.1", 1)
        throttle.forgive("aoki", "192.0.2.1")
    throttle.begin("aoki", "2001:db8::1", limits.LOGIN_WINDOW_S + 1)


def test_a_new_account_is_entered_by_a_link_that_works_once(people):
    form = {"name": unique("new"), "profile": {"role": "officer", "municipalities": ["札幌市"]}}
    made = people.person("administrator").ok("POST", "/api/accounts", form)
    assert len(made["account"]["profile"]["municipalities"]) == 10
    as_token = people.stranger(headers={"Authorization": f"Bearer {made['secret']}"})
    assert as_token.refused("GET", "/api/status")[0] == 401
    browser = people.stranger()
    browser.log_in("/api/session/link", secret=made["secret"])
    assert browser.refused("POST", "/api/session/link", {"secret": made["secret"]})[1] == "bad_link"
    assert (
        browser.refused("PUT", "/api/session/password", {"password": "short"})[1] == "weak_password"
    )
    earlier = people.stranger(cookies=dict(browser.cookies))
    browser.headers["X-CSRF-Token"] = browser.ok(
        "PUT", "/api/session/password", {"password": PASSWORD}
    )["csrf"]
    assert earlier.refused("GET", "/api/session")[0] == 401
    assert browser.refused("PUT", "/api/session/password", {"password": PASSWORD * 2})[0] == 403
    assert people.stranger().log_in(name=form["name"], password=PASSWORD)["has_password"]


def test_a_token_has_only_its_scopes_and_ends_with_its_revocation_or_its_account(people):
    officer, administrator = people.person("officer", "17205"), people.person("administrator")
    for beyond in ("administer", "account"):
        assert officer.refused("POST", "/api/tokens", {"label": "x", "scopes": [beyond]})[0] == 403
    first, second = people.program(officer, "view"), people.program(officer, "view")
    assert first.refused("GET", "/api/templates") == (403, "scope")
    assert people.person("viewer").refused("DELETE", f"/api/tokens/{first.token['id']}")[0] == 404
    with first.events() as events:
        officer.ok("DELETE", f"/api/tokens/{first.token['id']}")
        list(events)  # the stream ends too
    assert first.refused("GET", "/api/status")[0] == 401
    assert second.read("/api/status")["lab"]
    disabled = {"role": "officer", "municipalities": ["17205"], "disabled": True}
    administrator.ok("PUT", f"/api/accounts/{officer.name}", disabled)
    assert {client.refused("GET", "/api/status")[0] for client in (second, officer)} == {401}


def test_a_new_token_is_not_called_invalid_because_the_store_is_slow(node, people):
    name = people.person("viewer").name
    with closing(sqlite3.connect(node.data / STORE_NAME, 60, check_same_thread=False)) as other:
        _, secret = people.change(lambda c: accounts.make_token(c, name, "new", ["view"], None))
        other.execute("BEGIN EXCLUSIVE")
        (release := threading.Timer(1.5, other.rollback)).start()
        answer = people.stranger(headers={"Authorization": f"Bearer {secret}"}).get("/api/session")
        release.join()
    assert answer.status_code == 200


@pytest.mark.parametrize(
    "header", [{"Origin": "https://other.example"}, {"Sec-Fetch-Site": "same-site"}]
)
def test_another_sites_page_can_change_nothing(people, header):
    assert (
        people.person("viewer").refused("DELETE", "/api/session", headers=header)[1] == "cross_site"
    )


def test_a_large_request_is_refused_whether_or_not_it_says_its_size(people):
    body, kind = b" " * (limits.MAX_BODY_BYTES + 1), {"Content-Type": "application/json"}
    for content in (body, iter([body])):
        refusal = people.stranger().refused("POST", "/api/session", content=content, headers=kind)
        assert refusal == (413, "too_large")


def test_pages_come_with_a_strict_content_policy(people):
    for path in ("/", "/api/status", "/no-such-page"):
        policy = people.stranger().get(path).headers["content-security-policy"]
        assert "default-src 'self'" in policy
        assert "unsafe" not in policy


def test_the_demos_links_are_enough_to_try_an_approval(node, people):
    browsers = []
    for link in demo_links(node.data, node.url, ["15202"], StoreSettings(timeout_s=30)).values():
        browsers.append(people.stranger())
        browsers[-1].log_in("/api/session/link", secret=link.partition("#link=")[2])
    assert approve(browsers[1], submit(browsers[0], "避難", "15202"))["status"] == "approved"


def write_certificate(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    )
    certificate = builder.add_extension(loopback, False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(certificate.public_bytes(pem) + private)


def test_a_node_outlasts_a_broken_store_and_its_first_account_logs_in_over_tls_or_a_proxy(tmp_path):
    data = tmp_path / "data"
    (data / STORE_NAME).mkdir(parents=True)
    write_certificate(tmp_path / "tls.pem")
    config = (
        '[web]\ncertificate = "tls.pem"\ntrusted_proxies = ["127.0.0.1"]\n[store]\ntimeout_s = 30'
    )
    trust = ssl.create_default_context(cafile=tmp_path / "tls.pem")
    with (
        RunningNode(tmp_path, config) as node,
        Client(node.started["console"], verify=trust) as browser,
    ):
        form = {"name": "aoki", "password": PASSWORD}
        wait_until(lambda: browser.get("/healthz").json().get("healthy"), "its health")
        assert browser.read("/openapi.json")["paths"]
        assert browser.refused("POST", "/api/session", form) == (503, "store_down")
        assert STORE_UP not in browser.get("/metrics").text
        (data / STORE_NAME).rmdir()
        wait_until(lambda: STORE_UP in browser.get("/metrics").text, "the store")

        store = ["--config", node.config, "--data", data]
        made = noroshi("accounts", "add", "Aoki", *store, "--json", input=PASSWORD + "\r\n")
        assert json.loads(made.stdout)["role"] == "administrator", made.stderr
        plain = {"X-Forwarded-For": "192.0.2.9", "X-Forwarded-Proto": "http"}
        assert browser.refused("POST", "/api/session", form, headers=plain) == (403, "needs_tls")
        answer = browser.post(
            "/api/session", json=form, headers=plain | {"X-Forwarded-Proto": "https"}
        )
        assert answer.headers["set-cookie"].startswith("__Host-")
        assert "Secure" in answer.headers["set-cookie"]
        assert "strict-transport-security" in answer.headers
        assert browser.read("/api/audit")[0]["address"] == "192.0.2.9"
        browser.headers["X-CSRF-Token"] = answer.json()["csrf"]
        demoted = browser.refused("PUT", "/api/accounts/aoki", {"role": "viewer"})
        assert demoted == (409, "last_administrator")


def test_forwarded_headers_count_for_nothing_unless_the_proxy_is_trusted(people):
    name, claim = people.person("viewer", password=PASSWORD).name, {"X-Forwarded-For": "192.0.2.9"}
    people.stranger(headers=claim).log_in(name=name, password=PASSWORD)
    assert people.person("operator").read("/api/audit", subject=name)[0]["address"] == "127.0.0.1"
