"""Getting in, and what each role is offered."""

import re
from datetime import datetime

from playwright.sync_api import expect

from noroshi.reports.model import JST
from tests.browser.chromium import choose, enter, press
from tests.support import needs_chromium
from tests.web.clients import unique

pytestmark = needs_chromium

PASSWORD = "a long way to high ground"


def test_a_new_officer_gets_in_by_a_link_that_works_once(tab, people):
    name = unique("newcomer")
    page = tab(people.person("administrator")).open("accounts")
    press(page, "Add an account")
    enter(page, "User name", name)
    choose(page, "Role", "Town officer")
    page.get_by_role("searchbox").fill("土佐清水")
    page.get_by_role("checkbox", name="Tosashimizu").check()
    press(page, "Save")
    link = page.get_by_label(f"One-time link for {name}").input_value()

    page = tab().page
    page.goto(link)
    enter(page, "New password", PASSWORD)
    assert "link=" not in page.url
    expect(page.get_by_role("region", name="Account")).to_contain_text("Tosashimizu City")
    enter(page, "New password, again", PASSWORD)
    press(page, "Set the password")
    expect(page).to_have_url(re.compile("#/now$"))
    menu = page.get_by_role("navigation", name="Main menu").get_by_role("link")
    expect(menu).to_have_text(["Now", "Messages", "Shaking", "History", "Lab"])
    press(page, "Log out")
    expect(page.locator("h1")).to_have_text("Log in")

    page.goto(link)
    expect(page.get_by_role("alert")).to_contain_text("This link has been used")
    enter(page, "User name", name.upper())
    enter(page, "Password", "not the password")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").last).to_contain_text("The name or the password is wrong")
    enter(page, "Password", PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name=name)).to_be_visible()


def test_a_disabled_account_is_shown_the_door_at_once(tab, people):
    viewer = people.person("viewer")
    watching = tab(viewer).open("messages")
    expect(watching.get_by_role("link", name="New LIVE message")).to_have_count(0)
    page = tab(people.person("administrator")).open("accounts")
    press(page.get_by_role("row").filter(has=page.get_by_text(viewer.name, exact=True)), "Edit")
    page.get_by_label("Disable this account").check()
    press(page, "Save")
    expect(watching.get_by_role("alert")).to_contain_text("Your session has ended.")


def test_an_administrators_grants_are_on_the_record(tab, people):
    administrator, name = people.person("administrator"), unique("works")
    console = tab(administrator)
    page = console.open("organisations")
    press(page, "Add an organisation")
    enter(page, "ID", name)
    enter(page, "Addresses allowed for outputs", "192.0.2.0/24\n192.0.2.7:502")
    press(page, "Save")
    expect(page.get_by_role("row", name=name)).to_contain_text("192.0.2.0/24, 192.0.2.7:502")

    console.open("waivers")
    press(page, "Waive the second person")
    page.get_by_role("searchbox").fill("aogashima")
    page.get_by_role("checkbox", name="Aogashima").check()
    enter(page, "Reason", "One officer on the island")
    press(page.get_by_role("dialog"), "Waive the second person")
    expect(page.get_by_role("row", name="Aogashima")).to_contain_text(administrator.name)

    console.open("account")
    press(page, "Make a token")
    enter(page, "What it is for", "monitor")
    press(page.get_by_role("dialog"), "Make a token")
    secret = page.get_by_label("monitor", exact=True).input_value()
    program = people.stranger(headers={"Authorization": f"Bearer {secret}"})
    assert program.read("/api/session")["scopes"] == ["view"]

    console.open("audit")
    for action in ("Saved an organisation", "Waived the second person", "Made a token"):
        expect(page.get_by_role("row", name=action).first).to_contain_text(administrator.name)


def test_the_clock_is_the_servers_in_japan_whatever_the_browsers_says(tab, people):
    console = tab(people.person("viewer"))
    console.context.add_init_script("Date.now = () => 12_345_678")
    before = datetime.now(JST)
    clock = console.open("messages").locator(".clock")
    expect(clock).to_contain_text("JST")
    assert clock.text_content()[:2] in {f"{before:%H}", f"{datetime.now(JST):%H}"}
