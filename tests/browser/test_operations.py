"""An operator's and a safety manager's tasks, in Japanese, during a warning with faults present."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import choose, enter, press
from tests.browser.test_words import STATIC
from tests.browser.troubled_lab import SUZU, WAJIMA, accepting_webhook, add_speaker, troubled_lab
from tests.support import SHARED, needs_chromium, needs_shared, wait_until
from tests.web.clients import approve, submit, unique

pytestmark = [needs_chromium, needs_shared]

PHONE = {"width": 390, "height": 844}
EVERY_WORD = """() => {
  for (const each of document.querySelectorAll("details")) each.open = true;
  // A warning's own text is in both languages, as phones show it.
  for (const each of document.querySelectorAll(".text, .phone")) each.hidden = true;
  const labels = ["aria-label", "placeholder", "title"].flatMap((name) =>
    [...document.querySelectorAll(`[${name}]`)].map((each) => each.getAttribute(name)));
  const options = [...document.querySelectorAll("option")].map((each) => each.textContent);
  return [document.title, document.body.innerText, ...labels, ...options].join("\\n");
}"""
# Proper names, units, addresses, the lab's peers, and the accounts that the tests make.
NOT_ENGLISH = re.compile(
    r"Noroshi|English|Excel|Modbus|RTU over TCP|Waveshare|Webhook|Numato|Android|iPhone|Leaflet"
    r"|Teams|Slack|Discord|Google Chat|ntfy|Raspberry Shake|Shift_JIS|e-Stat|GeoJSON|Home|Enter"
    r"|\b(g?zip|gal|test|(mme|amf)-\d)\b|\w[\w+-]*://\S*|0x\w+|\w+\.csv"
    r"|(administrator|operator|officer|site_manager|viewer)\d+"
)


def english_on(page):
    text = NOT_ENGLISH.sub(" ", page.evaluate(EVERY_WORD))
    return {line.strip() for line in text.splitlines() if re.search("[a-z]{3}|[a-z]_", line)}


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    return download.value.path().read_bytes()


def exported(page):
    return list(csv.DictReader(downloaded(page, "CSV出力").decode("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with troubled_lab(tmp_path_factory.mktemp("troubled")) as lab:
        lab.fail_station_in(WAJIMA)
        yield lab


@pytest.fixture
def manager(people):
    return people.person("site_manager", organisation=unique("高知製作所"), full_name="安全担当")


@pytest.fixture
def webhook():
    with accepting_webhook() as port:
        yield port


def test_cells_that_fail_after_confirming_are_named_exported_and_retried(tab, people):
    operator = people.person("operator", full_name="運用 当番")
    console = tab(operator, locale="ja")
    page = console.open("history")
    page.get_by_role("link", name=re.compile("放送確認")).last.click()  # the first warning
    delivery = page.get_by_role("region", name="配信状況")
    expect(delivery).to_contain_text(re.compile(r"約[\d,]+人に届いていません"))
    expect(delivery.locator(".bar [data-state=bad]")).to_be_visible()
    failed = {cell["label"] for cell in operator.read("/api/cells")["cells"]}
    for label in failed:
        expect(delivery.get_by_role("row", name=label)).to_contain_text(re.compile("故障.*輪島市"))
    expect(page.locator(".legend").first).to_contain_text("届いていないセル")
    assert {row["セル"] for row in exported(page) if row["状態"] == "故障"} == failed
    press(page, "未確認のセルに再送")
    expect(page.locator(".toast")).to_have_text(f"{len(failed)}セルに再送しました。")
    expect(page.get_by_role("region", name="配信の経過")).to_contain_text("手動で再送")
    page.locator(".toast").evaluate("(toast) => toast.remove()")
    assert console.axe() == []

    console.open("audit")
    enter(page, "担当者", "運用当番")
    enter(page, "キーワード・地名", "再送")
    expect(page.locator("tbody tr")).to_have_text([re.compile("運用 当番.*未確認のセルに再送")])
    assert [row["操作"] for row in exported(page)] == ["broadcast.retry"]
    assert console.axe() == []


def test_a_towns_message_is_found_in_history_by_its_words_and_exported(tab, people):
    message = submit(people.person("officer", SUZU), "=高台へ避難してください", SUZU)
    approve(people.person("officer", SUZU), message)
    console = tab(people.person("operator"), locale="ja", viewport=PHONE)
    page = console.open("history")
    enter(page, "キーワード・地名", "珠洲　高台へ避難してください")
    choose(page, "絞り込み", "自治体のメッセージ")
    expect(page.locator("tbody tr")).to_have_text([re.compile("災害・避難情報.*珠洲市")])
    expect(page.get_by_role("link", name="CSV出力")).to_have_attribute("href", re.compile("kind="))
    (row,) = exported(page)
    assert row["理由・本文"][0] != "=" and "=高台へ" in row["理由・本文"]
    assert console.axe() == []
    enter(page, "終了日", "2024-01-01")
    expect(page.locator("main")).to_contain_text("該当する記録はありません")


def test_a_manager_imports_the_template_after_its_preview_and_places_a_site(tab, people, manager):
    districts = (SHARED / "towns/tokyo/districts_2020_chuo.zip").read_bytes()
    people.person("officer", "13102").ok("POST", "/api/district-imports", content=districts)
    console = tab(manager, locale="ja")
    page = console.open("sites")
    press(page, "一括登録")
    dialog, template = page.get_by_role("dialog"), downloaded(page, "ひな形を保存")

    def bring(table):
        file = {"name": "拠点.csv", "mimeType": "text/csv", "buffer": table}
        dialog.get_by_label("CSV または Excel ファイル").set_input_files(file)

    bring(template.replace(b"33.5597", "北".encode()).replace(b"2099-03-31", b"2099-02-31"))
    expect(dialog.get_by_role("alert")).to_contain_text(
        re.compile("2行目.*緯度.*3行目.*終了日", re.S)
    )
    expect(dialog.get_by_role("button", name="一括登録")).to_be_disabled()
    assert english_on(page) == set()
    bring(template)
    expect(dialog.get_by_role("row", name="高知工場")).to_contain_text(
        re.compile("追加.*高知県中部")
    )
    assert manager.read("/api/sites")["total"] == 0
    assert console.axe() == []
    press(dialog, "一括登録")
    expect(page.get_by_role("link", name="記入例 高知工場")).to_be_visible()

    press(page, "拠点を追加")
    enter(page, "名称", "銀座店")
    enter(page, "住所・地名で探す", "銀座4丁目")
    dialog.get_by_role("button", name=re.compile("中央区 銀座[4４四]丁目")).click()
    press(dialog, "保存")
    # The Ginza 4-chome crossing is at 35.671 N, 139.765 E.
    expect(page.locator("main")).to_contain_text("北緯35.67° 東経139.77°")


def test_a_preset_and_a_tsunami_drill_each_leave_a_record_on_one_sheet(tab, manager, webhook):
    site = {"id": unique("9"), "name": "須崎工場", "lat": 33.39, "lon": 133.29}
    manager.ok("POST", "/api/sites", site)
    add_speaker(manager, site["id"], webhook)
    console = tab(manager, locale="ja")
    for scenario, title, rule in (
        ("南海トラフ地震", "南海トラフ地震 M8.6", "館内放送"),
        ("津波訓練", "津波訓練（大津波警報）", "高台へ"),
    ):
        page = console.open("drills")
        choose(page, "想定", scenario)
        expect(page.get_by_role("row", name="須崎工場")).to_contain_text(rule)
        press(page, "訓練を開始")
        press(page.get_by_role("dialog"), "訓練を開始")
        page.get_by_role("link", name="訓練の記録").click()
        expect(page.locator(".sheet .lead")).to_contain_text(title)
        fired = re.compile(rf"{rule}.*\d\d:\d\d:\d\d\.\d.*作動")
        expect(page.get_by_role("row", name="須崎工場")).to_contain_text(fired)
        press(page, "訓練を終了")
        expect(page.locator(".sheet")).to_contain_text(re.compile("手動で終了.*安全担当"))
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1
    assert console.axe() == []
    records = console.open("drills").get_by_role("region", name="これまでの訓練")
    expect(records.locator("tbody tr")).to_have_count(2)
    assert console.axe() == []


def test_no_page_shows_english_or_an_internal_name(tab, lab, people, manager):
    site = {"id": unique("8"), "name": "宮崎工場", "lat": 31.91, "lon": 131.42}
    device = {"device": f"patlite-pns://127.0.0.1:{lab.closed_port}", "device_drills": True}
    manager.ok("POST", "/api/sites", site | device)
    add_speaker(manager, site["id"], lab.closed_port)
    drill = manager.ok("POST", "/api/drill-scenarios/nearby", {})["event"]
    person = people.person("administrator", WAJIMA)
    order = {"action": "issue", "hazard": "tsunami"}
    sent = approve(people.person("officer", WAJIMA), submit(person, None, WAJIMA, order=order))
    outputs = f"/api/sites/{site['id']}"
    wait_until(lambda: any(each["level"] != "ok" for each in person.read(outputs)["outputs"]))
    quake = person.read("/api/quakes")[0]["event"]
    subjects = {
        "history/*": [2, 4, 5],
        "replay/*": [3],
        "broadcasts/*": [sent["key"]],
        "messages/*": [sent["id"]],
        "orders/*/*": [f"{sent['order']['id']}/lift"],
        "sites/*": ["1", site["id"]],
        "drills/*": [drill],
        "quakes/*": [quake],
        "quakes/*/sites/*": [f"{quake}/sites/1"],
    }
    routes = re.findall(
        r'^  \["([a-z/*-]+)", "', (STATIC / "js/router.js").read_text("utf-8"), re.M
    )
    console, found = tab(person, locale="ja", viewport=PHONE), {}
    for route in routes:
        # A page whose subject this node lacks shows its refusal, which must be in Japanese too.
        addresses = [f"{route.partition('/')[0]}/{each}" for each in subjects.get(route, ())]
        for address in addresses or [route.replace("*", "0")]:
            page = console.open(address)
            found |= dict.fromkeys(english_on(page) - found.keys(), address)
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
    expect(page.locator(".status-banner")).to_contain_text("避難指示（津波）を発令中")
    page = console.open(f"sites/{site['id']}")
    expect(page.locator("main")).to_contain_text("接続を拒否されました")
    for button in ("出力を追加", "ルールを追加", "編集"):
        page.get_by_role("button", name=button, exact=True).first.click()
        expect(page.get_by_role("dialog")).to_be_visible()
        found |= dict.fromkeys(english_on(page) - found.keys(), button)
        press(page.get_by_role("dialog"), "キャンセル")
    for who, name, shown in ((person, "display", "大津波警報"), (None, "log-in", "パスワード")):
        page = tab(who, locale="ja").page
        page.goto(f"{lab.url}/display.html#site=1" if who else lab.url)
        expect(page.locator("body")).to_contain_text(shown)
        found |= dict.fromkeys(english_on(page) - found.keys(), name)
    assert found == {}
