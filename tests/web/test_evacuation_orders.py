"""Districts, saved areas and evacuation orders, through a real node."""

import itertools

import pytest

from tests import made_up_districts as made_up
from tests.support import wait_until
from tests.web.clients import approve, keys_in_force, submit, wait_for_stop

_TOWNS = iter(["46203", "46206", "46208", "46210", "46214", "46216", "46217", "46218", "46219"])
FLOOD = {"action": "issue", "hazard": "flood", "level": 3}


class TownHall:
    def __init__(self, people):
        self.code = next(_TOWNS)
        self.author, self.second = (people.person("officer", self.code) for _ in range(2))
        self.author.ok("POST", "/api/district-imports", content=made_up.districts_zip(self.code))

    def codes(self, *names):
        return [made_up.code(self.code, name) for name in names]

    def ask(self, order, *names, **more):
        return submit(self.author, None, order=order, districts=self.codes(*names), **more)

    def send(self, *given, **more):
        return approve(self.second, self.ask(*given, **more))

    def correct(self, message, **form):
        return self.author.ok("POST", f"/api/messages/{message['id']}/correct", form)

    def standing(self):
        return [(o["level"], o["places"]) for o in self.author.read("/api/orders", mine=True)]


@pytest.fixture
def hall(people):
    return TownHall(people)


def step(action, issued, **more):
    return {"action": action, "order": issued["id"], **more}


def test_an_order_stands_from_its_approval_through_each_step_to_its_lift(hall):
    asked = hall.ask(FLOOD, "本町")
    assert hall.standing() == []
    issued = approve(hall.second, asked)
    assert hall.standing() == [(3, ["本町"])]
    wait_until(lambda: issued["key"] in keys_in_force(hall.author))

    widened = hall.send(step("widen", issued), "栄町")
    wait_for_stop(hall.author, issued)
    raised = hall.send(step("raise", issued, level=4))
    assert hall.standing() == [(4, ["本町", "栄町"])]
    assert (raised["people"], raised["order"]["tone"]) == (1500, "order-4")
    painted = hall.author.read("/api/town-areas")["messages"]
    (area,) = [each for each in painted if each["municipalities"] == [hall.code]]
    assert (area["id"], area["whole"], len(area["rings"])) == (raised["id"], [], 1)

    in_part = hall.send(step("lift", issued, parts=[f"district:{hall.codes('本町')[0]}"]))
    assert "栄町では、引き続き発令中です。" in in_part["text"]
    assert (in_part["people"], hall.standing()) == (800, [(4, ["栄町"])])
    hall.author.ok("DELETE", f"/api/district-imports/{hall.code}")
    lifted = hall.send(step("lift", issued))
    assert lifted["text"].startswith("避難指示の解除\n栄町の避難指示（洪水）を解除しました。")
    assert hall.standing() == []
    assert widened["text"].startswith("警戒レベル3 高齢者等避難\n")
    steps = hall.author.read(f"/api/orders/{issued['id']}")["steps"]
    assert [each["action"] for each in steps] == ["issue", "widen", "raise", "lift", "lift"]


def test_no_ready_text_breaks_the_carriers_rules(hall):
    hazards = ["flood", "landslide", "storm_surge", "eruption", "fire"]
    for hazard, level in [("tsunami", 4), *itertools.product(hazards, (3, 4, 5))]:
        order = {"action": "issue", "hazard": hazard, "level": level}
        form = {"drill": False, "districts": hall.codes(*made_up.NAMES), "order": order}
        preview = hall.author.ok("POST", "/api/messages/preview", form)
        assert [n for n in preview["rule_notes"] + preview["order_notes"] if not n["minor"]] == []
    form["text"] = "警戒レベル5 緊急安全確保\n対象：本町 ほか27地区"
    (note,) = hall.author.ok("POST", "/api/messages/preview", form)["order_notes"]
    assert "27地区の名前が省かれ" in note["text_ja"]


def test_a_step_written_for_an_order_that_has_since_changed_cannot_be_approved(hall):
    issued = hall.send(FLOOD, "本町")
    lift, twin = hall.ask(step("lift", issued)), hall.ask(FLOOD, "本町", english=True)
    assert twin["outdated"]
    hall.send(step("raise", issued, level=5))
    address = f"/api/messages/{lift['id']}"
    assert "approve" not in hall.second.read(address)["moves"]
    consent = {"version": 1, "confirmation": "本番"}
    assert hall.second.refused("POST", f"{address}/approve", consent) == (409, "order_changed")
    assert hall.standing() == [(5, ["本町"])]


def test_a_retraction_undoes_the_step_and_a_rewording_does_not(hall):
    issued = hall.send(FLOOD, "本町")
    reworded = approve(hall.second, hall.correct(issued, text="避難所は中学校です。"))
    assert reworded["text"].startswith("【訂正】\n避難所は中学校です。（")
    assert hall.standing() == [(3, ["本町"])]
    (linked,) = hall.author.read(f"/api/messages/{issued['id']}")["replaced_by"]
    assert linked == {"id": reworded["id"], "status": "approved", "correction": True}

    retraction = hall.correct(hall.send(step("lift", issued)))
    assert "本町には、警戒レベル3 高齢者等避難（洪水）を発令中です。" in retraction["text"]
    assert hall.standing() == []
    assert [note for note in retraction["rule_notes"] if not note["minor"]] == []
    approve(hall.second, retraction)
    approve(hall.second, hall.correct(hall.send(FLOOD | {"level": 4}, "奥谷")))
    assert hall.standing() == [(3, ["本町"])]


def test_the_approver_is_told_of_failed_cells_and_of_the_message_that_will_give_way(hall, people):
    def notes(message):
        return [
            n["text_ja"] for n in hall.second.read(f"/api/messages/{message['id']}")["air_notes"]
        ]

    operator, asked = people.person("operator"), hall.ask({**FLOOD, "level": 4}, "本町")
    assert notes(asked) == []
    first = hall.send({"action": "issue", "hazard": "tsunami"}, "本町")
    wait_until(lambda: first["key"] in keys_in_force(hall.author))
    (displaces,) = wait_until(lambda: notes(asked))
    assert displaces.startswith(f"{first['cells']}セルで「避難指示（津波）」を配信中です。")
    lift = hall.ask(step("lift", first))
    assert notes(lift) == []

    stations = {cell["station"] for cell in operator.read("/api/cells", key=first["key"])["cells"]}
    for failed in (True, False):
        for station in stations:
            operator.ok("PUT", f"/api/lab/stations/{station}", {"failed": failed})
        wait_until(lambda failed=failed: ("すべて故障中" in "".join(notes(lift))) == failed)


def test_an_exercise_is_labelled_and_never_touches_a_real_order(hall):
    real = hall.send(FLOOD, "本町")
    exercise = hall.send(FLOOD, "本町", exercise=True)
    assert exercise["text"].startswith("【訓練】これは訓練です\n警戒レベル3")
    assert hall.correct(exercise)["text"].startswith("【訓練】これは訓練です\n【訂正】")
    for mode in ({"drill": True}, {"drill": False, "exercise": True}):
        form = {"order": step("lift", real), **mode}
        assert hall.author.refused("POST", "/api/messages", form) == (409, "drill_is_fixed")
    overlapping = hall.ask(FLOOD | {"level": 4}, "本町", "栄町")
    assert [note["code"] for note in overlapping["order_notes"]] == ["evacuation.overlaps"]
    assert hall.ask(FLOOD, "栄町")["order_notes"] == []


def test_no_officer_uses_or_changes_another_towns_districts_areas_or_orders(hall, people):
    other = people.person("officer", "46201")
    form = {"name": "川沿い", "districts": hall.codes("本町")}
    area = hall.author.ok("POST", "/api/areas", form)["id"]
    assert hall.author.refused("POST", "/api/areas", form) == (409, "exists")
    issued = approve(hall.second, submit(hall.author, None, order=FLOOD, areas=[area]))
    for asked in (
        {"districts": form["districts"]},
        {"areas": [area]},
        {"order": step("lift", issued)},
    ):
        message = {"text": "避難", "drill": False, **asked}
        assert other.refused("POST", "/api/messages", message) == (403, "not_your_area")
    assert other.read("/api/areas") == []
    assert other.refused("DELETE", f"/api/areas/{area}")[0] == 404
    assert other.refused("DELETE", f"/api/district-imports/{hall.code}")[0] == 404
    zipped, zone = made_up.districts_zip(hall.code), made_up.inundation_zone(hall.code)
    assert other.refused("POST", "/api/district-imports", content=zipped)[0] == 422
    assert other.refused("POST", "/api/area-files?name=x", content=zone)[0] == 422

    hall.author.ok("DELETE", f"/api/areas/{area}")
    assert hall.ask(step("lift", issued))["places"] == ["川沿い"]
