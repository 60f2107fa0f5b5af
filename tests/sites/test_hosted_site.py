"""A building site behind NAT, from its row in the table to its contacts."""

import json
import subprocess

import pytest

from noroshi.config.model import Config
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.engine.site_setup import prepare_sites
from noroshi.engine.tables import load_tables
from noroshi.reports.model import Source
from tests.devices.rig import SECRET, certificate
from tests.engine.bench import quake as quake_telegram
from tests.engine.bench import tsunami as tsunami_telegram
from tests.node.live import now
from tests.node.running import RunningNode
from tests.sites.scenes import Scene, quake, rule, site, tsunami
from tests.support import NOROSHI, free_port, wait_until

CELLS = "[cells]\ngenerated_cells = 4000\n"


def test_a_site_behind_nat_keeps_its_tsunami_alarm_and_its_countdown_through_a_kill(tmp_path):
    (tmp_path / "sites.csv").write_text("id,lat,lon,device\npier,33.5,133.56,dial-in\n")
    (tmp_path / "secret").write_text(SECRET)
    (tmp_path / "token").write_text(SiteTokens(SECRET).issue("pier"))
    address, pem = f"127.0.0.1:{free_port()}", certificate(tmp_path)
    config = f'{CELLS}[sites]\ntable = "sites.csv"\n[terminals]\nlisten = "{address}"\n'
    config += f'certificate = "{pem.name}"\nsecret = {{ file = "secret" }}\n'
    command = [*NOROSHI, "contact-box", "--json", "--connect", address, "--ca-file", pem]
    command += ["--token-file", tmp_path / "token"]

    def next_line(**wanted):
        return next(x for x in map(json.loads, box.stdout) if x.items() >= wanted.items())

    with subprocess.Popen(command, stdout=subprocess.PIPE) as box:
        try:
            with RunningNode(tmp_path, config, lab=False) as node:
                start = now()
                node.send(tsunami_telegram(-2, start, r610="00>51"))
                next_line(tsunami="warning", verdict="new")
                assert next_line(type="contacts")["closed"]
                results = wait_until(lambda: node.events("output"))
                assert [event["details"]["outcome"] for event in results] == ["delivered"]
                far = Source(start, 35.0, 139.5, 10, 8.5)  # the S wave takes two minutes
                node.send(quake_telegram(0, "", "far", start=start, kind="VXSE44", source=far))
                next_line(event="far", verdict="new")
                node.kill()
                node.start()
                assert next_line(tsunami="warning")["verdict"] == "update"
                assert next_line(event="far")["verdict"] == "dropped: a copy"
                node.send(tsunami_telegram(0, start, r610="51>60"))
                assert next_line(type="clear")["verdict"] == "cleared"
        finally:
            box.terminate()


def test_a_rule_for_every_site_does_not_silence_the_devices_that_it_does_not_name():
    sites = [site(name, device="dial-in") for name in ("left-alone", "ruled")]
    rules = [rule("log"), rule("own", sites=["ruled"], outputs=["device"], intensity="7")]
    scene = Scene(rules, sites).play(quake(5), tsunami(20, {"380": "WARNING"}))
    assert [(s.site, s.rule) for s in scene.signals if s.output == "device"] == [
        ("left-alone", "default"),
        ("left-alone", "default-tsunami"),
    ]


@pytest.fixture(scope="module")
def tables():
    return load_tables(Config.model_validate({"cells": {"generated_cells": 4000}}))


@pytest.mark.parametrize(
    ("device", "mistake"),
    [
        ("127.0.0.1:7310", "acts on every report"),
        ("127.0.0.1:7310?reports=false", None),
        ("dial-in?reports=false", "no [terminals]"),
    ],
)
def test_a_terminal_that_would_not_obey_its_rule_is_named(tables, device, mistake):
    entered = {
        "sites": [site(device=device).model_dump()],
        "rules": [rule(outputs=["device"], needs_seconds=8).model_dump()],
    }
    found = prepare_sites(Config(), tables, entered).mistakes
    assert [mistake in text for text in found] == ([True] if mistake else [])
