"""Every route against every role. A route that is missing from the table fails the first test."""

import re

from noroshi.web.app import make_app
from tests.web.clients import unique

ROLES = {"A": "administrator", "O": "operator", "T": "officer", "M": "site_manager", "V": "viewer"}
PUBLIC, ALL = "AOTMV-", "AOTMV"  # "-" has not logged in

# For each set of roles, and the scope that a token needs, the routes that let it in.
TABLE = {
    (PUBLIC, None): """
        GET /healthz, GET /readyz, GET /metrics, GET /cap/feed.atom,
        GET /cap/alerts/{identifier}.xml,
        POST /api/session, POST /api/session/link, POST /api/session/display""",
    (ALL, None): "GET /api/session",
    (ALL, "view"): """
        GET /api/status, GET /api/in-force, GET /api/cells, GET /api/stream, GET /api/lab/phones,
        GET /api/telegrams, GET /api/telegrams.csv, GET /api/telegrams/{number},
        GET /api/telegrams/{number}/body, GET /api/broadcasts, GET /api/broadcasts/{key},
        GET /api/events, GET /api/messages, GET /api/messages/{message}, GET /api/waivers,
        GET /api/sites, GET /api/sites.csv, GET /api/sites/{site}, GET /api/rules,
        GET /api/findings, GET /api/forecasts, POST /api/drills/preview, GET /api/organisations,
        GET /api/stations, GET /api/records, GET /api/records/{number}/traces,
        GET /api/records/{number}/waveform.mseed, GET /api/records/{number}/waveform.csv,
        GET /api/quakes, GET /api/quakes/{event}, GET /api/quakes/{event}/sites/{site},
        GET /api/places, GET /api/map/municipalities, GET /api/map/coastlines,
        GET /api/map/tiles, GET /api/map/tiles/{layer}/{z}/{x}/{y}, GET /api/hazards,
        GET /api/telegrams/{number}/hazards, GET /api/telegrams/{number}/replay,
        GET /api/history, GET /api/history.csv, GET /api/broadcasts/{key}/unconfirmed,
        GET /api/districts, GET /api/district-imports, GET /api/district-imports/{municipality},
        GET /api/orders, GET /api/orders/{order}, GET /api/town-areas,
        GET /api/site-imports/template.csv, GET /api/drill-scenarios, GET /api/drills,
        GET /api/drills/{event}/record, GET /api/drills/{event}/record.csv,
        GET /api/tsunami-drills, POST /api/tsunami-drills/preview""",
    (ALL, "display"): """
        GET /api/sites/{site}/display, GET /api/sites/{site}/display/stream,
        GET /api/sites/{site}/display/hazards, GET /api/sites/{site}/display/places,
        GET /api/sites/{site}/display/map/municipalities,
        GET /api/sites/{site}/display/map/coastlines, GET /api/sites/{site}/display/map/tiles,
        GET /api/sites/{site}/display/map/tiles/{layer}/{z}/{x}/{y}""",
    ("AT", "draft"): """
        GET /api/templates, POST /api/messages/preview, POST /api/messages, POST /api/cap,
        PUT /api/messages/{message}, POST /api/messages/{message}/submit,
        POST /api/messages/{message}/correct,
        POST /api/district-imports, DELETE /api/district-imports/{municipality},
        GET /api/areas, POST /api/areas, POST /api/area-files, GET /api/areas/{area},
        PUT /api/areas/{area}, DELETE /api/areas/{area}, POST /api/messages/text,
        POST /api/messages/{message}/preview""",
    ("AT", "approve"): "POST /api/messages/{message}/approve, POST /api/messages/{message}/reject",
    ("AOT", "stop"): "POST /api/messages/{message}/stop",
    ("AM", "sites"): """
        POST /api/sites, POST /api/site-imports, PUT /api/sites/{site}, DELETE /api/sites/{site},
        PUT /api/sites/{site}/outputs/{output}, DELETE /api/sites/{site}/outputs/{output},
        POST /api/sites/{site}/terminal-token, DELETE /api/sites/{site}/terminal-token,
        PUT /api/rules/{rule}, DELETE /api/rules/{rule}, POST /api/site-imports/preview""",
    ("AM", "drills"): """
        POST /api/sites/{site}/outputs/{output}/test,
        POST /api/drills, DELETE /api/drills, DELETE /api/drills/{event},
        POST /api/drill-scenarios/{scenario}, POST /api/tsunami-drills""",
    ("AO", "operate"): """
        POST /api/broadcasts/{key}/stop, POST /api/peers/{peer}/reset,
        PUT /api/lab/stations/{station}, POST /api/broadcasts/{key}/retry,
        GET /api/broadcasts/{key}/unconfirmed.csv, GET /api/cells.csv""",
    ("AO", "audit"): "GET /api/audit, GET /api/audit.csv",
    ("A", "administer"): """
        GET /api/accounts, POST /api/accounts, PUT /api/accounts/{name},
        POST /api/accounts/{name}/link, PUT /api/organisations/{organisation},
        PUT /api/waivers/{municipality}, DELETE /api/waivers/{municipality}""",
    (ALL, "account"): """
        GET /api/tokens, POST /api/tokens, DELETE /api/tokens/{token}, PUT /api/session/password,
        DELETE /api/session""",
}
ROUTES = {
    tuple(route.split()): access for access, routes in TABLE.items() for route in routes.split(",")
}


def outcome(client, method, path):
    """Each is sent nothing that it could act on, so getting past the door changes nothing."""
    url = re.sub(r"{\w+}", "0", path)
    with client.stream(method, url, json=None if method == "GET" else []) as answer:
        if answer.status_code in (401, 403):
            answer.read()
            return answer.json()["code"]
        probe_says_no = answer.status_code == 503 and path in ("/healthz", "/readyz")
        assert answer.status_code < 500 or probe_says_no, (method, path)
    return "in"


def test_the_table_has_every_route_and_the_description_names_its_scope():
    described = {
        (method.upper(), path): operation
        for path, operations in make_app(None).openapi()["paths"].items()
        for method, operation in operations.items()
    }
    assert described.keys() == ROUTES.keys()
    for route, (roles, scope) in ROUTES.items():
        security = None if roles == PUBLIC else [{"token": [scope] if scope else []}]
        assert described[route].get("security") == security, route


def test_each_role_is_let_in_exactly_where_the_table_says(people):
    more = {"T": {}, "M": {"organisation": unique("company")}}
    for letter in PUBLIC:
        towns = ["17205"] * (letter == "T")
        known = letter in ROLES
        client = (
            people.person(ROLES[letter], *towns, **more.get(letter, {}))
            if known
            else people.stranger()
        )
        refusal = "scope" if known else "unidentified"
        expected = {
            route: "in" if letter in roles else refusal for route, (roles, _) in ROUTES.items()
        }
        assert {route: outcome(client, *route) for route in ROUTES} == expected, letter


def test_a_token_is_let_in_only_where_its_one_scope_is_needed(people):
    administrator = people.person("administrator")
    for held in {scope for _, scope in TABLE} - {None, "account"}:
        program = people.program(administrator, held)
        expected = {
            route: "in" if scope in (None, held) else "scope"
            for route, (_, scope) in ROUTES.items()
        }
        assert {route: outcome(program, *route) for route in ROUTES} == expected, held


def test_no_change_is_made_by_a_cookie_alone(people):
    browser = people.person("administrator")
    del browser.headers["X-CSRF-Token"]
    changes = [
        route for route, (roles, _) in ROUTES.items() if route[0] != "GET" and roles != PUBLIC
    ]
    assert {outcome(browser, *route) for route in changes} == {"csrf"}
