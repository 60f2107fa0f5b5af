"""Retake docs/images/console.png: the Now page of a lab node, during the demo's earthquake.

    python -m scripts.take_screenshot

It needs the test extra, Chromium on PATH and a Japanese font (Debian: fonts-noto-cjk).
"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from noroshi.lab.scenario import FALLEN_TOWN
from tests.browser.chromium import Tab, launched
from tests.browser.lab_node import running_lab
from tests.support import ROOT
from tests.web.clients import People

TARGET = ROOT / "docs" / "images" / "console.png"


def photograph(folder: Path) -> bytes:
    with running_lab(folder) as lab, People(lab.node) as people, launched() as browser:
        operator = people.person("operator", full_name="Operator")
        tab = Tab(browser, lab.url, operator, viewport={"width": 1366, "height": 850})
        page = tab.open("now")
        lab.fail_station_in(FALLEN_TOWN)
        lab.earthquake(seconds_ago=16)
        expect(page.locator("main")).to_contain_text("Major tsunami warning Kochi")
        expect(page.locator("main")).to_contain_text("report 3")
        expect(page.locator(".legend")).to_contain_text("Has failed cells")
        expect(page.locator(".delivery").first).not_to_contain_text("Accepted")
        page.wait_for_timeout(1000)  # for the map's next frame
        assert not tab.faults, tab.faults
        return page.screenshot()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        picture = Image.open(io.BytesIO(photograph(Path(scratch))))
    few_colours = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    few_colours.save(TARGET, optimize=True)
    print(f"{TARGET.relative_to(ROOT)}: {TARGET.stat().st_size // 1024} KiB")


if __name__ == "__main__":
    main()
