"""Replies are described in OpenAPI, and their sentences come with a code and in Japanese."""

import pytest

from noroshi.console.replies import worded
from noroshi.web.app import make_app
from tests.support import wait_until
from tests.web.clients import approve, submit


@pytest.fixture(scope="module")
def described():
    return make_app(None).openapi()


def test_every_json_reply_has_a_named_schema(described):
    for path, operations in described["paths"].items():
        for operation in operations.values():
            for status, reply in operation["responses"].items():
                content = reply.get("content", {}).get("application/json")
                if content and operation["operationId"] != "reset_peer":  # it answers null
                    schema = content["schema"].get("items", content["schema"])
                    assert "$ref" in schema.get("anyOf", [schema])[0], (path, status)


def test_a_messages_status_keeps_its_released_schema(described):
    assert described["components"]["schemas"]["Status"] == {
        "type": "string",
        "title": "Status",
        "enum": ["draft", "pending", "lapsed", "approved", "ended", "stopped", "withdrawn"],
    }


def test_a_refusal_keeps_its_english_and_gains_its_japanese(people):
    refusal = people.person("viewer").get("/api/sites/nowhere").json()
    assert (
        refusal.items()
        >= {
            "code": "not_found",
            "detail": "there is no site 'nowhere'",
            "place": "",
            "detail_code": "console.no_such_site",
            "detail_values": {"name": "nowhere"},
            "detail_ja": "拠点「nowhere」が見つかりません。",
        }.items()
    )


def test_a_place_in_an_officers_text_is_in_both_languages(people):
    form = {"text": "避難\n至急［地区］", "drill": True, "municipalities": ["47201"]}
    refusal = people.person("officer", "47201").post("/api/messages/preview", json=form).json()
    assert (refusal["place"], refusal["place_ja"]) == ("line 2, character 3", "2行目、3文字目")


def test_what_an_earlier_release_stored_stands_in_english():
    shown = worded({"reason": "lifted", "problems": ["a", "b"], "cells": 3})
    assert (shown["reason_code"], shown["reason_ja"]) == ("text.quoted", "lifted")
    assert (shown["problems_ja"], shown["cells"]) == (["a", "b"], 3)


def test_events_are_chosen_by_kind_before_the_limit(people):
    writer, approver = (people.person("officer", "47382") for _ in range(2))
    message = approve(approver, submit(writer, "訓練", "47382", drill=True))

    def first(kind):
        page = writer.read("/api/events", about=message["key"], kind=kind, limit=1)
        return [event["kind"] for event in page["events"]]

    wait_until(lambda: first("accepted"), "the peer's answer")
    assert (first("accepted"), first("sent"), first("unheard_of")) == (["accepted"], ["sent"], [])
    writer.ok("POST", f"/api/messages/{message['id']}/stop")
