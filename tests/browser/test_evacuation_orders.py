"""An officer's work by district, in Japanese, on a phone and on a laptop."""

import re

from playwright.sync_api import expect

from tests import made_up_districts as made_up
from tests.browser.chromium import enter, press
from tests.support import needs_chromium
from tests.web.clients import approve, submit

pytestmark = needs_chromium

PHONE = {"width": 390, "height": 844}
PURPLE, BLACK = "rgb(170, 0, 170)", "rgb(12, 0, 12)"


def give_file(page, label, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label(label, exact=True).set_input_files(file)


def is_sound(tab):
    """Nothing for axe, nothing off the screen's side, and no English or key of the words."""
    page = tab.run_deferred()
    assert tab.axe() == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    words = set(re.findall(r"[a-z][a-z_.]{3,}", page.locator("main").inner_text()))
    assert words <= {"officer", "districts.zip", "zone.geojson"}


def sheets(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def test_a_prepared_order_takes_four_taps_on_a_phone_and_stands_until_it_is_lifted(tab, people):
    town = "45201"
    author, second = (people.person("officer", town) for _ in range(2))
    phone = tab(author, locale="ja", viewport=PHONE)
    page = phone.open("areas")
    press(page, "地区を取り込む")
    give_file(page, "境界データのファイル", "zone.geojson", made_up.inundation_zone(town))
    press(page, "取り込む")
    expect(page.get_by_role("alert")).to_contain_text("境界データではありません")
    give_file(page, "境界データのファイル", "districts.zip", made_up.districts_zip(town))
    press(page, "取り込む")
    expect(page.get_by_role("alert")).to_have_text("宮崎市の12地区を取り込みました。")
    press(page, "ファイルから登録")
    give_file(page, "区域のファイル", "zone.geojson", made_up.inundation_zone(town))
    enter(page, "区域の名前", "浸水想定区域")
    press(page, "保存")
    expect(page.get_by_role("region", name="浸水想定区域")).to_contain_text("約2,100人")
    page.evaluate("document.querySelector('.toast')?.remove()")
    is_sound(phone)

    phone.open("now")
    page.get_by_role("link", name="メッセージ", exact=True).click()
    page.get_by_role("link", name="本番メッセージを作成").click()
    press(page, "浸水想定区域に避難指示（津波）")
    expect(page.locator(".who")).to_contain_text("対象の住民約2,100人")
    expect(page.locator(".who")).to_contain_text("対象外でも鳴る住民約")
    is_sound(phone)
    press(page, "本番の承認を依頼")
    expect(page.locator("h1")).to_contain_text("承認待ち")

    approving = tab(second, locale="ja", viewport=PHONE)
    other = approving.open(page.url.partition("#/")[2])
    press(other, "本番を承認…")
    expect(other.get_by_role("dialog")).to_contain_text("宮崎市の一部（浸水想定区域）に配信し")
    is_sound(approving)
    enter(other, "確認のため「本番」と入力してください", "本番")
    press(other, "本番を配信する")
    press(page, "今すぐ配信を停止")

    phone.open("messages")
    standing = page.get_by_role("heading", name="避難指示（津波） 発令中")
    expect(standing).to_have_css("background-color", PURPLE)
    is_sound(phone)
    page.get_by_role("link", name="解除する").click()
    expect(page.locator(".phone-alert")).to_contain_text("浸水想定区域の避難指示（津波）を解除")
    press(page, "本番の承認を依頼")
    expect(page.locator("h1")).to_contain_text("承認待ち")
    approve(second, *second.read("/api/messages", mine=True, status="pending"))
    expect(page.get_by_role("heading", name="避難指示（津波） 終了")).to_be_visible()


def test_districts_are_searched_and_picked_and_the_order_is_widened_and_raised(tab, people):
    town = "45203"
    author, second = (people.person("officer", town) for _ in range(2))
    author.ok("POST", "/api/district-imports", content=made_up.districts_zip(town))
    laptop = tab(author, locale="ja")
    page = laptop.open("messages/new/live")
    text = page.get_by_role("textbox", name="本文")

    def send():
        press(page, "本番の承認を依頼")
        expect(page.locator("h1")).to_contain_text("承認待ち")
        return approve(second, *second.read("/api/messages", mine=True, status="pending"))

    text.fill("電話 0982-12-3456")
    expect(page.locator(".reach-name")).to_have_text("延岡市の全域")
    expect(page.locator("main")).to_contain_text("電話番号は書けません")
    page.get_by_role("radio", name="レベル4 避難指示").check()
    page.get_by_role("radio", name="洪水").check()
    page.get_by_role("searchbox").fill("港町")
    expect(page.get_by_role("checkbox", name="本町")).to_have_count(0)
    press(page, "表示中をすべて選択")
    press(page, "港町三丁目を外す")
    expect(page.get_by_role("checkbox", name="延岡市")).not_to_be_checked()
    expect(text).to_have_value(re.compile("対象：港町一・二丁目\n（延岡市）\n電話 0982-12-3456$"))
    is_sound(laptop)
    text.fill("避難指示です。")
    page.get_by_role("checkbox", name="港町三丁目").check()
    expect(page.locator(".checking")).to_contain_text("手を入れた本文はそのままです")
    expect(text).to_have_value("避難指示です。")
    press(page, "新しい定型文に置き換える")
    issued = send()
    assert (issued["whole"], issued["people"]) == ([], 3300)

    page.get_by_role("link", name="区域を広げる").click()
    expect(page.get_by_role("checkbox", name="本町")).to_be_visible()
    laptop.run_deferred().get_by_role("application").press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(text).to_have_value(re.compile("追加：栄町\n継続：港町一・二・三丁目"))
    assert send()["people"] == 4000
    page.get_by_role("link", name="引き上げる").click()
    expect(text).to_have_value(re.compile("^警戒レベル5 緊急安全確保\n"))
    is_sound(laptop)
    raised = send()
    expect(page.locator(".order h2")).to_have_css("background-color", BLACK)
    author.ok("POST", f"/api/messages/{raised['id']}/stop")


def test_the_longest_record_fits_one_sheet_and_a_rehearsal_does_not_print_as_live(tab, people):
    town = "45204"
    author, second = (people.person("officer", town) for _ in range(2))
    rows = [
        (
            made_up.district_rows(town)[0][0]
            | {"KEY_CODE": f"{town}{n:04}", "S_NAME": f"長い名前の地区{n}"},
            ring,
        )
        for n in range(200)
        for ring in [
            made_up.box(town, n % 20 / 5, n // 20 / 5, (n % 20 + 1) / 5, (n // 20 + 1) / 5)
        ]
    ]
    author.ok("POST", "/api/district-imports", content=made_up.zipped_shapefile(rows))
    districts = [attributes["KEY_CODE"] for attributes, _ in rows[:100]]
    order = {"action": "issue", "hazard": "tsunami"}
    message = submit(author, "避\n" * 9 + "難" * 590, districts=districts, order=order)
    for _ in range(5):
        address = f"/api/messages/{message['id']}"
        second.ok("POST", f"{address}/reject", {"version": 1, "note": "要確認。" * 200})
        author.ok("POST", f"{address}/submit", {"version": 1})
    approve(second, message)
    author.ok("POST", f"{address}/correct", {})

    page = tab(author, locale="ja").open(f"messages/{message['id']}")
    page.evaluate("() => { window.print = () => (window.printed = true); }")
    press(page, "記録を印刷")
    assert page.evaluate("printed")
    page.emulate_media(media="print")
    printed = page.locator("body").inner_text()
    assert "練習（ラボ）" in printed and "本番" not in printed and "難" * 590 in printed
    assert sheets(page) == 1
