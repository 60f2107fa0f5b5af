"""`noroshi lab pair`, as a user runs it."""

import json
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from noroshi.errors import NoroshiError
from noroshi.lab.pair import servers as pair_servers
from noroshi.lab.pair.pair import Pair
from tests.cluster.needs import needs_servers
from tests.support import NOROSHI, noroshi
from tests.web.clients import Client


@needs_servers
def test_one_command_runs_a_pair_and_ctrl_c_leaves_nothing_behind():
    command = [*NOROSHI, "lab", "pair", "--json", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as lab:
        try:
            facts = json.loads(lab.stdout.readline())
            for node in facts["nodes"]:
                console, _, secret = node["link"].partition("/#link=")
                assert console == node["console"]
                with Client(console) as browser:
                    browser.post("/api/session/link", json={"secret": secret}).raise_for_status()
                    assert browser.get("/api/status").json()["node"] == node["name"]
            sample = Path(facts["folder"], "tsunami.xml")
            assert noroshi("send", "--now", "--to", facts["listen"], sample).returncode == 0
            assert json.loads(lab.stdout.readline())["kind"] == "tsunami"
            family = psutil.Process(lab.pid).children(recursive=True)
            folders = {facts["folder"]}
            for each in family:
                with suppress(psutil.NoSuchProcess):  # PostgreSQL's backends come and go
                    folders |= {each.cwd()} if each.name() == "mosquitto" else set()
        finally:
            lab.send_signal(signal.SIGINT)
            lab.communicate(timeout=120)
    assert lab.returncode == 0
    assert len(folders) == 2
    assert not [folder for folder in folders if Path(folder).exists()]
    _, alive = psutil.wait_procs(family, timeout=60)
    assert not alive


def test_missing_programs_are_named_with_their_packages(monkeypatch, tmp_path):
    monkeypatch.setattr(pair_servers.shutil, "which", lambda *_, **__: None)
    with pytest.raises(NoroshiError, match=r"install postgresql.*install mosquitto"):
        Pair(tmp_path)
