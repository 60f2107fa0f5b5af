"""The manual, followed as a new user would."""

import re
import shlex

import pytest

import noroshi as package
from scripts.build_configuration_page import PAGE, page
from tests.engine.bench import tsunami
from tests.support import ROOT, noroshi

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]


def follow(name, folder):
    """Run a page's `$` lines. Returns what the last one printed."""
    for command in re.findall(r"(?m)^\$ noroshi (.*)", (ROOT / "docs" / name).read_text("utf-8")):
        done = noroshi(*shlex.split(command), cwd=folder)
        assert done.returncode == 0, (command, done.stderr)
    return done.stdout


def test_the_operators_commands_run(tmp_path):
    (tmp_path / "cells.csv").write_text(
        "mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n440,10,1,256,33.56,133.53,900,39201\n"
    )
    assert '"action":"broadcast"' in follow("operator.md", tmp_path)


@pytest.mark.parametrize("name", ["officer.md", "officer.ja.md"])
def test_the_officers_commands_run(tmp_path, name):
    assert "http://127.0.0.1:8080/#link=" in follow(name, tmp_path)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text("utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []


def test_the_configuration_page_is_current():
    assert PAGE.read_text("utf-8") == page(), "run scripts/build_configuration_page.py"


def test_the_public_api_is_exactly_what_its_page_lists_and_its_example_runs(tmp_path, monkeypatch):
    text = (ROOT / "docs/python-api.md").read_text("utf-8")
    cells = re.findall(r"(?m)^\| (`.*?) \|", text)
    assert {name for cell in cells for name in re.findall(r"`(\w+)", cell)} == set(package.__all__)
    assert all(getattr(package, name) for name in package.__all__)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "telegram.xml").write_bytes(tsunami(0, r610="00>51"))
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], example := {})
    assert example["warned"] == ["610"]
