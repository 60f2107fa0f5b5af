import re
from importlib.resources import files

import pytest

from noroshi.config.model import Config, load_config
from noroshi.errors import InputError
from tests.support import json_lines, noroshi

EXAMPLE = (files("noroshi.config") / "example.toml").read_text(encoding="utf-8")


def config_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "noroshi.toml").write_text(text, encoding=encoding)
    return load_config(tmp_path / "noroshi.toml")


def test_init_writes_a_file_that_passes_check_and_is_never_overwritten(tmp_path):
    assert noroshi("init", "--systemd", cwd=tmp_path).returncode == 0
    assert f'--config "{tmp_path / "noroshi.toml"}"' in (tmp_path / "noroshi.service").read_text()
    assert "is usable" in noroshi("check", cwd=tmp_path).stdout
    assert "exists already" in noroshi("init", cwd=tmp_path).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_every_commented_setting_is_valid_and_reaches_a_child_process(tmp_path, encoding):
    config = config_of(tmp_path, re.sub(r"(?m)^# ", "", EXAMPLE), encoding)
    assert config.cells.table == tmp_path / "cells.csv"
    assert config.broadcast.templates.tsunami.ja.startswith("津波警報")
    assert Config.model_validate(config.dump()) == config


def test_each_mistake_is_named_by_line_and_key_and_no_secret_is_repeated(tmp_path):
    text = """[broadcast]
ring_on_mayor = true
[[feeds]]
kind = "atom"
name = "a"
[[feeds]]
kind = "dmdata"
name = "b"
api_key = "hunter2"
[[peers]]
name = "c"
"""
    with pytest.raises(InputError) as refusal:
        config_of(tmp_path, text)
    message = str(refusal.value)
    assert "line 2: broadcast.ring_on_mayor: unknown key; did you mean ring_on_major?" in message
    assert "line 9: feeds[2].api_key" in message
    assert "line 10: peers[1].address: this key is needed" in message
    assert "hunter2" not in message


def test_check_finds_cells_with_no_peer_towns_with_no_cell_and_missing_secrets(tmp_path):
    (tmp_path / "cells.csv").write_text(
        "mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme\n"
        "440,10,1,256,33.56,133.53,900,39201,west\n440,10,1,257,33.56,133.53,900,39201,east\n"
    )
    config_of(
        tmp_path,
        '[cells]\ntable = "cells.csv"\n[[peers]]\nname = "west"\naddress = "127.0.0.1:1"\n'
        '[[feeds]]\nkind = "dmdata"\nname = "d"\napi_key = { env = "NOROSHI_UNSET" }\n',
    )
    done = noroshi("check", "--json", cwd=tmp_path)
    found = "\n".join(f"{line['level']} {line['text']}" for line in json_lines(done.stdout))
    assert done.returncode == 1
    assert "error no peer is configured for 1 cell, such as 440-10-257; their pools: east" in found
    assert "warning no cell serves 1,891 municipalities" in found
    assert "name different pools" in found
    assert "error feeds[1].api_key: the environment variable NOROSHI_UNSET is not set" in found


def test_generated_cells_are_never_sent_to_another_machine(tmp_path):
    config_of(tmp_path, '[[peers]]\nname = "mme-1"\naddress = "mme.invalid:29168"\n')
    assert "the cells are generated ones" in noroshi("check", cwd=tmp_path).stdout
