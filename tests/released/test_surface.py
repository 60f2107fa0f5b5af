"""What release da8f02d offered still works. scripts/record_released_surface.py made the record."""

import json
import shlex
from pathlib import Path

import pytest

from noroshi.config.model import Config, load_config
from noroshi.devices.contact_box.settings import read_box
from noroshi.node.metrics import Metrics
from noroshi.places.gazetteer import load_places
from noroshi.simulation.inputs.scenario_file import load_scenario
from scripts.record_released_surface import command_named, surface
from tests.engine.bench import tsunami

RECORD = json.loads(Path(__file__).with_name("surface.json").read_text("utf-8"))
EXAMPLES = RECORD["examples"]
# Defaults that were wrong. With 2 s, a slow receiver was sent many copies of one alarm.
CORRECTED = ("webhook / keys / timeout_s / default: 2.0 has become 15.0",)
LOADERS = {
    "configuration": load_config,
    "overrides": load_places,
    "scenario": lambda path: load_scenario(str(path)),
    "contact box": lambda path: read_box([path], {}, {}),
}


def breaks(then, now, path=()):
    """What a program written for `then` would miss in `now`."""
    where = " / ".join(path)
    if isinstance(then, dict):
        gone = [f"{where}: {key} is gone" for key in then if key not in now]
        kept = (key for key in then if key in now)
        return gone + [found for key in kept for found in breaks(then[key], now[key], (*path, key))]
    if not isinstance(then, list):
        return [] if then == now else [f"{where}: {then!r} has become {now!r}"]
    if path[-1] == "required":
        return [f"{where}: {name} is new" for name in now if name not in then]
    return [f"{where}: {value} is gone" for value in then if value not in now]


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(surface(Config, Metrics())))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def page_of(example):
    return example["page"]


@pytest.mark.parametrize("part", RECORD["surface"])
def test_nothing_is_gone_or_changed_or_newly_required(today, part):
    assert RECORD["surface"][part]
    found = breaks(RECORD["surface"][part], today[part])
    assert [each for each in found if not each.endswith(CORRECTED)] == []


def test_each_kind_of_break_is_noticed_and_an_addition_is_none():
    then = {"x": {"--a": 1, "--b": 1, "choices": ["p"], "required": ["--a"]}}
    grown = {"x": {"--a": 1, "--b": 1, "--c": 1, "choices": ["p", "q"], "required": []}}
    broken = {"x": {"--a": 2, "choices": [], "required": ["--a", "--c"]}}
    assert breaks(then, grown) == []
    assert breaks(then, broken) == [
        "x: --b is gone",
        "x / --a: 1 has become 2",
        "x / choices: p is gone",
        "x / required: --c is new",
    ]


@pytest.mark.parametrize("line", EXAMPLES["command lines"])
def test_the_manuals_command_lines_parse(line, folder):
    name, *arguments = shlex.split(line)
    command = command_named(name)
    while arguments and arguments[0] in getattr(command, "commands", ()):
        command = command.commands[arguments.pop(0)]
    assert getattr(command, "invoke_without_command", True)
    assert command.make_context(name, arguments).args == []


@pytest.mark.parametrize("example", EXAMPLES["toml"], ids=page_of)
def test_the_manuals_toml_loads(example, folder):
    (path := folder / "example.toml").write_text(example["text"], "utf-8")
    assert LOADERS[example["kind"]](path)


@pytest.mark.parametrize("example", EXAMPLES["python"], ids=page_of)
def test_the_manuals_programs_run(example, folder):
    (folder / "telegram.xml").write_bytes(tsunami(0, r610="00>51"))
    for line in ("new", "sign --text 訓練です --out drill.cose"):
        command_named("keys").main(line.split(), standalone_mode=False)
    exec(example["text"], names := {})
    match example["page"]:
        case "python-api.md":
            assert names["warned"] == ["610"]
        case "relay.md":
            assert names["alerts"][0].notice.text == "訓練です"
        case _:
            assert [alert.text for alert in names["phone"].alerts] == ["訓練です。"]
