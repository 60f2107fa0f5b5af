"""Through the real commands, a file as an office saves it gives the clean file's result."""

import re
import sys
from datetime import datetime

import pytest

from noroshi.cli.app import main
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.reports.model import JST, Source
from tests.support import json_lines, noroshi
from tests.tables.forms import CELLS, FORMS, QUAKES, RECORDS, SITES, TRACE, clean

NOON = datetime(2030, 1, 1, 12, tzinfo=JST)
TABLES = {"cells": CELLS, "sites": SITES, "quakes": QUAKES, "records": RECORDS, "trace": TRACE}
CONFIG = """# 防災課の設定
[cells]
table = "cells"
[sites]
table = "sites"
[[peers]]
name = "北の交換局"
address = "127.0.0.1:29168"
transport = "tcp"
[[rules]]
name = "ラインを止める"
groups = ["製造"]
outputs = ["記録表"]
intensity = "3"
[[outputs]]
name = "記録表"
kind = "file"
folder = "alarms"
"""
TELEGRAMS = {
    "quake": quake_telegram(
        NOON, "1", 1, warned=["106"], source=Source(NOON, 40.9, 142.3, 50, 7.5, "青森県東方沖")
    ).decode(),
    "code": "ﾅｳｷﾔｽﾄ3 ｷｼﾖｳ\n47 03 00 300101120005 C11\n300101120000\nND20300101120000 NCPN01\n"
    "9700 N409 E1423 050\nPRC0000/\nPBI 222\nNCP\n9999=\n",
    "tsunami": tsunami_telegram(NOON, "1", {"102": ("51", "00"), "210": ("62", "00")}).decode(),
}
COMMANDS = {
    "replay": "replay quake code tsunami --cells cells --sites sites",
    "replay --config": "replay quake code tsunami --config config",
    "predict": "predict --quakes quakes --sites sites",
    "areas": "areas --cells cells",
    "check": "check config",
    "simulate": "simulate --trace trace --source 1 --range 100 --out out",
    "calibrate": "calibrate --records records --quakes quakes --sites sites --out fit.npz",
}


def _untimed(printed):
    return [line | {"took_ms": None} for line in json_lines(printed)]


@pytest.fixture
def office(tmp_path, monkeypatch):
    """A folder of clean files. Their names have no extension, since the content decides."""
    monkeypatch.chdir(tmp_path)
    for name, table in TABLES.items():
        (tmp_path / name).write_bytes(clean(table))
    for name, text in {"config": CONFIG, **TELEGRAMS}.items():
        (tmp_path / name).write_bytes(text.encode())
    return tmp_path


@pytest.fixture
def run(office, monkeypatch, capsys):
    """The command in this process: a new one for each form would take minutes."""

    def run(name, status=0):
        monkeypatch.setattr(sys, "argv", ["noroshi", *COMMANDS[name].split(), "--json"])
        with pytest.raises(SystemExit) as end:
            main()
        printed = capsys.readouterr()
        assert bool(end.value.code) == bool(status), (end.value.code, printed)
        if name == "simulate" and not status:
            return (office / "out/receptions.csv").read_text(encoding="utf-8-sig"), printed.err
        return _untimed(printed.out), f"{printed.err}{end.value.code}"

    return run


def test_the_clean_files_give_what_is_plain_on_paper(run):
    quake, code, tsunami = run("replay --config")[0]
    assert [line["cells"] for line in (quake, code, tsunami)] == [2, 1, 2]
    assert "ラインを止める" in str(quake)
    assert len(run("predict")[0]) == 3 * 2
    assert len(run("areas")[0]) == 1892 - 5
    assert re.findall(r"^(\d),(\d+)", run("simulate")[0], re.M) == [
        ("1", "0"),
        ("2", "0"),
        ("3", "10"),
    ]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_form_of_table_gives_the_clean_result(office, run, command):
    expected = run(command)
    for form, save in FORMS.items():
        for name, table in TABLES.items():
            (office / name).write_bytes(save(table))
        assert run(command) == expected, form


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16", "utf-16-be"])
def test_telegrams_and_configuration_in_any_encoding_give_the_clean_result(office, run, encoding):
    expected = run("replay --config"), run("check")
    for name, text in {"config": CONFIG, **TELEGRAMS}.items():
        (office / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert (run("replay --config"), run("check")) == expected


# The six-digit codes are those of the Ministry of Internal Affairs and Communications.
CHECKED = {
    "01202": "012025",
    "01236": "012360",
    "04202": "042021",
    "01210": "012106",
    "39201": "392014",
}


@pytest.mark.parametrize(
    "spell",
    [lambda code: code.lstrip("0"), CHECKED.get, lambda code: CHECKED[code].lstrip("0")],
    ids=["zero lost", "check digit", "both"],
)
def test_codes_as_spreadsheets_leave_them_give_the_clean_result(office, run, spell):
    expected = run("replay"), run("areas")
    body = re.sub("|".join(CHECKED), lambda code: spell(code[0]), CELLS.body)
    (office / "cells").write_bytes(clean(CELLS._replace(body=body)))
    assert (run("replay"), run("areas")) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "41.77,140.73",
            "140.73,41.77",
            "cells, line 2: latitude and longitude seem to be swapped",
        ),
        ("04202", "042029", "cells, line 4, column municipality: '042029' is not a municipality"),
        ("513", "", "cells, line 4, column eci: it is empty"),
        ("石巻ソーラー", "石巻,港", "cells, line 4: the row has 10 values and the header 9"),
    ],
    ids=["swapped", "wrong check digit", "no identity", "stray comma"],
)
def test_a_doubtful_row_is_never_skipped(office, run, old, new, message):
    (office / "cells").write_bytes(clean(CELLS._replace(body=CELLS.body.replace(old, new))))
    for command in ("replay", "areas", "check"):
        assert message in "".join(map(str, run(command, status=1))).replace("\\'", "'")


def test_a_cell_far_from_the_municipality_that_it_names_is_noted(office, run):
    assert "km from" not in run("areas")[1]
    # Its second code is a slip for 01236, and names Wakkanai.
    (office / "cells").write_bytes(clean(CELLS._replace(body=CELLS.body.replace("01236", "01214"))))
    note = "1 row (line 3): the cell is over 50 km from a municipality that it names, such as 01214"
    for command in ("replay", "areas", "check"):
        assert note in str(run(command))


def test_a_real_process_reads_everything_at_once(office, run):
    expected = run("replay --config")[0]
    (office / "cells").write_bytes(FORMS["all_in_xlsx"](CELLS))
    (office / "sites").write_bytes(FORMS["all_in_csv"](SITES))
    (office / "config").write_bytes(CONFIG.encode("utf-8-sig"))
    (office / "tsunami").write_bytes(TELEGRAMS["tsunami"].encode("utf-16"))
    done = noroshi(*COMMANDS["replay --config"].split(), "--json", cwd=office)
    assert (done.returncode, _untimed(done.stdout)) == (0, expected)
