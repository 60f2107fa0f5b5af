"""Which alerts a display shows, and in what order, as the page's own module decides."""

import pytest

from tests.browser.chromium import Tab
from tests.support import needs_chromium

pytestmark = needs_chromium

NOW = 1000

ASK = """async ([frame, now, shown]) => {
    const { currentAlerts } = await import("./js/display/alerts.js");
    const { urgent } = currentAlerts(frame, now, "3", new Set(shown));
    return urgent.map((m) => `${m.kind} ${m.event ?? m.level}`);
}"""


def quake(event, level, arrives_in=10, *, drill=False, cancel=False, age=1):
    arrival = None if arrives_in is None else NOW + arrives_in
    facts = {"issued": NOW - age, "arrival": arrival, "drill": drill, "cancel": cancel}
    return {"event": event, "class": level, **facts}


def alarm(event, hazard):
    return {"event": event, "hazard": hazard, "class": "5-", "drill": False}


CASES = {
    "a distant quake is not urgent": ({"forecasts": [quake("a", "2")]}, []),
    "unless a rule of the site's fires": (
        {"forecasts": [quake("a", "2")], "alarms": [alarm("a", "quake")]},
        ["quake a"],
    ),
    "the stronger of two comes first": (
        {"forecasts": [quake("a", "5-"), quake("b", "5+", 30)]},
        ["quake b", "quake a"],
    ),
    "a real quake hides a stronger drill": (
        {"forecasts": [quake("drill", "7", drill=True), quake("a", "3")]},
        ["quake a"],
    ),
    "a quake with no arrival time is shown": ({"forecasts": [quake("a", "6+", None)]}, ["quake a"]),
    "a quake long past is not": ({"forecasts": [quake("a", "6+", -100, age=90)]}, []),
    "a coming quake ranks above a tsunami": (
        {"forecasts": [quake("a", "6+")], "tsunami": {"610": 4}},
        ["quake a", "tsunami 4"],
    ),
    "the tsunami ranks first after the shaking": (
        {"forecasts": [quake("a", "6+", -30)], "tsunami": {"610": 4}},
        ["tsunami 4", "quake a"],
    ),
    "a tsunami drill is shown with no output at the site": (
        {"tsunami_drills": [{"event": "d", "level": 3, "until": NOW + 9}]},
        ["tsunami d"],
    ),
    "the end of one drill is not announced during the next": (
        {
            "tsunami_drills": [{"event": "d", "level": 3, "until": NOW + 9}],
            "forecasts": [quake("over", "7", drill=True, cancel=True)],
        },
        ["tsunami d"],
    ),
    "a real advisory hides a tsunami drill": (
        {"tsunami_drills": [{"event": "d", "level": 4, "until": NOW + 9}], "tsunami": {"610": 2}},
        ["tsunami 2"],
    ),
    "a slight change of sea level is no alarm": ({"tsunami": {"610": 1}}, []),
    "measured shaking needs no report": ({"alarms": [alarm("m", "shaking")]}, ["shaking m"]),
    "a cancel is not set over a tsunami warning": (
        {"forecasts": [quake("seen", "7", cancel=True)], "tsunami": {"610": 4}},
        ["tsunami 4"],
    ),
    "nor over another quake's countdown": (
        {"forecasts": [quake("seen", "7", cancel=True), quake("a", "5-")]},
        ["quake a"],
    ),
    "only what was shown has its cancel shown": (
        {"forecasts": [quake("seen", "7", cancel=True), quake("unseen", "1", cancel=True)]},
        ["cancel seen"],
    ),
}


@pytest.fixture(scope="module")
def page(browser, lab):
    return Tab(browser, lab.url).display("")


@pytest.mark.parametrize("name", CASES)
def test_the_most_urgent_alert_comes_first(page, name):
    frame, expected = CASES[name]
    frame = {"forecasts": [], "alarms": [], "tsunami": {}} | frame
    assert page.evaluate(ASK, [frame, NOW, ["seen/false", "over/true"]]) == expected


def test_taking_back_a_lift_is_not_called_the_end_of_the_order(page):
    names = page.evaluate("""async () => {
        const { actionName } = await import("./js/parts/town-message.js");
        return [true, false].map((stands) => actionName({ action: "retract", stands }));
    }""")
    assert names == ["Stands as before the mistake", "Retracted"]


def test_confirmed_cells_that_another_message_has_taken_are_counted(page):
    notices = page.evaluate("""async () => {
        const { deliverySummary } = await import("./js/parts/delivery.js");
        const delivery = { cells: { confirmed: 12, accepted: 0 }, total: 12, on_air: 9 };
        return [true, false].map((inForce) =>
            deliverySummary(delivery, null, inForce).querySelector(".notice")?.textContent ?? "");
    }""")
    assert "not on the air now in 3 of them" in notices[0]
    assert notices[1] == ""
