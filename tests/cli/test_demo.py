"""`noroshi demo`, as users run it."""

import json
import os
import re
import signal
import subprocess
import urllib.request

import pytest
from rich.cells import cell_len

from tests.support import NOROSHI, json_lines, noroshi, wait_until

ACTIONS = ["none", *["broadcast"] * 4, "none", "stop"]


def locale(name, **more):
    return os.environ | {"LC_ALL": "", "LC_MESSAGES": "", "LANG": name, "COLUMNS": "80", **more}


JAPANESE, ENGLISH = locale("ja_JP.UTF-8"), locale("C.UTF-8")


def test_the_demo_is_marked_and_tells_who_rang_and_who_did_not():
    done = noroshi("demo", env=ENGLISH)
    assert done.returncode == 0, done.stderr
    for words in ("DEMONSTRATION", "an advisory only", "warned before", "津波警報", "8 s left"):
        assert words in done.stdout


def test_in_a_japanese_locale_the_timeline_has_no_english_but_the_json_is_unchanged():
    shown = noroshi("demo", env=JAPANESE).stdout
    # A phone's own text is in both languages, and commands are commands.
    ours = [line for line in shown.splitlines() if "│" not in line and "./run" not in line]
    assert "震度6弱" in shown
    assert set(re.findall("[a-z]{3,}", "\n".join(ours))) == set()
    lines = json_lines(noroshi("demo", "--json", env=JAPANESE).stdout)
    assert [line["action"] for line in lines] == ACTIONS
    assert (lines[3]["story"], lines[3]["reason"]) == (
        "The tsunami warning",
        "2 regions newly warned",
    )


@pytest.mark.parametrize(
    ("environment", "title"),
    [(ENGLISH, "Summary of"), (JAPANESE, "デモのまとめ")],
    ids=["en", "ja"],
)
def test_it_ends_on_one_screen_and_the_browser_is_logged_in(tmp_path, environment, title):
    opened, browser, screen = (tmp_path / name for name in ("opened", "browser", "screen"))
    browser.write_text(f'#!/bin/sh\necho "$1" > "{opened}"\n')
    browser.chmod(0o700)
    with screen.open("wb") as output:
        demo = subprocess.Popen(
            [*NOROSHI, "demo", "--console", "--browser"],
            stdout=output,
            env=environment | {"BROWSER": str(browser)},
        )
    try:
        wait_until(lambda: opened.exists() and opened.read_text().endswith("\n"), "the browser")
        url, secret = opened.read_text().strip().split("/#link=")
        login = urllib.request.Request(
            f"{url}/api/session/link",
            json.dumps({"secret": secret}).encode(),
            {"Content-Type": "application/json", "Origin": url},
        )
        with urllib.request.urlopen(login, timeout=120) as answer:
            assert answer.headers["Set-Cookie"]
    finally:
        demo.send_signal(signal.SIGINT)
        status = demo.wait(60)
    assert status == 0
    ending = screen.read_text("utf-8").partition(title)[2].splitlines()
    assert 10 < sum(-(-max(cell_len(line), 1) // 80) for line in ending) < 24


def test_its_files_are_what_replay_takes_and_never_replace_a_users_table(tmp_path):
    write = ["demo", "--write-telegrams", "telegrams", "--write-sites", "sites.csv"]
    for _ in range(2):
        assert noroshi(*write, cwd=tmp_path).returncode == 0
    replayed = noroshi("replay", "telegrams", "--sites", "sites.csv", "--json", cwd=tmp_path)
    lines = json_lines(replayed.stdout)
    assert [line["action"] for line in lines] == ACTIONS
    assert {site["site"] for site in lines[1]["sites"]} == {"kochi", "anan", "sakai"}

    (tmp_path / "sites.csv").write_text("mine")
    refused = noroshi(*write, cwd=tmp_path, env=JAPANESE)
    assert (refused.returncode, (tmp_path / "sites.csv").read_text()) == (1, "mine")
    assert refused.stderr.splitlines() == [
        "noroshi demo: sites.csv：すでに存在するため、変更しませんでした",
        "noroshi demo: sites.csv: it exists already, and is left as it is",
    ]
