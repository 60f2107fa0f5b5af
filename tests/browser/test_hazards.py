"""The hazard on Now, the display, the quake page and a replay, on a node that has tiles."""

import json
import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from noroshi.lab.telegrams.retell import p2pquake_message
from noroshi.reports.read import read_report
from tests.browser.chromium import press
from tests.browser.lab_node import running_lab
from tests.browser.recorded import BUNGO, CANCELLED, NOTO, TOHOKU, recorded, until_now
from tests.browser.tile_server import png, tile_server, write_mbtiles
from tests.support import needs_chromium, needs_shared, wait_until
from tests.web.clients import approve, ring, submit

pytestmark = [needs_chromium, needs_shared]

PHONE = {"width": 390, "height": 844}

# The colours of the canvases of one of the map's panes: the share of each, and those under a box.
PIXELS = """(pane, box) => {
    const canvas = document.querySelector(`.leaflet-${pane}-pane canvas`);
    const at = canvas.getBoundingClientRect();
    const [x, y, w, h] = box ? [box.x - at.x, box.y - at.y, box.width, box.height]
                             : [0, 0, at.width, at.height];
    const { data } = canvas.getContext("2d").getImageData(x, y, w, h);
    const counts = {};
    for (let n = 0; n < data.length; n += 4) {
        if (data[n + 3] < 255) continue;
        const colour = `${data[n]} ${data[n + 1]} ${data[n + 2]}`;
        counts[colour] = (counts[colour] ?? 0) + 1;
    }
    return counts;
}"""
MAJOR, WARNING, ADVISORY = "200 0 255", "255 40 0", "250 245 0"


def pixels(page, pane, box=None):
    return page.evaluate(f"(given) => ({PIXELS})(...given)", [pane, box])


@pytest.fixture(scope="module")
def tiles():
    with tile_server() as server:
        yield server


@pytest.fixture(scope="module")
def lab(tmp_path_factory, tiles):
    """Noto's first two warnings and Tohoku's first half hour stand on it, in that order."""
    folder = tmp_path_factory.mktemp("hazards")
    world = [(5, x, y, png(255, 200, 200)) for x in range(24, 32) for y in range(16, 24)]
    write_mbtiles(folder / "zones.mbtiles", world, "<b>県の想定</b>")
    web = f'tiles = "{tiles.url}/{{z}}/{{x}}/{{y}}.png"\nhazard_tiles = "zones.mbtiles"'
    with running_lab(folder, web=web + '\ntiles_credit = "試験用の地図"') as lab:
        lab.send(*until_now(recorded(NOTO)[:2], ago=timedelta(minutes=25)))
        lab.send(*until_now(recorded(TOHOKU, "32-*")[:-1]))
        yield lab


@pytest.fixture
def japanese(tab, people, tiles):
    def open_tab(**options):
        opened = tab(people.person("operator"), locale="ja", **options)
        opened.tile_servers.append(tiles.url)
        return opened

    return open_tab


def test_now_gives_each_coasts_height_and_says_why_a_rise_did_not_ring(japanese):
    console = japanese(viewport=PHONE)
    page = console.open("now")
    coasts = page.get_by_role("region", name="発表中の津波警報等")
    expect(coasts.get_by_role("row", name="岩手県")).to_have_text("岩手県10m超到達を確認観測中")
    expect(coasts.locator(".notice")).to_contain_text(re.compile("再び鳴らしていません.*茨城県"))
    expect(page.get_by_role("region", name="津波の観測")).to_contain_text("大船渡")
    expect(page.locator(".by-class li").first).to_have_text("震度 7宮城県北部")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert console.axe() == []


def test_in_a_replay_of_noto_each_name_points_at_its_own_coast_and_hides_none(japanese):
    console = japanese(viewport=PHONE)
    page = console.open("replay/1")
    expect(page.locator(".coasts").first).to_contain_text("石川県能登3m")
    press(page, "次の電文")
    expect(page.locator(".coasts .level").first).to_have_text("大津波警報")
    expect(page.locator(".notice")).to_contain_text("再び鳴らしていません石川県能登")
    expect(page.locator(".tag[data-coast='360']")).to_have_text("石川県能登 5m")
    console.run_deferred()
    colours = {"tsunami-major": MAJOR, "tsunami-warning": WARNING, "tsunami-advisory": ADVISORY}
    for tag in page.locator(".tag[data-coast]").all():
        assert not pixels(page, "lines", tag.bounding_box()).keys() & colours.values()
        pin = page.locator(f".pin:has(.leader[data-coast='{tag.get_attribute('data-coast')}'])")
        at = pin.evaluate("(pin) => pin.getBoundingClientRect().toJSON()")
        around = {"x": at["x"] - 3, "y": at["y"] - 3, "width": 7, "height": 7}
        assert colours[tag.get_attribute("data-tone")] in pixels(page, "lines", around)
    assert console.axe() == []


def test_a_display_with_only_its_own_token_shows_its_coast_and_then_the_fronts(tab, lab, people):
    made = {"label": "wall", "scopes": ["display"], "site": "kochi"}
    secret = people.person("operator").ok("POST", "/api/tokens", made)["secret"]
    wall = tab(locale="ja")
    wall.tile_servers.append("http://127.0.0.1:")
    # No tile from the node's file is ever answered.
    held = []
    wall.page.route("**/map/tiles/hazard/**", lambda route: held.append(route))
    page = wall.display(f"token={secret}")
    expect(page.locator(".coast")).to_contain_text(re.compile(r"高知県予想の高さ1m.*あと約7\d分"))
    expect(page.locator(".gauges")).to_contain_text("岩手県 大船渡 観測中")
    wait_until(lambda: page.wait_for_timeout(50) or held, "a tile to be asked for")
    assert wall.axe() == []

    lab.send(*until_now(recorded(BUNGO, "77_01_0[1-9]*")))
    expect(page.locator("main h2")).to_have_text("緊急地震速報")
    expect(page.locator("main")).to_contain_text(re.compile(r"震度5弱以上の確率 \S+%"))
    expect(page.locator(".legend")).to_contain_text("予想震度")

    def width(wave):
        return page.evaluate(f"document.querySelector('.{wave}-wave')?.getBBox().width ?? 0")

    first = wait_until(lambda: width("s"), "the S front")
    wait_until(lambda: width("p") > width("s") > first, "the fronts to move")
    # The rest wait their turn, which leaves the browser's other connections free.
    expect(page.locator(".tiles-hazard img[src]")).to_have_count(2)
    expect(page.locator(".tiles-hazard img:not([src])").first).to_be_attached()
    assert wall.axe() == []


def test_tiles_are_credited_and_the_outlines_stand_when_they_fail(japanese, tiles):
    console = japanese()
    page = console.open("sites/kochi")
    for layer in ("base", "hazard"):
        expect(page.locator(f".tiles-{layer} .leaflet-tile-loaded").first).to_be_attached()
    expect(page.locator(".credit")).to_contain_text("試験用の地図県の想定")
    page.get_by_label("津波浸水想定").uncheck()
    tiles.status = 500
    try:
        press(page, "拡大")
        expect(page.get_by_text("境界線だけを表示しています")).to_be_visible()
    finally:
        tiles.status = 200
    assert pixels(console.run_deferred(), "land")["251 251 248"] > 10_000


def test_a_cancelled_quake_shows_no_observation(japanese, lab, people):
    lab.send(*until_now(recorded(CANCELLED)))
    quakes = people.person("viewer").read("/api/quakes")
    (event,) = [quake["event"] for quake in quakes if quake["cancelled"]]
    console = japanese()
    page = console.open(f"quakes/{event}")
    observed = page.get_by_role("region", name="観測された揺れ")
    expect(observed).to_contain_text("観測は届いていません")
    expect(observed.get_by_role("application")).to_have_count(0)
    expect(page.get_by_role("region", name="取り消された予想")).to_be_visible()
    assert console.axe() == []


def test_what_only_a_free_feed_told_is_marked_unofficial(japanese, lab):
    (body,) = until_now(recorded("issued/misc-quake-info", "20210217*VXSE53*"))
    lab.send(json.dumps(p2pquake_message(read_report(body))).encode())
    page = japanese().open("now")
    card = page.locator(".card", has=page.get_by_role("heading", name="非公式"))
    card.get_by_role("link", name="地震の詳細").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("非公式")


def test_part_of_a_town_is_not_painted_as_all_of_it(japanese, people):
    author, approver = (people.person("officer", "20202") for _ in range(2))  # Matsumoto
    approve(approver, submit(author, "避難してください。", polygons=[ring(36.23, 137.97, 0.02, 8)]))
    page = japanese().open("now")
    expect(page.locator("main")).to_contain_text("松本市の一部")
    drawn = page.evaluate(
        """async () => {
        const { deliveryLayers } = await import("./js/map/delivery-layers.js");
        const [air, towns] = await Promise.all(
            ["in-force", "town-areas"].map(async (route) => (await fetch(`api/${route}`)).json()));
        const messages = air.messages.filter(({ subject }) => subject === "town")
            .map((message) => ({ ...message, area: towns.messages[0] }));
        const { delivery } = deliveryLayers({ messages, orders: [] }, [], new Map());
        return [[...delivery.fills.keys()], delivery.areas.length];
    }"""
    )
    assert drawn == [[], 1]


def test_a_drill_is_not_promised_to_displays_that_show_a_real_tsunami(tab, people, tiles):
    manager = people.person("site_manager", organisation="harbour")
    manager.ok("POST", "/api/sites", {"id": "quay", "lat": 38.27, "lon": 141.0})
    console = tab(manager, locale="ja")
    console.tile_servers.append(tiles.url)
    page = console.open("drills")
    press(page, "訓練を開始")
    expect(page.get_by_role("dialog")).to_contain_text("表示画面に訓練は出ません")
