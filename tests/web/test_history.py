"""History, the audit log and a message's cells: searched, paged and exported."""

import csv
from datetime import date, datetime, timedelta

import numpy as np

from noroshi.console.log_search import LogSearch
from noroshi.journal.packed_cells import pack_cells, unpack_cells
from noroshi.reports.model import JST
from tests.support import SHARED, needs_shared, wait_until
from tests.web.clients import approve, submit, unique, wait_for_stop


def send(people, town, text, **author):
    officer = people.person("officer", town, **author)
    return officer, approve(people.person("officer", town), submit(officer, text, town))


def found(client, **query):
    rows = client.read("/api/history", **query)["rows"]
    return [row["message"]["id"] for row in rows if row["message"]]


def rows_of(answer):
    assert answer.content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(answer.content.decode("utf-8-sig").splitlines()))


def test_a_day_is_japans():
    search = LogSearch(date(2024, 1, 1), date(2024, 1, 1))
    # 15:00 UTC on 31 December 2023, and on 1 January 2024.
    assert (search.since, search.until) == (1704034800, 1704121200)


def test_history_is_searched_by_day_words_place_and_person_and_hides_drafts(people):
    word = unique("ＡＢ")
    officer, message = send(people, "45205", f"{word} 避難", full_name="防災 太郎")
    submit(officer, f"{word} 下書き", "45205")
    operator, viewer, only = people.person("operator"), people.person("viewer"), [message["id"]]
    day = datetime.fromtimestamp(message["approval"]["at"], JST).date()
    assert found(viewer, text=f"ab{word[2:]} 宮崎県小林", **{"from": day, "to": day}) == only
    assert found(operator, text=word) == found(operator, person="防災太郎") == only
    assert found(viewer, person=officer.name.upper(), text=word) == only
    assert found(viewer, person="防災太郎") == []  # a stranger does not learn full names
    assert found(viewer, text=f"{word} 輪島") == found(viewer, text=word, kind="telegram") == []
    assert found(viewer, text=word, to=day - timedelta(1)) == []
    assert found(viewer, text=word, **{"from": day + timedelta(1)}) == []
    assert viewer.refused("GET", "/api/history?before=x") == (422, "invalid")
    officer.ok("POST", f"/api/messages/{message['id']}/stop")


def test_pages_of_history_give_every_row_once(people, node):
    viewer = people.person("viewer")
    for town in ("45206", "45207"):
        node.send(b"not a telegram")
        officer, message = send(people, town, "避難")
        officer.ok("POST", f"/api/messages/{message['id']}/stop")
    whole = [row["at"] for row in viewer.read("/api/history", limit=1000)["rows"]]
    paged, page = [], {"next": "_"}
    while page["next"]:
        page = viewer.read("/api/history", limit=1, before=page["next"])
        paged += [row["at"] for row in page["rows"]]
    assert len(whole) >= 4
    assert paged == whole == sorted(whole, reverse=True)
    assert len(rows_of(viewer.get("/api/history.csv"))) == len(whole)


def test_the_audit_log_is_searched_and_exported_with_no_formula(people):
    manager, site = people.person("site_manager", organisation=unique("firm")), unique("=1+")
    manager.ok("POST", "/api/sites", {"id": site, "name": "倉庫", "lat": 35, "lon": 137})
    operator, query = people.person("operator"), {"person": manager.name, "text": f"倉庫 {site}"}
    assert [each["action"] for each in operator.read("/api/audit", **query)] == ["site.put"]
    assert operator.read("/api/audit", to="2024-01-01", **query) == []
    (row,) = rows_of(operator.get("/api/audit.csv", params=query))
    assert (row["actor"], row["subject"]) == (manager.name, f"'{site}")


def test_a_messages_failed_cells_are_still_named_after_it_has_ended(people):
    operator, town = people.person("operator"), "45208"
    officer, message = send(people, town, "避難")
    address = f"/api/broadcasts/{message['key']}"
    wait_until(lambda: operator.get(f"{address}/unconfirmed").json().get("total") == 0)
    (phone,) = operator.read("/api/lab/phones", municipality=town)["phones"]
    operator.ok("PUT", f"/api/lab/stations/{phone['station']}", {"failed": True})
    wait_until(lambda: operator.read(f"{address}/unconfirmed")["total"])
    live = operator.read(f"{address}/unconfirmed")
    assert {(cell["station"], cell["state"]) for cell in live["cells"]} == {
        (phone["station"], "failed")
    }
    # 西都市 had 28,610 people in the census of 2020.
    assert 0 < live["people_by_municipality"][town]["unreached"] <= 28_610
    assert officer.read(f"{address}/unconfirmed") == live | {"cells": []}

    officer.ok("POST", f"/api/messages/{message['id']}/stop")
    wait_for_stop(operator, message)
    operator.ok("PUT", f"/api/lab/stations/{phone['station']}", {"failed": False})
    wait_until(lambda: operator.get(f"{address}/unconfirmed").json() == live)
    assert len(rows_of(operator.get(f"{address}/unconfirmed.csv"))) == live["total"]
    assert operator.refused("POST", f"{address}/retry") == (404, "not_found")


def test_packed_cells_come_back_without_the_confirmed_ones():
    identity = np.array([7, 9, 2**40, 2**60 + 1, 2**60 + 5], np.uint64)
    cells, states = unpack_cells(pack_cells(identity, np.array([5, 6, 255, 0, 4], np.uint8)))
    assert (cells.tolist(), states.tolist()) == ([9, 2**60 + 1, 2**60 + 5], [6, 0, 4])


def test_a_lab_node_that_nobody_has_connected_to_has_no_fault(people):
    parts = people.person("operator").read("/api/status")["parts"]
    assert [part["level"] for part in parts if part["kind"] == "feed"] == ["ok"]


@needs_shared
def test_what_a_free_feed_said_is_marked_unofficial(people, node):
    node.send((SHARED / "feeds/p2pquake/556_specification_example.json").read_bytes())
    viewer = people.person("viewer")
    (row,) = viewer.read("/api/history", kind="telegram", text="p2pquake-556")["rows"]
    assert row["telegram"]["unofficial"]
    answer = viewer.get("/api/history.csv", params={"text": "p2pquake-556", "language": "ja"})
    assert [each["区分"] for each in rows_of(answer)] == ["非公式"]
