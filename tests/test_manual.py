"""The manual, followed as a new user would."""

import ast
import re
import shlex
import tomllib
from pkgutil import resolve_name

import pytest

import noroshi as package
from scripts.build_configuration_page import PAGE, page
from tests.engine.bench import tsunami
from tests.support import ROOT, noroshi

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]
SOURCE = ROOT / "src" / "noroshi"
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text("utf-8")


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


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_source_path_and_dotted_name_exists(path):
    text = path.read_text("utf-8")
    files = re.findall(r"(?<![\w./-])((?:[\w.-]+/)+[\w-]+\.(?:py|js|sh))\b", text)
    files += re.findall(r"`((?:src|tests|scripts)/[\w./-]*)`", text)
    if path.name in ("architecture.md", "CONTRIBUTING.md"):
        files += re.findall(r"`([\w/]+/|\w+\.py)`", text)
    roots = [ROOT, SOURCE.parent, SOURCE, SOURCE / "web/static"]
    assert [file for file in files if not any((root / file).exists() for root in roots)] == []
    for name in re.findall(r"(?<![\w./-])(?:noroshi|scripts)(?:\.\w+)+", text):
        if name not in ("noroshi.toml", "noroshi.service", "noroshi.invalid"):
            resolve_name(name)


def test_the_architecture_names_classes_and_methods_that_exist():
    def name_of(node):
        return (
            getattr(node.targets[0], "id", "")
            if isinstance(node, ast.Assign)
            else getattr(node, "name", "")
        )

    defined = set()
    for file in SOURCE.rglob("*.py"):
        for node in ast.parse(file.read_bytes()).body:
            members = node.body if isinstance(node, ast.ClassDef) else []
            defined |= {name_of(node), *(f"{node.name}.{name_of(each)}" for each in members)}
    named = set(re.findall(r"`([A-Z][a-z]\w+(?:\.\w+)?)[`(]", ARCHITECTURE))
    assert "Engine.receive" in named
    assert named - defined == set()


def test_the_architecture_lists_the_packages_in_the_order_of_the_import_contract():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = project["tool"]["importlinter"]["contracts"][0]["layers"]
    assert re.findall(r"(?m)^\| `(\w+)` \|", ARCHITECTURE) == layers[::-1]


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
