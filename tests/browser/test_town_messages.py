"""Officers at the console, and the lab's phones."""

from playwright.sync_api import expect

from tests.browser.chromium import choose, enter, press
from tests.support import needs_chromium
from tests.web.clients import approve, keys_in_force, phone_texts, submit, wait_for_stop

pytestmark = needs_chromium


def test_an_officer_drafts_another_approves_and_a_lab_phone_shows_it(tab, people):
    author, second = (people.person("officer", "39202") for _ in range(2))
    approving = tab(second).open("now")
    writing = tab(author, locale="ja").open("messages")
    writing.get_by_role("link", name="本番メッセージを作成").click()
    enter(writing, "本文", "毛布は持参してください。")
    choose(writing, "定型文", "避難所の開設")
    press(writing, "次の［空欄］へ")
    writing.keyboard.insert_text("室戸小学校")
    text = (
        "避難所の開設\n室戸小学校を避難所として開設しました。（室戸市）\n毛布は持参してください。"
    )
    expect(writing.locator(".phone-alert p")).to_have_text(text)
    expect(writing.locator(".figures")).to_contain_text("2 / 15")
    expect(writing.locator(".figures")).to_contain_text("仮想セル")
    expect(writing.locator("main")).to_contain_text("ローミング中のKDDIの端末")
    writing.get_by_role("button", name="本番の承認を依頼").dblclick()
    expect(writing.locator("h1")).to_contain_text("承認待ち")
    expect(writing.get_by_role("button", name="本番を承認…")).to_have_count(0)
    (message,) = author.read("/api/messages", mine=True)

    approving.get_by_role("link", name="1 awaiting your approval").click()
    press(approving, "Approve LIVE…")
    expect(approving.get_by_role("dialog")).to_contain_text("will not reach roaming KDDI phones")
    expect(approving.get_by_role("dialog")).to_contain_text("It goes to ALL of Muroto City.")
    send = approving.get_by_role("button", name="Send LIVE now")
    enter(approving, "Type LIVE to confirm", "yes")
    expect(send).to_be_disabled()
    assert phone_texts(second, "39202") == []
    enter(approving, "Type LIVE to confirm", "ＬＩＶＥ")
    send.click()
    expect(writing.locator("h1")).to_contain_text("配信中")
    expect(writing.get_by_role("status").first).to_contain_text("自治体のメッセージを配信中")
    approving.get_by_role("link", name="Lab", exact=True).click()
    expect(approving.get_by_role("article", name="Muroto City")).to_contain_text(text)

    press(writing, "今すぐ配信を停止")
    wait_for_stop(author, message)


def test_hawaii_2018_a_drill_looks_different_at_every_step(tab, people):
    author, second = (people.person("officer", "39203") for _ in range(2))
    page = tab(author).open("messages/new/drill")
    enter(page, "Text", "Go to the school.")
    expect(page.locator(".phone-alert p")).to_contain_text("DRILL: this is only a drill.")
    expect(page.locator(".band")).to_contain_text("DRILL")
    expect(page.locator("main")).not_to_contain_text("LIVE")
    press(page, "Submit the drill for approval")
    expect(page.locator("h1")).to_contain_text("Awaiting approval")

    page = tab(second).open(page.url.partition("#/")[2])
    press(page, "Approve the drill…")
    expect(page.get_by_role("dialog", name="Send a DRILL")).to_be_visible()
    expect(page.get_by_role("textbox")).to_have_count(0)
    expect(page.locator("body")).not_to_contain_text("LIVE")
    press(page, "Send the drill")
    expect(page.get_by_role("region", name="Delivery")).to_contain_text("3 of 3 cells confirmed")
    assert phone_texts(second, "39203") == []
    press(page, "Stop now")
    expect(page.locator("h1")).to_contain_text("Stopped")


def test_hawaii_2018_a_correction_is_one_step_away(tab, people):
    author, second = (people.person("officer", "39204") for _ in range(2))
    wrong = approve(second, submit(author, "Leave now.", "39204"))
    page = tab(author).open(f"messages/{wrong['id']}")
    assert wrong["key"] in keys_in_force(author)
    press(page, "Send a correction…")
    press(page, "Stop and submit the correction")
    expect(page.locator("h1")).to_have_text("CorrectionAwaiting approval")
    expect(page.locator(".phone-alert")).to_contain_text("was a mistake")
    wait_for_stop(author, wrong)
    page.get_by_role("link", name="Open the message").click()
    expect(page.locator("main")).to_contain_text("A correction has been written, and is not sent")
    page.get_by_role("link", name="Open the correction").click()

    page.get_by_role("link", name="Edit").click()
    enter(page, "Text", "Stay where you are.")
    expect(page.locator(".phone-alert p")).to_have_text("【訂正】\nStay where you are.（南国市）")


def test_an_approval_is_of_the_text_that_was_read(tab, people):
    author, second = (people.person("officer", "39205") for _ in range(2))
    message = submit(author, "The first text.", "39205")
    page = tab(second).open(f"messages/{message['id']}")
    press(page, "Approve LIVE…")

    editing = tab(author).open(f"messages/{message['id']}/edit")
    enter(editing, "Text", "Another text.")
    press(editing, "Submit LIVE for approval")
    expect(editing.locator("h1")).to_contain_text("Awaiting approval")

    expect(page.locator("main")).to_contain_text("It has been edited since you opened it.")
    enter(page, "Type LIVE to confirm", "LIVE")
    press(page, "Send LIVE now")
    expect(page.get_by_role("alert")).to_contain_text("The message has changed")
    assert author.read(f"/api/messages/{message['id']}")["status"] == "pending"


def test_text_that_cannot_be_sent_is_pointed_at_and_never_lost(tab, people):
    page = tab(people.person("officer", "39206")).open("messages/new/live")
    enter(page, "Text", "避難\n高台へ🌊逃げて")
    expect(page.get_by_role("alert")).to_contain_text("line 2, character 4")
    press(page, "Go to that place")
    assert page.evaluate("getSelection().toString()") == "🌊"
    press(page, "日本語")
    expect(page.get_by_label("本文", exact=True)).to_have_value("避難\n高台へ🌊逃げて")


def test_an_area_is_picked_by_pointer_and_drawn_by_keyboard(tab, people):
    officer = people.person("officer", "39363")  # Tosa Town, inland and compact
    page = tab(officer).open("messages/new/drill")
    enter(page, "Text", "A drill.")
    town, canvas = page.get_by_role("checkbox", name="Tosa Town"), page.get_by_role("application")
    expect(town).to_be_checked()
    canvas.click()
    expect(town).not_to_be_checked()
    town.check()

    press(page, "Draw an area")
    expect(town).not_to_be_checked()
    for key in ("Enter", "ArrowLeft", "Enter", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    press(page, "Finish the shape")
    press(page, "Save as a draft")
    expect(page.get_by_role("region", name="Area")).to_contain_text("part of Tosa Town")
    message = officer.read(f"/api/messages/{page.url.rpartition('/')[2]}")
    ((first, west, north),) = message["polygons"]
    here = officer.read("/api/places")["municipalities"]["39363"]
    assert abs(first[0] - here["lat"]) + abs(first[1] - here["lon"]) < 1e-4
    assert west[1] < first[1] and north[0] > west[0]
    assert message["whole"] == [] and 0 < message["people"] < here["people"]


def test_a_phone_whose_station_has_failed_rings_once_it_is_back(tab, people):
    operator = people.person("operator")
    author, second = (people.person("officer", "47382") for _ in range(2))
    page = tab(operator).open("lab")
    page.get_by_role("searchbox").fill("与那国")
    page.get_by_role("checkbox", name="Yonaguni").check()
    phone = page.get_by_role("article", name="Yonaguni")
    press(phone, "Fail its station")
    expect(phone).to_contain_text("No signal")
    message = approve(second, submit(author, "Water at the hall.", "47382"))
    expect(page.locator(".status-banner")).to_contain_text("A town's message is on the air")
    expect(phone).to_contain_text("Nothing received")
    press(phone, "Restore its station")
    expect(phone).to_contain_text("Water at the hall.")
    author.ok("POST", f"/api/messages/{message['id']}/stop")


def test_a_message_sent_back_shows_why_and_can_be_withdrawn(tab, people):
    author, second = (people.person("officer", "39210") for _ in range(2))
    address = f"messages/{submit(author, 'Go to the hall.', '39210')['id']}"
    page = tab(second).open(address)
    press(page, "Send back")
    page.get_by_role("textbox").fill("The hall is flooded.")
    press(page.get_by_role("dialog"), "Send back")
    expect(page.locator(".notice[data-tone=caution]")).to_have_text(
        f"{second.name} sent it back.The hall is flooded."
    )
    press(page, "Withdraw")
    press(page.get_by_role("dialog"), "Withdraw")
    expect(page.locator("main")).to_contain_text("Withdrawn. It was never sent.")
