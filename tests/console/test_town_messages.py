"""The life of a town's message, on a fake clock and with no database."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Profile
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.town_message import MessageStatus, TownMessage, Waiver
from noroshi.store.records import Actor, Change, Snapshot
from noroshi.store.refusals import Refusal
from tests.store.stores import SUZU, WAJIMA, add_officers, approving, content, submitting


class Town:
    def __init__(self):
        self.snapshot, self.now = Snapshot(), 1e9
        self.do("(test)", add_officers)

    def do(self, name, decide):
        change = Change(self.snapshot, Actor(name), "node", self.now)
        result = decide(change)
        self.snapshot = self.snapshot.with_rows(change.rows)
        return result

    def refusal(self, name, decide):
        with pytest.raises(Refusal) as refused:
            self.do(name, decide)
        return refused.value.code

    def status(self, number="m"):
        return messages.status_of(self.snapshot, self.snapshot.get(TownMessage, number), self.now)

    def on_air(self):
        return [o for o in messages.orders(self.snapshot, self.now) if not o.stopped]


@pytest.fixture
def town():
    town = Town()
    town.do("aoki", submitting("m"))
    return town


def editing(text, version=1, **more):
    return lambda change: messages.edit(change, "m", version, content(text, **more))


def stopping(change):
    return messages.stop(change, "m")


def test_hawaii_2018_one_person_cannot_send_a_live_message(town):
    assert town.refusal("aoki", approving("m")) == "second_person"
    assert town.refusal("doi", approving("m")) == "not_found"
    assert town.refusal("baba", approving("m", word="")) == "confirmation"
    assert not town.on_air()
    town.do("baba", approving("m", word=" ｌｉｖｅ "))
    assert [order.text for order in town.on_air()] == ["m"]


def test_hawaii_2018_a_drill_and_a_live_message_never_pass_for_each_other(town):
    town.do("aoki", submitting("d", drill=True))
    assert town.refusal("baba", approving("d", word="本番")) == "is_a_drill"
    assert town.refusal("aoki", editing("m", drill=True)) == "drill_is_fixed"
    town.do("baba", approving("d", word=""))
    assert [order.drill for order in town.on_air()] == [True]


def test_an_edit_voids_what_the_approver_read(town):
    town.do("aoki", editing("changed"))
    assert town.refusal("baba", approving("m", 1)) == "edited"
    assert town.refusal("baba", approving("m", 2)) == "wrong_status"
    town.do("aoki", lambda change: messages.submit(change, "m", 2))
    assert town.refusal("baba", approving("m", 1)) == "edited"
    town.do("baba", approving("m", 2))
    assert town.refusal("aoki", editing("again", 2)) == "wrong_status"


def test_whoever_edited_it_is_no_second_person(town):
    town.do("baba", editing("changed"))
    town.do("aoki", lambda change: messages.submit(change, "m", 2))
    assert town.refusal("baba", approving("m", 2)) == "second_person"


def test_a_waiver_lets_one_person_send_and_says_so(town):
    town.do("(test)", lambda c: c.put(Waiver(municipality=WAJIMA, reason="1", by="x", at=c.now)))
    assert town.refusal("aoki", approving("m", word="")) == "confirmation"
    assert town.do("aoki", approving("m")).approval.alone


def test_a_message_that_waited_an_hour_must_be_submitted_again(town):
    town.now += 3601
    assert town.status() is MessageStatus.LAPSED
    assert town.refusal("baba", approving("m")) == "wrong_status"
    town.do("aoki", lambda change: messages.submit(change, "m", 1))
    assert town.do("baba", approving("m")).approval


def test_the_last_moment_check_refuses_a_submitter_who_has_since_been_moved(town):
    moved = Profile(role="officer", municipalities=(SUZU,))
    town.do("(test)", lambda change: accounts.set_profile(change, "aoki", moved))
    assert town.refusal("baba", approving("m")) == "submitter_gone"


def test_an_order_carries_its_length_for_a_node_whose_clock_is_slow(town):
    town.do("baba", approving("m"))
    assert [order.duration_s for order in town.on_air()] == [300]


def test_the_same_text_twice_rings_once(town):
    town.do("aoki", submitting("twin", "m"))
    town.do("baba", approving("m"))
    assert town.refusal("baba", approving("twin")) == "already_on_air"


def test_a_stop_that_raced_with_the_approval_wins(town):
    offline = Change(town.snapshot, Actor("aoki"), "other node", town.now)
    stopping(offline)
    town.do("baba", approving("m"))
    town.snapshot = town.snapshot.with_rows(offline.rows)
    assert town.status() is MessageStatus.STOPPED
    assert not town.on_air()


def test_a_serial_is_not_used_again_while_phones_remember_it(town):
    town.do("aoki", editing("m"))
    long = content("long").model_copy(update={"duration_s": 3600})
    town.do("aoki", lambda change: messages.edit(change, "m", 2, long))
    town.do("aoki", lambda change: messages.submit(change, "m", 3))
    first = town.do("baba", approving("m", 3)).approval.serial
    town.now += 4096
    town.do("aoki", submitting("n"))
    assert town.do("baba", approving("n")).approval.serial != first


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["aoki", "baba", "chiba", "doi"]),
            st.sampled_from(["edit", "submit", "reject", "approve", "approve", "stop", "wait"]),
        ),
        max_size=10,
    )
)
def test_whatever_is_tried_nothing_is_on_air_without_a_second_person_or_after_a_stop(steps):
    town = Town()
    town.do("aoki", submitting("m"))
    writers, approver, stopped = {"aoki"}, None, False
    for name, move in steps:
        version = town.snapshot.get(TownMessage, "m").version
        town.now += 200 * (move == "wait")
        decide = {
            "edit": editing(name, version),
            "submit": lambda c, v=version: messages.submit(c, "m", v),
            "reject": lambda c, v=version: messages.reject(c, "m", v, ""),
            "approve": approving("m", version),
            "stop": stopping,
        }.get(move, lambda change: None)
        before = town.status()
        try:
            town.do(name, decide)
        except Refusal:
            assert move != "stop" or name == "doi"
            continue
        assert town.status() is messages.MOVES[before].get(move, before)
        writers |= {name} if move == "edit" else set()
        approver = approver or (name if move == "approve" else None)
        stopped |= move == "stop"
        if town.on_air():
            assert not stopped
            assert approver not in (None, "doi", *writers)
