"""Every page, on a node that has had an earthquake and a tsunami warning."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import DESKTOP, PHONE, choose
from tests.browser.lab_node import observations, running_lab
from tests.browser.test_words import STATIC, words
from tests.support import needs_chromium
from tests.web.clients import submit

pytestmark = needs_chromium

# JMA's guideline on colours.
MAJOR_TSUNAMI, SIX_UPPER = "rgb(200, 0, 255)", "rgb(165, 0, 33)"

UNNAMED_CONTROLS = """[...document.querySelectorAll("a, button, input, select, textarea, .surface")]
    .filter((e) => e.checkVisibility())
    .filter((e) => !(e.ariaLabel || e.labels?.length || e.matches("a, button") && e.textContent))
    .map((e) => e.outerHTML)"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    # The warning stays on the air however long the tests take, so that each sees the same node.
    with running_lab(
        tmp_path_factory.mktemp("shaken"), seismometers=True, earthquake_s=3600
    ) as lab:
        lab.fail_station_in("39202")
        origin = lab.earthquake(seconds_ago=85)
        lab.shake(origin.timestamp() + 25)
        lab.send(observations(origin))
        lab.event = f"{origin:%Y%m%d%H%M%S}"
        yield lab


@pytest.mark.parametrize(("locale", "viewport"), [("en", DESKTOP), ("ja", PHONE)], ids=["en", "ja"])
def test_every_page_loads_cleanly_fits_and_names_its_controls(tab, lab, people, locale, viewport):
    person = people.person("administrator", "39201")
    message = submit(person, "A draft.", "39201")["id"]
    values = {
        "history": 2,
        "replay": 2,
        "broadcasts": person.read("/api/broadcasts")[0]["key"],
        "messages": message,
        "sites": "kochi",
        "quakes": lab.event,
        "records": person.read("/api/records")[0]["id"],
    }
    routes = re.findall(r'^  \["([a-z/*]+)", "', (STATIC / "js/router.js").read_text("utf-8"), re.M)
    # A drill's record and an order have tests of their own, on nodes where one can be made.
    routes = [route for route in routes if not route.startswith(("drills/*", "orders/*"))]
    assert len(routes) > 20
    keys = re.compile("|".join(re.escape(key) for key in words() if "." in key))
    console = tab(person, locale=locale, viewport=viewport)
    for route in routes:
        page = console.open(re.sub(r"(\w+)/\*", lambda m: f"{m[1]}/{values[m[1]]}", route))
        assert page.locator("h1:visible").count() == 1, route
        assert page.get_by_role("alert").all_text_contents() == [], route
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), route
        assert page.evaluate(UNNAMED_CONTROLS) == [], route
        text = page.inner_text("body")
        assert not re.search(r"undefined|NaN|\[object|\{\w+\}", text), route
        assert not keys.search(text), route
    assert console.refusals == []


def test_the_warning_and_the_failed_cells_are_told_in_words(tab, people):
    page = tab(people.person("viewer")).open("now")
    expect(page.locator(".status-banner strong")).to_have_text("Major tsunami warning")
    expect(page.locator(".status-banner")).to_have_css("background-color", MAJOR_TSUNAMI)
    expect(page.locator(".coasts tbody").first).to_contain_text("Major tsunami warningKochi")
    expect(page.locator("main")).to_contain_text("cells have failedMuroto City")
    expect(page.get_by_role("region", name="Health")).to_contain_text("Generated cells")
    expect(page.get_by_role("button", name="Stop")).to_have_count(0)
    page.locator(".status-banner .badge", has_text="cells have failed").click()
    expect(page).to_have_url(re.compile("#/cells$"))


def test_the_servers_reasons_and_refusals_are_in_the_readers_language(tab, people):
    operator = people.person("operator")
    english, japanese = tab(operator), tab(operator, locale="ja")
    expect(english.open("history").locator("main")).to_contain_text("3 regions newly warned")
    expect(japanese.open("history").locator("main")).to_contain_text("3区域に新たに警報が出ました")
    for address in ("history", "history/2", "now", "shaking", "sites/kochi"):
        causes = japanese.open(address).locator(".cause").all_text_contents()
        assert [each for each in causes if re.search("[a-z]+ [a-z]+", each)] == [], address
    expect(english.open("sites/x").get_by_role("alert")).to_contain_text("There is no site 'x'")
    expect(japanese.open("sites/x").get_by_role("alert")).to_have_text(
        "拠点「x」が見つかりません。"
    )


def test_a_coastal_sites_display_tells_people_to_leave(tab, people):
    display = tab(people.person("operator"), locale="ja").display("site=kochi")
    expect(display.locator("main")).to_have_text("大津波警報今すぐ高台や避難ビルへ逃げてください")


def test_a_telegram_leads_to_its_timeline_and_the_history_is_exported(tab, lab, people):
    page = tab(people.person("viewer")).open("history")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert len(rows) == len(lab.node.history())
    choose(page, "Show", "Decision: Broadcast")
    expect(page.locator("tbody tr")).to_have_count(4)
    page.get_by_role("link", name="Ground motion forecast").last.click()
    expect(page.get_by_role("region", name="Decision")).to_contain_text("Eastern Kochi")
    steps = page.get_by_role("region", name="Timeline").locator("strong")
    expect(steps).to_contain_text(["Telegram received", "Sent to", "Accepted by"])


def test_what_was_measured_stands_beside_what_was_predicted(tab, people):
    page = tab(people.person("operator")).open("shaking")
    quakes = page.get_by_role("region", name="Earthquakes")
    expect(quakes.get_by_role("columnheader")).to_contain_text(["kansai", "shikoku"])
    expect(quakes.locator(".shindo").first).to_have_css("background-color", SIX_UPPER)
    expect(page.get_by_role("region", name="Records")).to_contain_text("四国沖 M8.1")
    quakes.get_by_role("link", name="四国沖 M8.1").click()
    expect(page.get_by_role("region", name="JMA's observations")).to_contain_text("6+Eastern Kochi")
    cells = page.get_by_role("row", name="高知 lab").get_by_role("cell")
    expect(cells.nth(1)).to_have_text(re.compile(r"Intensity \S+ \d\.\d"))
    expect(cells.nth(2)).to_contain_text("6− 5.7")
    cells.get_by_role("link").click()
    expect(page.get_by_role("img", name=re.compile(r"peak [\d.]+ (gal|cm)"))).to_have_count(6)


def test_a_sites_report_prints_on_one_page(tab, lab, people):
    page = tab(people.person("operator"), locale="ja").open(f"quakes/{lab.event}/sites/kochi")
    expect(page.locator("table").nth(0).locator("tbody tr")).to_have_count(3)
    expect(page.locator("table").nth(1)).to_contain_text("announce")
    expect(page.locator("table").nth(2)).to_contain_text("高知 lab")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1
