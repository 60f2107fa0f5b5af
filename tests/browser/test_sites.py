"""A safety manager's sites, and their displays."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import choose, enter, press
from tests.browser.proxy import proxy_to
from tests.support import needs_chromium, wait_until
from tests.web.clients import submit, unique

pytestmark = needs_chromium

MARKUP = '<img src=x onerror="alert(1)"><b>"&amp;'

# A headless browser has no desktop and no ears, so what it is asked to do is noted instead.
NOTE_NOISES = """
window.noted = { notifications: [], notes: 0 };
window.Notification = class {
  static permission = "granted";
  constructor(title, { body }) { noted.notifications.push(`${title}: ${body}`); }
};
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { noted.notes++; start.call(this, at); };
"""


@pytest.fixture
def manager(people):
    return people.person("site_manager", organisation=unique("works"))


def add_site(manager, name, lat=35.0, lon=137.0, **more):
    site = {"id": unique("plant"), "name": name, "lat": lat, "lon": lon}
    return manager.ok("POST", "/api/sites", site | more)["id"]


def test_a_drill_counts_down_on_a_display_opened_by_its_link(tab, manager):
    site = add_site(manager, "Press shop", groups=["east"], arv400=2.5)
    add_site(manager, "Warehouse", 35.2, 137.2, groups=["east"])
    console = tab(manager)
    page = console.open(f"sites/{site}")
    press(page, "Make a display link")
    link = page.get_by_role("dialog").get_by_role("textbox").input_value()

    kiosk = tab()
    kiosk.context.add_init_script(NOTE_NOISES)
    display = kiosk.display(link.partition("#")[2])
    expect(display.locator("main")).to_contain_text("No warning")
    assert "token" not in display.url
    press(display, "Sound is off: turn it on")
    expect(display.get_by_role("button", name="Sound is on")).to_be_visible()

    console.open("drills")
    enter(page, "Magnitude", "９")
    # The far corner, from which the S wave takes longer than the slowest machine.
    page.get_by_role("application").click(position={"x": 20, "y": 400})
    expect(page.get_by_role("button", name="Start the drill")).to_be_visible()
    predicted = page.get_by_role("row", name="Press shop").locator(".shindo").text_content()
    press(page, "Start the drill")
    press(page.get_by_role("dialog"), "Start the drill")

    expect(display.locator("main h2")).to_have_text("DRILL: Earthquake early warning")
    expect(display.locator(".level .huge")).to_have_text(predicted.removeprefix("Intensity "))
    timer = display.get_by_role("timer")
    first = int(timer.text_content()[:-1])
    wait_until(lambda: int(timer.text_content()[:-1]) < first, "the countdown to fall")
    expect(display.locator("aside li")).to_have_text(re.compile(r"Warehouse.*\d+ s"))
    noted = display.evaluate("noted")
    (notification,) = noted["notifications"]
    assert notification.startswith(f"DRILL: Earthquake early warning — Press shop: {predicted}")
    assert noted["notes"] > 0

    press(page, "Stop the drill")
    expect(display.locator("main h2")).to_have_text("The drill is over")


def test_a_line_that_dies_silently_is_shown_and_recovered_from(tab, lab, manager):
    site = add_site(manager, "Office")
    with proxy_to(lab.node.http_port) as proxy:
        console = tab(manager, proxy.url).open("sites")
        display = tab(manager, proxy.url).display(f"site={site}")
        expect(display.locator("main")).to_contain_text("No warning")
        expect(console.locator(".status-banner")).not_to_contain_text("Connecting")

        proxy.dead = True
        add_site(manager, "Added meanwhile")
        expect(display.locator("main")).to_contain_text("This display cannot warn you now.")
        expect(display).to_have_title("Connection lost — Office")
        expect(console.locator(".status-banner strong")).to_have_text("Connection lost")

        proxy.restore()
        expect(display.locator("main")).to_contain_text("No warning")
        expect(console.locator(".status-banner")).not_to_contain_text("Connection lost")
        expect(console.get_by_role("link", name="Added meanwhile")).to_be_visible()


def test_a_display_whose_token_is_revoked_says_so(tab, people, manager):
    token = people.program(manager, "display", site=add_site(manager, "Gate")).token
    display = tab().display(f"token={token['secret']}")
    expect(display.locator("main")).to_contain_text("No warning")
    page = tab(manager).open("account")
    press(page, "Revoke")
    press(page.get_by_role("dialog"), "Revoke")
    expect(display.locator("main")).to_contain_text("This display is not logged in")


def test_the_display_of_a_site_past_its_last_day_does_not_look_calm(tab, manager):
    site = add_site(manager, "Bridge works")
    display = tab(manager).display(f"site={site}")
    expect(display.locator("main")).to_contain_text("No warning")
    expect(display.locator("h1 .badge")).to_have_text("Lab")
    ended = manager.read(f"/api/sites/{site}")["site"] | {"ends": "2020-03-31"}
    manager.ok("PUT", f"/api/sites/{site}", ended)
    expect(display.locator("main")).to_contain_text("This site has ended")


def test_markup_in_a_name_stays_text(tab, people):
    owner = unique("works")
    manager = people.person("site_manager", organisation=owner, full_name=MARKUP)
    site = add_site(manager, MARKUP, id=f"{MARKUP}#?%", groups=[MARKUP])
    rule = {"name": MARKUP, "intensity": "4", "outputs": [MARKUP]}
    manager.ok("PUT", f"/api/rules/{MARKUP}", rule)
    message = submit(people.person("officer", "39208"), MARKUP, "39208")
    console = tab(people.person("administrator"))

    def stays_text(page):
        expect(page.get_by_text(MARKUP).filter(visible=True).first).to_be_visible()
        expect(page.locator("img[src=x], main b")).to_have_count(0)

    for address in ("rules", "accounts", "audit", "messages", f"messages/{message['id']}", "sites"):
        stays_text(console.open(address))
    row = console.page.get_by_role("row", name=MARKUP)
    address = row.get_by_role("link", name="Open the display").get_attribute("href")
    row.get_by_role("link", name=MARKUP).click()
    expect(console.page.get_by_role("definition").first).to_have_text(site)
    stays_text(console.display(address.partition("#")[2]))


def test_a_building_site_is_added_in_one_step_and_edited_without_loss(tab, manager):
    page = tab(manager).open("sites")
    press(page, "Add a building site")
    enter(page, "Name", "Bridge works")
    enter(page, "Latitude", "３３．５")
    enter(page, "Longitude", "east")
    enter(page, "Last day", "2099-03-31")
    press(page, "Save")
    expect(page.get_by_label("Longitude")).to_be_focused()
    enter(page, "Longitude", "133.57")
    press(page, "Save")
    expect(page.locator("h1")).to_have_text("Bridge works")
    (site,) = manager.read("/api/sites")["sites"]
    assert (site["lat"], site["lon"], site["ends"]) == (33.5, 133.57, "2099-03-31")

    site |= {"arv700": 1.5, "tsunami_regions": [], "jma_drills": True, "groups": ["a", "b"]}
    manager.ok("PUT", f"/api/sites/{site['id']}", site)
    expect(page.locator("main")).to_contain_text("ARV700 1.5")
    press(page, "Edit")
    enter(page, "Name", "Bridge")
    press(page, "Save")
    expect(page.locator("h1")).to_have_text("Bridge")
    assert manager.read("/api/sites")["sites"] == [site | {"name": "Bridge"}]


def test_a_table_saved_by_excel_is_imported_and_a_bad_row_is_named(tab, manager):
    page, name = tab(manager).open("sites"), unique("row")

    def bring(latitude):
        table = f"id,name,lat,lon\r\n{name},髙松工場,{latitude},134.05\r\n".encode("cp932")
        file = {"name": "拠点.csv", "mimeType": "text/csv", "buffer": table}
        page.get_by_label("CSV or Excel file").set_input_files(file)

    press(page, "Import")
    bring("north")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("(line|row) 2"))
    bring("34.34")
    press(page.get_by_role("dialog"), "Import")
    expect(page.get_by_role("link", name="髙松工場")).to_be_visible()


def test_an_output_and_its_rule_are_set_up_and_tested(tab, manager):
    posts = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    site = add_site(manager, "Paint shop")
    page = tab(manager).open(f"sites/{site}")
    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        press(page, "Add an output")
        enter(page, "Name", "valve")
        choose(page, "Kind", "Webhook")
        enter(page, "URL", f"http://127.0.0.1:{server.server_port}/")
        enter(page, "Signing key", "a key for this test")
        press(page, "Save")
        press(page, "Test")
        press(page.get_by_role("dialog"), "Test")
        expect(page.locator("main")).to_contain_text("valve — Confirmed by the device")
        server.shutdown()
    assert site in json.dumps(posts)

    press(page, "Add a rule")
    enter(page, "Name", "close")
    choose(page, "At or above", "Intensity 5+")
    enter(page, "Seconds that the action needs (optional)", "8")
    page.get_by_role("checkbox", name="valve").check()
    press(page, "Save")
    rules = page.get_by_role("region", name="Rules")
    expect(rules).to_contain_text("8 s before the S wave")
    (made,) = [each["rule"] for each in manager.read("/api/rules")["rules"]]
    assert (made["intensity"], made["sites"], made["outputs"]) == ("5+", [site], ["valve"])

    press(rules, "Edit")
    choose(page, "Trigger", "Measured intensity")
    press(page, "Save")
    expect(rules).not_to_contain_text("8 s before the S wave")
    changed = {"intensity": None, "needs_seconds": None, "measured": "5-"}
    assert manager.read("/api/rules")["rules"][0]["rule"] == made | changed


def test_an_alarm_that_cannot_fire_is_shown_in_the_readers_language(tab, people, manager):
    site = add_site(manager, "大川工場", 33.206, 130.384)
    rule = {"name": "<b>避難", "sites": [site], "tsunami": "warning", "outputs": ["device"]}
    manager.ok("PUT", "/api/rules/<b>避難", rule)
    english, japanese = tab(manager), tab(manager, locale="ja-JP")
    for address in ("now", "rules", f"sites/{site}"):
        expect(english.open(address).locator(".findings")).to_contain_text(
            f"rule '<b>避難': it never fires at site '{site}', which has no tsunami region"
        )
        expect(japanese.open(address).locator(".findings")).to_contain_text("津波予報区がない")
    expect(english.page.locator(".status-banner")).to_contain_text("Some alarms cannot sound")
    operator = tab(people.person("operator")).open("now")
    expect(operator.get_by_text(f"never fires at site '{site}'")).to_have_count(1)

    page = english.open("sites")
    press(page, "Import")
    table = f"id,lat,lon,gruop\n{unique('plant')},35,137,east\n".encode()
    file = {"name": "sites.csv", "mimeType": "text/csv", "buffer": table}
    page.locator("input[type=file]").set_input_files(file)
    press(page.get_by_role("dialog"), "Import")
    expect(page.locator(".toast")).to_contain_text("did you mean 'group'?")

    english.open(f"sites/{site}")
    manager.ok("DELETE", "/api/rules/<b>避難")
    expect(page.locator(".findings", has_text="never fires")).to_have_count(0)
