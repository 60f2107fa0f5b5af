"""Alarms that can never fire are named, and a sound configuration is left in peace."""

import re
import signal
import threading
import tomllib
from dataclasses import replace

import pytest

from noroshi.config.model import Config
from noroshi.engine import output_checks
from noroshi.engine.site_setup import prepare_sites
from noroshi.engine.tables import load_tables
from noroshi.errors import InputError
from noroshi.findings import FindingKind
from noroshi.node.reloading import load_for_reload, tables_health
from noroshi.partners.settings import PairSettings
from noroshi.sites.table import read_site_table
from tests.node.running import RunningNode
from tests.support import json_lines, noroshi, wait_until

# Kochi is on the coast, Nagano far inland, and Okawa up a river.
SITES = """id,lat,lon,group,organisation,tsunami_region,ends,rules,device
kochi,33.56,133.53,coast,acme,,,,
"""
NAGANO, OKAWA = "nagano,36.65,138.19", "okawa,33.206,130.384"
TABLE = '[cells]\ngenerated_cells = 2000\n[sites]\ntable = "sites.csv"\n'
QUAKE, TSUNAMI, MEASURED = 'intensity = "4"', 'tsunami = "warning"', 'measured = "5-"'
ATOM = '[[feeds]]\nkind = "atom"\nname = "a"\n'
LINE = '[[feeds]]\nkind = "jma-socket"\nname = "l"\nlisten = "127.0.0.1:0"\n'
DMDATA = '[[feeds]]\nkind = "dmdata"\nname = "d"\napi_key = { env = "KEY" }\n'


def table(section, *lines):
    return "\n".join([f"[[{section}]]", *lines, ""])


def relay(name="relay", *more):
    return table("outputs", 'kind = "modbus-tcp"', f'name = "{name}"', 'address = ":1"', *more)


def rule(*lines, name="r", outputs="relay"):
    return table("rules", f'name = "{name}"', f'outputs = "{outputs}"', *lines)


def wired(*lines):
    return relay() + rule(*lines)


def driven(kind, *lines):
    return table("outputs", f'kind = "{kind}"', 'name = "relay"', *lines) + rule(QUAKE)


def stations(*north_km):
    return "".join(
        table("stations", f'id = "s{n}"', f"lat = {33.56 + km / 111.195}", "lon = 133.53")
        + f'gain = 1\nsource = {{ kind = "raspberry-shake", listen = ":{n + 1}" }}\n'
        for n, km in enumerate(north_km)
    )


def config_of(text, folder):
    return Config.model_validate(tomllib.loads(text), context={"folder": folder})


@pytest.fixture(scope="module")
def tables():
    return load_tables(Config.model_validate({"cells": {"generated_cells": 2000}}))


@pytest.fixture
def setup_of(tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("quake.wav", "class-4.wav", "say.sh"):
        (tmp_path / name).touch()
    (tmp_path / "crlf.sh").write_bytes(b"#!/bin/sh\r\n")
    (tmp_path / "crlf.sh").chmod(0o755)

    def setup_of(text, rows="", header=SITES):
        sites = read_site_table((header + rows).encode()).sites
        return prepare_sites(config_of(text, tmp_path), replace(tables, sites=sites))

    return setup_of


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("", f"{NAGANO},,,,,,127.0.0.1:1\nsea,30,140,,,,,,127.0.0.1:2"),
        (wired(TSUNAMI), f"{NAGANO},,,none\n{OKAWA},,,712"),
        (wired(TSUNAMI), f"{NAGANO},,,,2020-01-01"),
        (wired(QUAKE, "sites = []"), f"{NAGANO},,,,,r"),
        (wired(QUAKE, 'groups = ["coast", "Coast"]'), f"{NAGANO},Coast"),
        (wired(QUAKE, 'groups = "coast"', 'organisation = "acme"'), f"{NAGANO},Coast,other"),
        (wired(MEASURED) + stations(0, 29.9), ""),
        (wired(QUAKE) + ATOM + LINE, ""),
        (wired(QUAKE) + DMDATA + 'types = ["VTSE41", "VXSE43"]', ""),
        (wired(QUAKE, 'cancel_outputs = "off"') + relay("off", "pulse_on_cancel = true"), ""),
        (table("outputs", 'kind = "file"', 'name = "log"', 'folder = "new/log"'), ""),
        (driven("command", 'command = ["sh", "say.sh", "quake.wav", "class-{class}.wav"]'), ""),
        (driven("command", 'command = ["sh", "-c", "aplay a.wav", "-ow", "speech.wav"]'), ""),
    ],
)
def test_a_sound_configuration_gets_no_finding(setup_of, text, rows):
    assert setup_of(text, rows).mistakes == ()


@pytest.mark.parametrize(
    ("text", "rows", "expected"),
    [
        (wired(QUAKE, "sites = []"), "", "reaches_no_site"),
        (
            wired(QUAKE, 'groups = "hill"', 'organisation = "acme"'),
            f"{NAGANO},hill",
            "reaches_no_site",
        ),
        (wired(QUAKE, 'sites = "nagano"'), f"{NAGANO},,,,2020-01-01", "sites_ended nagano"),
        (wired(QUAKE, 'sites = "nagano"', 'organisation = "acme"'), NAGANO, "other_owner nagano"),
        (wired(QUAKE, 'organisation = "acme"'), f"{NAGANO},,,,,r", "other_owner nagano"),
        (wired(QUAKE, 'organisation = "acme"'), f"{NAGANO},,ACME", "other_spelling nagano"),
        (wired(QUAKE, 'groups = "coast"'), f"{NAGANO},Coast", "other_spelling nagano"),
        (wired(QUAKE, 'groups = "coast"'), f'{NAGANO},"hill, coast"', "other_spelling nagano"),
        (
            wired(QUAKE, 'groups = "ライン"'),
            f"{OKAWA},ライン\n{NAGANO},ﾗｲﾝ",
            "other_spelling nagano",
        ),
        ("", f"{NAGANO},Coast,acme", "alike_names"),
        ("", "KOCHI,33.5,133.5,,acme", "alike_names"),
        (wired(QUAKE) + rule(QUAKE, name="Ｒ"), "", "alike_names"),
        (wired(QUAKE) + relay("Relay", 'site = "kochi"'), "", "undriven_output kochi; alike_names"),
        (wired(TSUNAMI, 'sites = ["okawa", "kochi"]'), OKAWA, "no_tsunami_region okawa"),
        ("", f"{OKAWA},,,,,default-tsunami,127.0.0.1:1", "no_tsunami_region okawa"),
        (wired(TSUNAMI, 'sites = ["okawa", "kochi"]'), f"{OKAWA},,,none", "marked_inland okawa"),
        (wired(QUAKE), "sea,30,140", "no_quake_region sea"),
        (wired(MEASURED), "", "no_stations kochi"),
        (wired(MEASURED) + stations(0, 30.1), "", "too_few_stations kochi"),
        (wired(MEASURED) + stations(0, 1), NAGANO, "too_few_stations nagano"),
        (wired(QUAKE) + ATOM, "", "no_quake_feed kochi; only_atom"),
        (wired(TSUNAMI) + DMDATA + 'types = ["VXSE43"]', "", "no_tsunami_feed kochi; feed_setting"),
        (wired(QUAKE) + relay("spare"), "", "undriven_output"),
        (wired(QUAKE) + relay("relay", 'site = "kochi"'), "", "undriven_output"),
        (wired(QUAKE) + relay("relay", 'site = "Kochi"'), "", "output_without_site"),
        (
            wired(QUAKE) + table("outputs", 'kind = "file"', 'name = "f"', 'folder = "f"'),
            "",
            "reports_only",
        ),
        (wired(QUAKE, 'cancel_outputs = "off"') + relay("off"), "", "cancel_ignored"),
        (
            rule(QUAKE, 'sites = ["kochi", "okawa"]', outputs="device"),
            f"{OKAWA},,,,,,127.0.0.1:1",
            "no_such_output kochi",
        ),
        (driven("command", 'command = ["no-such-player"]'), "", "no_program"),
        (driven("command", 'command = ["./crlf.sh"]'), "", "no_program"),
        (
            driven("command", 'command = ["sh"]', 'clear_command = ["./say.sh"]'),
            "",
            "not_executable",
        ),
        (driven("command", 'command = ["sh", "qauke.wav"]'), "", "no_file"),
        (driven("command", 'command = ["sh", "sounds/{class}.wav"]'), "", "no_file"),
        (driven("lcus", 'port = "ttyUSB9"'), "", "no_serial_port"),
        (driven("file", 'folder = "quake.wav/signals"'), "", "folder_not_writable"),
        (driven("mqtt", 'address = ":1"', "tls = true", 'ca_file = "ca.pem"'), "", "no_file"),
    ],
)
def test_each_dead_alarm_is_a_warning_in_both_languages(setup_of, text, rows, expected):
    findings = setup_of(text, rows).findings
    assert "; ".join(" ".join([each.code, *each.sites]) for each in findings) == expected
    assert {each.level for each in findings} == {"warning"}
    assert all(re.search("[ぁ-ん]", each.text("ja")) for each in findings)


def test_a_name_in_another_case_or_width_is_suggested(setup_of):
    assert setup_of(wired(QUAKE, 'groups = "ＣＯＡＳＴ"')).mistakes == (
        "rule 'r', groups: no site has 'ＣＯＡＳＴ'; did you mean 'coast'?",
    )


def test_inland_sites_under_a_rule_for_all_are_one_line_and_leave_health_ok(setup_of, tables):
    inland = "".join(f"n{n},36.65,138.19\n" for n in range(1200))
    setup = setup_of(wired(TSUNAMI), inland)
    (text,) = setup.mistakes
    assert "1,200 sites (such as 'n0', 'n1', 'n2')" in text
    assert tables_health(tables, setup, "")[0].level == "ok"
    only_inland = setup_of(wired(TSUNAMI), inland, header="id,lat,lon\n")
    assert tables_health(tables, only_inland, "")[0].level == "degraded"


def test_a_disk_that_does_not_answer_does_not_hold_up_the_node(setup_of, monkeypatch):
    answer = threading.Event()
    monkeypatch.setattr(output_checks, "can_write_in", lambda _: answer.wait())
    monkeypatch.setattr(output_checks, "_DISK_PATIENCE_S", 0.01)
    (finding,) = setup_of(driven("file", 'folder = "share"')).findings
    answer.set()
    assert finding.problem is FindingKind.FILES_UNCHECKED


@pytest.mark.parametrize(
    ("headings", "meant"),
    [
        ("gruop,devise,Tsunami Regoin", ["group", "device", "tsunami_region"]),
        ("end,avr400,tunami_regin", ["ends", "arv400", "tsunami_region"]),
        ("グループ名,津波予報区コード,細分地域", ["グループ", "津波予報区", "細分区域"]),
        ("address,phone,role,service,date,region,note,住所,担当者,機器名,開始日", []),
        ("group,group2,arv400,arv600", []),
    ],
)
def test_only_a_near_miss_of_a_missing_column_is_named(headings, meant):
    findings = read_site_table(f"id,lat,lon,{headings}\na,35,138\n".encode()).findings
    assert [each.suggestion for each in findings] == meant


def test_check_and_replay_name_misspelt_columns_and_rules_with_no_sites(tmp_path):
    (tmp_path / "cells.csv").write_text(
        "mcc,mnc,tac,eci,lat,lon,radius_m,municipalty,eia,rac,pci\n440,10,1,256,33.56,133.53,900\n"
    )
    peer = table("peers", 'name = "m"', 'address = ":1"', 'transport = "tcp"')
    text = '[cells]\ntable = "cells.csv"\n' + peer + LINE + wired(QUAKE)
    (tmp_path / "noroshi.toml").write_text(text)
    done = noroshi("check", "--json", cwd=tmp_path)
    first, *others = json_lines(done.stdout)
    assert (done.returncode, first["level"], first["code"]) == (0, "warning", "no_sites")
    columns = re.findall(r"column '(\w+)'", " ".join(line["text"] for line in others))
    assert columns == ["municipalty", "eia"]
    (tmp_path / "empty").touch()
    replayed = noroshi("replay", "empty", "--config", "noroshi.toml", cwd=tmp_path)
    assert first["text"] in " ".join(replayed.stderr.split())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "it is empty"),
        ("id,lat,lon\n", "it holds no sites"),
        ("id,lat,lon\n,,\n# kochi\n", "it holds no sites"),
        ("id,lat,lon,ends\nkochi,33.56,133.53,2020-01-01\n", "every site in it has ended"),
        (None, "no longer named"),
    ],
)
def test_a_reload_that_loses_every_site_is_refused(tables, tmp_path, rows, cause):
    (tmp_path / "sites.csv").write_text(rows or "")
    config = config_of(TABLE.partition("[sites]")[0] if rows is None else TABLE, tmp_path)
    running = replace(tables, sites=read_site_table(SITES.encode()).sites)
    with pytest.raises(InputError, match=cause):
        load_for_reload(lambda: config, config_of(TABLE, tmp_path), running)
    if rows != "":  # a node that had no table's sites loses none
        assert load_for_reload(lambda: config, config, tables).config == config


def test_a_node_logs_its_findings_at_start_and_on_a_reload(tmp_path):
    (sites := tmp_path / "sites.csv").write_text(f"id,lat,lon\n{OKAWA}\n")
    with RunningNode(tmp_path, TABLE + wired(TSUNAMI)) as node:
        wait_until(lambda: "never fires at site 'okawa'" in node.log())
        sites.write_text(f"id,lat,lon,tsunami_regoin\n{NAGANO},712\n")
        node.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "never fires at site 'nagano'" in node.log())
        wait_until(lambda: "did you mean 'tsunami_region'" in node.log())


def test_a_change_to_the_pair_waits_for_a_restart(tables, tmp_path):
    running = config_of(TABLE.partition("[sites]")[0], tmp_path)
    paired = running.model_copy(update={"pair": PairSettings.model_construct()})
    reload = load_for_reload(lambda: paired, running, tables)
    assert (reload.waiting, reload.config.pair) == (["pair"], None)
