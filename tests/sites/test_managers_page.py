"""docs/sites.md and its Japanese version, followed as a new safety manager would."""

import json
import re
import shlex
import subprocess
from contextlib import ExitStack

import pytest

from tests.node.running import RunningNode
from tests.support import NOROSHI, ROOT, noroshi


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return "\n".join(re.findall(rf"(?s)```{language}\n(.*?)```", text))


@pytest.mark.parametrize("page", ["sites.md", "sites.ja.md"])
def test_the_first_steps_lead_to_a_drill_on_an_emulated_tower(tmp_path, page):
    (tmp_path / "sites.csv").write_text(blocks(page, "csv"), encoding="utf-8")
    first, *commands = re.findall(r"(?m)^\$ noroshi (.*)", blocks(page, "console"))
    printed = {}
    with ExitStack() as stack:
        lab = subprocess.Popen([*NOROSHI, *first.split(), "--json"], stdout=subprocess.PIPE)
        stack.enter_context(lab)
        stack.callback(lab.terminate)
        outputs = json.loads(lab.stdout.readline())["config"]
        own_ports = '[node]\ndata = "data"\n[cells]\ngenerated_cells = 4000\n'
        node = RunningNode(tmp_path, own_ports + blocks(page, "toml") + outputs, lab=False)
        moves = (json.loads(line) for line in lab.stdout)
        red = (move["on"] for move in moves if move["channel"] == "red")
        for command in commands:
            line, _, target = command.partition(" > ")
            if line.startswith("serve"):
                stack.enter_context(node).wait_for_console()
                continue
            url = ["--url", node.url] if "--token-file" in line else []
            done = noroshi(*shlex.split(line), *url, cwd=tmp_path)
            assert done.returncode == 0, (command, done.stdout, done.stderr)
            printed[line.split(" --")[0]] = done.stdout
            if target:
                (tmp_path / target).write_text(done.stdout)
            if line.startswith("drill run"):
                assert next(red)
        assert not next(red)
    assert "stop-press" in printed["drill preview"]
    assert re.search(r"豊田工場: intensity 4, \d+ s left", printed["replay telegrams"])
    assert lab.returncode == 0
