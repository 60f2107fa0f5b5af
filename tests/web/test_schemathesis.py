"""Requests generated from our own OpenAPI description, against our own server."""

import os

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.node.running import RunningNode
from tests.web.clients import People, submit

EXAMPLES = int(os.environ.get("NOROSHI_API_EXAMPLES", "4"))
# The first two never end, and the last would end the session that the rest need.
LEFT_OUT = ("stream", "stream_display", "log_out")
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture
def target(tmp_path):
    with RunningNode(tmp_path, "[store]\ntimeout_s = 30") as node, People(node) as people:
        node.wait_for_console()
        yield node, people.person("administrator", "17204")


@pytest.mark.timeout(60 * EXAMPLES)
def test_generated_requests_get_described_answers_and_no_server_error(target):
    node, client = target
    client.ok("PUT", "/api/organisations/acme", {})
    site = {"id": "plant", "lat": 37.4, "lon": 136.9, "organisation": "acme"}
    real = {"site": client.ok("POST", "/api/sites", site)["id"], "organisation": "acme"}
    real["message"] = submit(client, "避難", "17204")["id"]
    headers = {"X-CSRF-Token": client.headers["X-CSRF-Token"]}
    schema = schemathesis.openapi.from_dict(client.read("/openapi.json"))
    operations = [each.ok() for each in schema.get_all_operations()]
    assert len(operations) > 70

    def try_out(operation):
        modes = (operation.as_strategy(generation_mode=m) for m in schemathesis.GenerationMode)

        @settings(max_examples=EXAMPLES, phases=[Phase.generate])
        @given(st.one_of(*modes), st.booleans())
        def answered(case, existing):
            if isinstance(case.body, dict):
                case.body.pop("output_addresses", None)  # so the node may contact no address
            if existing and case.path_parameters and operation.method != "delete":
                case.path_parameters |= {k: real[k] for k in real.keys() & case.path_parameters}
            if case.headers:
                case.headers.pop("Authorization", None)
            answer = case.call(
                base_url=node.url,
                headers=headers,
                cookies=dict(client.cookies),
                proxies={"http": ""},
                timeout=60,
            )
            assert answer.status_code != 401 or operation.path == "/api/session"
            assert b'"code": "csrf"' not in answer.content
            case.validate_response(answer, checks=CHECKS)

        answered()

    with node.connect():  # a feed, without which /readyz rightly says 503
        for operation in operations:
            if operation.definition.raw["operationId"] not in LEFT_OUT:
                try_out(operation)
    assert "Traceback" not in node.log()
