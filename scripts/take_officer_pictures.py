"""Retake the pictures of the officer's guide, in docs/images/officer.

    python -m scripts.take_officer_pictures

The districts, their people, the coast and the cells are invented.
It needs the test extra, Chromium on PATH and a Japanese font (Debian: fonts-noto-cjk).
"""

import io
import json
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from playwright.sync_api import expect

from tests import made_up_districts as made_up
from tests.browser.chromium import Tab, launched, press
from tests.node.running import RunningNode
from tests.support import ROOT
from tests.web.clients import People, approve

FOLDER = ROOT / "docs" / "images" / "officer"
TOWN, AREA = "39201", "津波浸水想定区域"
LAPTOP, PHONE, A4 = ({"width": w, "height": h} for w, h in ((1100, 760), (390, 700), (690, 700)))
WORDS = {
    "ja": (f"{AREA}に避難指示（津波）", "本番の承認を依頼", "本番を承認…"),
    "en": (f"Tsunami: evacuate for {AREA}", "Submit LIVE for approval", "Approve LIVE…"),
}


def cell_table() -> str:
    stations = [(0.6, 0.5), (2, 0.3), (3.4, 0.7), (1, 2.2), (3, 2.2)]
    rows = [
        "440,10,1,{},{},{},850,{}\n".format(256 * n, *made_up.point(TOWN, *at)[::-1], TOWN)
        for n, at in enumerate(stations, 1)
    ]
    return "mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n" + "".join(rows)


def save(name: str, *shots: bytes) -> None:
    """Side by side."""
    pictures, gap = [Image.open(io.BytesIO(shot)) for shot in shots], 24
    width = sum(each.width + gap for each in pictures) - gap
    sheet, left = Image.new("RGB", (width, max(each.height for each in pictures)), "white"), 0
    for each in pictures:
        sheet.paste(each, (left, 0))
        left += each.width + gap
    target = FOLDER / f"{name}.png"
    sheet.quantize(64, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        target, optimize=True
    )
    print(f"{target.relative_to(ROOT)}: {target.stat().st_size // 1024} KiB")


def shot(tab: Tab, selector: str = "") -> bytes:
    page = tab.run_deferred()
    page.wait_for_timeout(700)  # for the map's next frame
    assert not tab.faults, tab.faults
    picture: bytes = (page.locator(selector).first if selector else page).screenshot()
    return picture


def photograph(browser: Any, url: str, author: Any, second: Any, language: str) -> None:
    prepared, submit, approval = WORDS[language]
    land = json.loads(made_up.geojson([({"codes": [TOWN]}, made_up.box(TOWN, -9, 0, 13, 9))]))

    def tab(person: Any, viewport: dict[str, int]) -> Tab:
        opened = Tab(browser, url, person, locale=language, viewport=viewport)
        opened.page.route("**/map/municipalities*", lambda r: r.fulfill(json=land | {"source": ""}))
        return opened

    laptop = tab(author, LAPTOP | {"height": 1500})
    press(laptop.open("messages/new/live"), prepared)
    expect(laptop.page.locator(".who")).to_be_visible()
    save(f"area.{language}", shot(laptop, "section.card:has(.map)"))

    phone, other = tab(author, PHONE), tab(second, PHONE)
    page = phone.open("messages/new/live")
    choosing = shot(phone)
    press(page, prepared)
    expect(page.locator(".who")).to_be_visible()
    checking = shot(phone)
    press(page, submit)
    expect(page.locator(".timeline")).to_be_visible()
    address = page.url.partition("#/")[2]
    press(other.open(address), approval)
    save(f"prepared.{language}", choosing, checking, shot(other))

    sent = approve(second, *second.read("/api/messages", status="pending"))
    laptop.page.set_viewport_size(A4)
    laptop.open("messages")
    save(f"order.{language}", shot(laptop, ".order"))
    expect(laptop.open(address).locator(".delivery")).to_be_visible()
    laptop.page.emulate_media(media="print")
    save(f"record.{language}", shot(laptop, "body"))
    retraction = author.ok("POST", f"/api/messages/{sent['id']}/correct", {})
    author.ok("POST", f"/api/messages/{approve(second, retraction)['id']}/stop")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "cells.csv").write_text(cell_table())
        with (
            RunningNode(Path(scratch), '[cells]\ntable = "cells.csv"') as node,
            node.connect(),
            People(node) as people,
            launched() as browser,
        ):
            node.wait_for_console()
            author, second = (people.person("officer", TOWN) for _ in range(2))
            author.ok("POST", "/api/district-imports", content=made_up.districts_zip(TOWN))
            zone = {"params": {"name": AREA, "hazard": "tsunami"}}
            author.ok("POST", "/api/area-files", content=made_up.inundation_zone(TOWN), **zone)
            for language in WORDS:
                photograph(browser, node.url, author, second, language)


if __name__ == "__main__":
    main()
