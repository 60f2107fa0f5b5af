"""Things that happen in the wrong order only by bad luck, made to happen on purpose."""

import re

from playwright.sync_api import expect

from tests.browser.chromium import enter, press
from tests.support import needs_chromium, wait_until

pytestmark = needs_chromium

OLD, NEW = "a long way to high ground", "a short way to the roof"


class LateAnswer:
    """The node has ended the page's session, as asked, and its answer is still on the way."""

    def __init__(self, page, person, button, address):
        self.refused_streams, ended, held = [], [], []
        expect(page.locator(".clock")).to_contain_text("JST")  # so its stream is open
        page.route(address, lambda r: r.fallback() if r.request.method == "GET" else held.append(r))
        press(page, button)
        wait_until(lambda: page.title() and held, "the request")
        for event in ("requestfinished", "requestfailed"):
            page.on(event, lambda request: "/api/stream" in request.url and ended.append(request))
        page.on("response", self._note)
        # The browser's own client would take the new cookie at once.
        self._route, request = held[0], held[0].request
        self._answer = person.request(request.method, request.url, json=request.post_data_json)
        assert self._answer.is_success
        wait_until(lambda: page.title() and ended, "the old session's stream to end")
        with page.expect_response(lambda r: "/api/session" in r.url and not r.ok) as refusal:
            page.evaluate("""async () => {
                const { get } = await import("./js/api.js");
                window.overtaken = get("session").then((found) => found.name, (no) => no.code);
            }""")
        refusal.value.finished()

    def _note(self, response):
        if "/api/stream" in response.url and not response.ok:
            self.refused_streams.append(response)

    def arrive(self):
        headers = {"Set-Cookie": self._answer.headers["set-cookie"]}
        self._route.fulfill(
            status=self._answer.status_code, headers=headers, body=self._answer.content
        )


def test_a_new_password_whose_answer_is_late_does_not_end_the_session(tab, people):
    person = people.person("viewer", password=OLD)
    page = tab(person).open("account")
    enter(page, "Current password", OLD)
    enter(page, "New password", NEW)
    enter(page, "New password, again", NEW)
    answer = LateAnswer(page, person, "Set the password", "**/api/session/password")
    with page.expect_response(lambda response: "/api/stream" in response.url and response.ok):
        answer.arrive()
    expect(page).to_have_url(re.compile("#/now$"))
    assert page.evaluate("overtaken") == person.name
    expect(page.get_by_role("link", name=person.name)).to_be_visible()
    assert answer.refused_streams == []


def test_logging_out_offers_no_form_that_is_about_to_be_wiped(tab, people):
    person = people.person("viewer")
    page = tab(person).open("account")
    answer = LateAnswer(page, person, "Log out", "**/api/session")
    assert page.locator("h1").text_content() == person.name
    answer.arrive()
    expect(page.locator("h1")).to_have_text("Log in")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_button_that_is_redrawn_while_it_is_held_down_is_still_pressed(tab, people):
    console = tab(people.person("viewer"))
    console.context.clock.install()
    page = console.open("account")
    page.evaluate("""async () => {
        const { fill, h } = await import("./js/dom.js");
        const place = h("div");
        document.body.prepend(place); // where nothing else moves it
        const onclick = () => window.presses++;
        window.presses = 0;
        window.redraw = (news) => void fill(place, h("button", { onclick }, "Stop"), h("p", news));
        redraw("Old news");
    }""")
    button = page.get_by_role("button", name="Stop")
    button.hover()
    button.focus()
    page.clock.pause_at(page.evaluate("Date.now() / 1000") + 3600)  # so no press lasts too long
    for count, (hand, keys) in enumerate([(page.mouse, []), (page.keyboard, [" "])], 1):
        hand.down(*keys)
        page.evaluate(f"redraw('News {count}')")
        hand.up(*keys)
        assert page.evaluate("presses") == count
        page.clock.run_for(1)
        expect(page.get_by_text(f"News {count}")).to_be_visible()


def test_a_map_whose_outlines_did_not_come_asks_for_them_again(tab, people):
    console = tab(people.person("viewer"))
    console.page.route("**/api/map/municipalities", lambda route: route.abort(), times=1)
    with console.page.expect_event("requestfailed"):
        page = console.open("now")
    expect(page.locator(".map .credit")).not_to_be_empty()
    expect(page.locator(".map").get_by_role("alert")).to_have_count(0)
