"""The rule form's triggers, and what it says of a site's standard actions."""

from playwright.sync_api import expect

from tests.browser.chromium import choose, enter, press
from tests.support import needs_chromium
from tests.web.clients import unique

pytestmark = needs_chromium


def test_each_trigger_is_saved_and_comes_back_unchanged(tab, people):
    manager = people.person("site_manager", organisation=unique("works"))
    site = {"id": unique("plant"), "lat": 35.0, "lon": 137.0}
    manager.ok("POST", "/api/sites", site)
    page = tab(manager).open("rules")
    dialog = page.get_by_role("dialog")

    def stored():
        (view,) = [each for each in manager.read("/api/rules")["rules"] if not each["configured"]]
        return view

    def saves_as(keys):
        press(page, "Save")
        expect(dialog).to_have_count(0)
        assert keys.items() <= stored()["rule"].items()
        expect(page.locator("main")).to_contain_text(stored()["en"])
        press(page, "Edit")

    press(page, "Add a rule")
    enter(page, "Name", "stop")
    expect(dialog).to_contain_text("does not stop the standard actions")
    dialog.locator("[data-key=device]").check()
    expect(dialog).to_contain_text("both standard actions stop")
    enter(page, "Probability of that or more (%, optional)", "７")
    saves_as({"intensity": "5-", "probability": 0.07, "outputs": ["device"]})
    expect(page.get_by_label("Probability of that")).to_have_value("7")

    choose(page, "Trigger", "Long-period class, as forecast")
    choose(page, "At or above", "Class 2")
    saves_as({"long_period": 2, "intensity": None, "probability": None})

    choose(page, "Trigger", "JMA warns the site's region")
    saves_as({"warned": True, "long_period": None})

    choose(page, "Trigger", "Intensity observed by JMA")
    saves_as({"observed": "5-", "warned": None})

    choose(page, "Trigger", "Measured intensity, as a figure")
    enter(page, "At or above this figure", "4")
    saves_as({"measured": "4.0", "observed": None})
    saves_as({"measured": "4.0"})  # and not class 4, once it has been through the form again
