"""Towns' messages and CAP, through a real node to the lab's phones."""

import pytest
from lxml import etree

from noroshi.places.gazetteer import Places
from noroshi.reports.cap.read import read_cap
from tests.support import SHARED, needs_shared, wait_until
from tests.web.clients import (
    approve,
    cap,
    geocode,
    keys_in_force,
    phone_texts,
    ring,
    submit,
    wait_for_stop,
)

WAJIMA, SUZU, NANAO = "17204", "17205", "17202"
TAKAYAMA, HIDA, GERO, MATSUMOTO, NAGANO = "21203", "21217", "21220", "20202", "20201"
TOWNS = Places.built_in().municipalities


def officers(people, town):
    return people.person("officer", town), people.person("officer", town)


def post_cap(client, document):
    return client.ok("POST", "/api/cap", content=document)


def test_an_officer_drafts_another_approves_and_only_that_towns_phone_shows_it(people):
    first, second = officers(people, WAJIMA)
    text = "<b>避難指示</b> & 今すぐ高台へ"
    form = {"text": text, "drill": False, "municipalities": ["輪島市"]}
    preview = first.ok("POST", "/api/messages/preview", form)
    assert (preview["shown"], preview["pages"], preview["second_person"]) == (text, 1, True)
    assert preview["people"] == TOWNS[WAJIMA].population

    message = submit(first, text, WAJIMA)
    assert "approve" not in message["moves"]
    assert "approve" in second.read(f"/api/messages/{message['id']}")["moves"]
    assert phone_texts(first, WAJIMA) == []
    sent = approve(second, message)
    assert approve(second, message)["approval"] == sent["approval"]
    assert [note["code"] for note in message["phone_notes"]] == ["phones.missed"]
    again = first.ok("POST", "/api/messages/preview", form)["phone_notes"]
    assert [note["code"] for note in again] == ["phones.missed", "phones.same_text"]

    def confirmed():
        answer = first.get(f"/api/broadcasts/{sent['key']}").json()
        cells = (answer.get("delivery") or {}).get("cells", {})
        return cells.get("confirmed") == preview["cells"] and answer

    broadcast = wait_until(confirmed, "every cell's confirmation")
    assert {"order", "sent", "accepted"} <= {event["kind"] for event in broadcast["timeline"]}
    assert broadcast["serial"] & 0xFFF == sent["approval"]["serial"]
    assert wait_until(lambda: phone_texts(first, WAJIMA)) == [text]
    assert phone_texts(first, "17201") == []
    assert set(first.read("/api/cells", key=sent["key"])["municipalities"][WAJIMA]) == {"confirmed"}

    assert first.ok("POST", f"/api/messages/{sent['id']}/stop")["status"] == "stopped"
    wait_for_stop(first, sent)


def test_hawaii_2018_the_correction_is_one_step_away(people):
    first, second = officers(people, NANAO)
    wrong = approve(second, submit(first, "ミサイル", NANAO))
    wait_until(lambda: phone_texts(first, NANAO))
    correction = first.ok("POST", f"/api/messages/{wrong['id']}/correct", {})
    assert first.ok("POST", f"/api/messages/{wrong['id']}/correct", {})["id"] == correction["id"]
    wait_for_stop(first, wrong)
    first.ok("POST", f"/api/messages/{correction['id']}/stop")  # withdrawn by mistake
    approve(second, first.ok("POST", f"/api/messages/{wrong['id']}/correct", {}))
    wait_until(lambda: len(phone_texts(first, NANAO)) == 2, "the correction")
    assert all(word in phone_texts(first, NANAO)[1] for word in ("訂正", "CORRECTION", "七尾市"))


def test_a_drill_is_marked_and_goes_under_the_identifier_that_phones_drop(people):
    first, second = officers(people, "16201")
    sent = approve(second, submit(first, "避難指示", "16201", drill=True))
    wait_until(lambda: sent["key"] in keys_in_force(first))
    (message,) = (m for m in first.read("/api/in-force")["messages"] if m["key"] == sent["key"])
    assert (message["identifier"], message["text"][:4]) == (0x1103, "【訓練】")
    assert phone_texts(first, "16201") == []


def test_a_repeated_request_makes_one_message(people):
    officer = people.person("officer", SUZU)
    form = {"text": "避難", "drill": False, "municipalities": [SUZU], "submit": True}
    key = {"Idempotency-Key": "press-1"}
    made = [officer.ok("POST", "/api/messages", form, headers=key)["id"] for _ in range(2)]
    assert made[0] == made[1]
    other = form | {"text": "別"}
    assert officer.refused("POST", "/api/messages", other, headers=key) == (409, "key_reused")


@pytest.mark.parametrize(
    ("change", "status", "code", "place"),
    [
        ({"municipalities": [SUZU, WAJIMA]}, 403, "not_your_area", "municipalities"),
        ({"municipalities": ["99999"]}, 422, "unknown_municipality", "municipalities"),
        ({"municipalities": []}, 422, "no_area", ""),
        ({"text": "避難\r\n𠮷田地区"}, 422, "unencodable", "line 2, character 1"),
        ({"text": "避難\n𠮷", "drill": True}, 422, "unencodable", "line 2, character 1"),
        ({"text": "あ" * 616}, 422, "too_long", "line 1, character 616"),
        ({"text": "至急\n今すぐ［地区］から"}, 422, "blank", "line 2, character 4"),
        ({"text": " \n"}, 422, "empty", ""),
        ({"drill": "no"}, 422, "invalid", "drill"),
        ({"dril": True}, 422, "invalid", "dril"),
    ],
)
def test_what_cannot_be_sent_is_refused_with_its_place(people, change, status, code, place):
    form = {"text": "避難", "drill": False, "municipalities": [SUZU]} | change
    answer = people.person("officer", SUZU).post("/api/messages", json=form)
    assert (answer.status_code, answer.json()["code"], answer.json()["place"]) == (
        status,
        code,
        place,
    )


def test_a_drawing_rings_part_of_a_town_and_is_clipped_to_it(people):
    officer, town = people.person("officer", MATSUMOTO), TOWNS[MATSUMOTO]

    def form(**area):
        return {"text": "避難", "drill": False, **area}

    def preview(**area):
        return officer.ok("POST", "/api/messages/preview", form(**area))

    whole = preview(municipalities=[MATSUMOTO])
    part = preview(polygons=[ring(town.lat, town.lon, 0.01, 8)])
    assert 0 < part["cells"] < whole["cells"]
    assert 0 < part["people"] < whole["people"]
    assert not part["clipped"]
    vast = preview(circles=[(town.lat, town.lon, 300)])
    assert (vast["clipped"], vast["municipalities"]) == (True, [MATSUMOTO])
    assert vast["cells"] <= whole["cells"]
    square = ring(town.lat, town.lon, 0.01, 4)
    assert preview(polygons=[[square[n] for n in (0, 2, 1, 3)]])["cells"]
    star = form(polygons=[(ring(town.lat, town.lon, 0.01, 501)[:-1] * 200)[::200]])
    assert officer.refused("POST", "/api/messages/preview", star) == (422, "tangled")
    elsewhere = form(polygons=[ring(TOWNS[NAGANO].lat, TOWNS[NAGANO].lon, 0.02, 8)])
    assert officer.refused("POST", "/api/messages/preview", elsewhere) == (403, "not_your_area")


def test_another_town_can_neither_read_a_draft_nor_stop_what_was_sent(people):
    (first, second), neighbour = officers(people, "18201"), people.person("officer", "18202")
    message = submit(first, "避難", "18201")
    path = f"/api/messages/{message['id']}"
    assert neighbour.refused("GET", path) == (404, "not_found")
    assert message["id"] not in [each["id"] for each in neighbour.read("/api/messages")]
    approve(second, message)
    assert neighbour.refused("POST", f"{path}/stop") == (403, "not_your_area")
    assert people.person("operator").ok("POST", f"{path}/stop")["status"] == "stopped"


def test_a_small_town_sends_alone_and_that_is_on_the_record(people):
    officer, administrator = people.person("officer", "21604"), people.person("administrator")
    administrator.ok("PUT", "/api/waivers/白川村", {"reason": "one officer at night"})
    sent = approve(officer, submit(officer, "避難", "21604"))
    (grant,) = administrator.read("/api/audit", subject="21604")
    assert (grant["actor"], grant["details"]) == (
        administrator.name,
        {"reason": "one officer at night"},
    )
    assert administrator.read("/api/audit", subject=sent["key"])[0]["details"]["alone"] is True
    administrator.ok("DELETE", "/api/waivers/21604")
    assert submit(officer, "次", "21604")["second_person"]


def test_cap_composer_a_polygon_of_6208_points_goes_through_approval(people):
    first, second = officers(people, TAKAYAMA)
    points = ring(TOWNS[TAKAYAMA].lat, TOWNS[TAKAYAMA].lon, 0.05, 6208)
    area = f"<polygon>{' '.join(f'{lat:.7f},{lon:.7f}' for lat, lon in points)}</polygon>"
    system = people.program(first, "draft")
    receipt = post_cap(system, cap("big", area))
    (message,) = receipt["messages"]
    assert (receipt["outcome"], message["status"]) == ("submitted", "pending")
    assert post_cap(system, cap("big", area))["outcome"] == "repeat"
    assert "approve" not in first.read(f"/api/messages/{message['id']}")["moves"]
    approve(second, message)
    wait_until(lambda: message["key"] in keys_in_force(first))
    assert first.read("/api/cells", key=message["key"])["total"] == message["cells"]


def test_gov_uk_a_cap_cancel_or_update_never_goes_out_as_a_new_alert(people):
    first, second = officers(people, HIDA)
    area = geocode(HIDA)
    orphan = cap("orphan", area, kind="Update", refers=["unknown"])
    assert first.refused("POST", "/api/cap", content=orphan) == (404, "not_found")
    original = approve(second, post_cap(first, cap("a", area))["messages"][0])
    wait_until(lambda: phone_texts(first, HIDA))

    assert post_cap(first, cap("b", area, kind="Update", refers=["a"]))["outcome"] == "unchanged"
    (update,) = post_cap(first, cap("c", area, kind="Update", text="範囲拡大", refers=["b"]))[
        "messages"
    ]
    assert original["key"] in keys_in_force(first)
    approve(second, update)
    wait_for_stop(first, original)
    wait_until(lambda: len(phone_texts(first, HIDA)) == 2, "the update")

    cancel = cap("d", area, kind="Cancel", text="解除", refers=["a"])
    assert people.person("officer", GERO).refused("POST", "/api/cap", content=cancel)[0] == 404
    assert post_cap(first, cancel.replace(b"Actual", b"Exercise"))["outcome"] == "recorded"
    assert update["key"] in keys_in_force(first)
    assert post_cap(first, cancel)["outcome"] == "stopped"
    wait_for_stop(first, update)
    assert phone_texts(first, HIDA) == ["避難指示", "範囲拡大"]


def test_cap_that_is_not_actual_and_public_makes_no_message(people):
    officer = people.person("officer", GERO)
    documents = [cap(s, geocode(GERO), status=s) for s in ("Exercise", "Test", "Draft", "System")]
    documents.append(cap("private", geocode(GERO)).replace(b"Public", b"Restricted"))
    assert {post_cap(officer, each)["outcome"] for each in documents} == {"recorded"}
    assert officer.read("/api/messages", mine=True) == []
    foreign = cap("x", geocode(GERO).replace("JIS X 0402", "SAME"))
    assert officer.refused("POST", "/api/cap", content=foreign) == (422, "no_area")
    assert officer.refused("POST", "/api/cap", content=cap("y", geocode(HIDA)))[0] == 403


@needs_shared
def test_other_countries_alerts_are_refused_with_a_reason(people):
    officer = people.person("officer", GERO)
    files = sorted((SHARED / "cap").iterdir())
    assert len(files) >= 9
    for file in files:
        status, _ = officer.refused("POST", "/api/cap", content=file.read_bytes())
        assert 400 <= status < 500, file.name


@needs_shared
def test_the_feed_passes_the_schema_and_tells_of_a_stop(people):
    (first, second), town = officers(people, "19201"), TOWNS["19201"]
    sent = approve(second, submit(first, "<避難> & 退避", circles=[(town.lat, town.lon, 3)]))
    wait_until(lambda: sent["key"] in keys_in_force(first))
    first.ok("POST", f"/api/messages/{sent['id']}/stop")
    wait_for_stop(first, sent)
    public = people.stranger()
    wait_until(lambda: public.get(f"/cap/alerts/{sent['key']}.cancel.xml").is_success)

    schema = etree.XMLSchema(file=str(SHARED / "schemas" / "CAP-v1.2.xsd"))
    alerts = {}
    for link in etree.fromstring(public.get("/cap/feed.atom").content).iterfind("{*}entry/{*}link"):
        document = public.get(link.get("href")).content
        schema.assertValid(etree.fromstring(document))
        alerts[read_cap(document).identifier] = read_cap(document)
    (info,) = alerts[sent["key"]].infos
    assert info.description == "<避難> & 退避"
    assert info.areas[0].polygons
    assert [r.identifier for r in alerts[f"{sent['key']}.cancel"].references] == [sent["key"]]
