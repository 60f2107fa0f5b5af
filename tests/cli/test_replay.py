"""`noroshi replay`, as users run it."""

import gzip
import json
import subprocess
from collections import defaultdict
from functools import partial
from pathlib import Path

import pytest

from noroshi.cli.replay import files_in_order
from noroshi.config.model import Config
from noroshi.engine.tables import load_tables
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.reports.model import Source
from noroshi.wording.text import from_json
from tests.engine.bench import KOCHI, MUROTO, T0, TOKUSHIMA, quake, tsunami
from tests.support import SHARED, json_lines, needs_program, needs_shared, noroshi

TELEGRAMS = SHARED / "telegrams"
HEADER = "mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n"


def replay(*arguments, status=0):
    done = noroshi("replay", "--json", *arguments)
    assert done.returncode == status, done.stderr
    return json_lines(done.stdout)


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@needs_shared
def test_every_real_sequence_rings_the_expected_municipalities_and_their_phones(tmp_path_factory):
    sequences = defaultdict(list)
    for line in (TELEGRAMS / "expected.jsonl").read_text().splitlines():
        expected = json.loads(line)
        sequences[Path(expected["file"]).parent].append(expected)
    assert len(sequences) > 10
    tables = load_tables(Config(), peers_for=partial(lab_peers, Config()))
    for folder, lines in sequences.items():
        files = list(files_in_order([TELEGRAMS / folder]))
        assert [file.path for file in files] == [TELEGRAMS / line["file"] for line in lines]
        with Rehearsal(Config(), tables, tmp_path_factory.mktemp("journal")) as rehearsal:
            for file, expected in zip(files, lines, strict=True):
                rehearsal.move_to(file.issued)
                entry = rehearsal.receive(file.path.read_bytes()).journal_entry.to_json()
                rang = sorted(
                    phone.municipality for phone, _ in rehearsal.take_observations().rings
                )
                assert entry["action"] != "rejected", file
                assert entry["regions"] == expected["regions"], file
                assert entry["municipalities"] == rang == expected["municipalities"], file


@needs_shared
def test_noto_rings_40_municipalities_and_then_17_more():
    lines = replay(TELEGRAMS / "issued/2024-01-01-noto")
    assert [line["handsets"] for line in lines] == [40, 17, 0, 0, 0]
    assert [line["action"] for line in lines] == ["broadcast", "broadcast", "none", "stop", "none"]


@needs_shared
def test_no_code_telegram_is_rejected_and_only_47_rings():
    lines = replay(SHARED / "code-telegrams")
    assert [line["kind"] for line in lines if line["action"] == "broadcast"] == ["code-47"]


def test_broken_input_is_rejected_with_its_cause_and_the_next_is_handled(tmp_path):
    good = tsunami(0, r610="00>51")
    cut, packed = (
        written(tmp_path / "cut", good[:900]),
        written(tmp_path / "ok", gzip.compress(good)),
    )
    lines = replay(cut, tmp_path / "absent.xml", packed, packed, status=1)
    assert [line["action"] for line in lines] == ["rejected", "rejected", "broadcast", "none"]
    assert "not well-formed" in lines[0]["reason"]
    assert lines[3]["reason"] == "a copy of telegram 3"


def test_a_telegram_can_be_piped_and_is_never_overwritten_by_a_capture(tmp_path):
    telegram = written(tmp_path / "t.xml", body := tsunami(0, r610="00>51"))
    assert '"broadcast"' in noroshi("replay", "--json", "/dev/stdin", input=body.decode()).stdout
    assert "not a capture" in noroshi("replay", "--pcap", telegram, telegram).stderr
    assert telegram.read_bytes() == body


def test_an_older_story_after_a_newer_one_still_rings_and_is_journalled(tmp_path):
    files = [written(tmp_path / "a", quake(0)), written(tmp_path / "b", quake(-9e7, event="1"))]
    lines = replay(*files, "--data", tmp_path / "kept")
    assert lines[0]["handsets"] == lines[1]["handsets"] > 0
    history = json_lines(noroshi("history", "--json", "--data", tmp_path / "kept").stdout)
    assert [line["municipalities"] for line in history] == [
        each["municipalities"] for each in lines
    ]


def test_a_town_with_no_cell_is_reported_and_an_empty_selection_sends_nothing(tmp_path):
    cells = written(tmp_path / "cells.csv", f"{HEADER}440,10,1,256,34.07,134.55,900,{TOKUSHIMA}\n")
    telegram = written(tmp_path / "t.xml", tsunami(0, r610="00>51"))
    [line] = replay(telegram, "--cells", cells, "--pcap", tmp_path / "sent.pcap")
    assert (line["cells"], line["message"]) == (0, None)
    assert MUROTO in line["problems"][0]
    assert bytes.fromhex("44f001") not in (tmp_path / "sent.pcap").read_bytes()


@needs_program("tshark")
@pytest.mark.parametrize("count", [3, 3000, 12_000], ids=["small", "past 16 KB", "past 64 KB"])
def test_tshark_reads_exactly_the_cells_and_the_japanese_text(tmp_path, count):
    rows = [f"440,10,1,{256 + n},33.56,133.53,900,{KOCHI}\n" for n in range(count)]
    rows += [f"440,10,1,{1 << 24},34.07,134.55,900,{TOKUSHIMA}\n"]
    cells = written(tmp_path / "cells.csv", HEADER + "".join(rows))
    telegram = written(tmp_path / "t.xml", tsunami(0, r610="00>51"))
    peer = 'name = "m"\npool = ""\naddress = "127.0.0.1:1"\nmax_request_octets = 100_000\n'
    config = written(tmp_path / "roomy.toml", f"version = 1\n[[peers]]\n{peer}")
    replay(telegram, "--cells", cells, "--config", config, "--pcap", tmp_path / "sent.pcap")
    command = ["tshark", "-r", tmp_path / "sent.pcap", "-o", "sctp.reassembly:TRUE", "-Y", "sbcap"]
    command += ["-T", "fields", "-e", "sbc-ap.cell_ID"]
    command += ["-e", "sbc-ap.WarningMessageContents.decoded_page"]
    packet, *shorter = subprocess.check_output(command, encoding="utf-8").splitlines()
    assert bool(shorter) == (count == 12_000)  # the lab's MME takes 65,536 octets
    identities, text = packet.split("\t")
    assert sorted(int(each, 16) >> 4 for each in identities.split(",")) == [
        *range(256, 256 + count)
    ]
    assert "ただちに高い所へ避難してください" in text


def test_sites_count_down_and_a_waiting_rule_fires_from_its_timer(tmp_path):
    sites = written(tmp_path / "sites.csv", "id,name,lat,lon,arv400\ns,[b]堺,34.58,135.46,2\n")
    rule = '[[rules]]\nname = "stop"\noutputs = ["press"]\nintensity = "4"\nneeds_seconds = 8\n'
    report = quake(8, "", kind="VXSE44", source=Source(T0, 33.0, 134.6, 20, 8.0))
    arguments = [written(tmp_path / "q.xml", report), "--sites", sites]
    arguments += ["--config", written(tmp_path / "noroshi.toml", rule)]
    [line] = replay(*arguments)
    assert (line["sites"][0]["class"], line["signals"]) == ("5-", [])
    assert line["signals_after"][0]["seconds_left"] == pytest.approx(8, abs=0.15)
    assert "[b]堺: intensity 5-" in noroshi("replay", *arguments).stdout


def test_replay_and_history_give_each_reason_with_its_code_and_values(tmp_path):
    file = written(tmp_path / "warning.xml", tsunami(0, r610="00>51", r580="00>51"))
    (replayed,) = replay(file, "--data", tmp_path / "kept")
    (kept,) = json_lines(noroshi("history", "--data", tmp_path / "kept", "--json").stdout)
    for line in (replayed, kept):
        assert line["reason"] == "2 regions newly warned"
        assert list(line["reason_values"].values()) == [2]
        saved = {"code": line["reason_code"], "values": line["reason_values"]}
        assert from_json(saved, "") == line["reason"]
