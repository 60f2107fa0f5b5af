"""Plants run Windows, so their commands are run here on a Python that lacks what Windows lacks."""

import asyncio
import json
import os
import signal
from pathlib import Path

import pytest

from noroshi.devices.terminals.tokens import SiteTokens
from tests.devices.rig import centre, centre_settings, forecasts, until
from tests.support import NOROSHI, json_lines, noroshi

WITHOUT_UNIX = os.environ | {"PYTHONPATH": str(Path(__file__).with_name("without_unix"))}


def run(*arguments, cwd=None, **environment):
    done = noroshi(*arguments, cwd=cwd, env=WITHOUT_UNIX | environment)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_demo_plays_in_a_western_code_page_and_says_that_it_has_no_console():
    shown = run("demo", "--console", PYTHONIOENCODING="ascii", LC_ALL="C.UTF-8")
    assert "The warning is lifted" in shown
    assert "The live console cannot run here" in shown


def test_replay_and_predict(tmp_path):
    run("demo", "--write-telegrams", "telegrams", "--write-sites", "sites.csv", cwd=tmp_path)
    keep = ["--pcap", "sent.pcap", "--data", "kept"]
    lines = json_lines(
        run("replay", "telegrams", "--sites=sites.csv", "--json", *keep, cwd=tmp_path)
    )
    assert [line["action"] for line in lines].count("broadcast") == 4
    quake = ["--lat=33", "--lon=134.6", "--depth-km=20", "--magnitude=7.4"]
    lines = json_lines(run("predict", "--sites=sites.csv", *quake, "--json", cwd=tmp_path))
    assert [line["site"] for line in lines] == ["kochi", "anan", "sakai"]


def test_simulate(tmp_path):
    (tmp_path / "town.toml").write_text(
        "duration_s = 10\nroads.grid_m = [1000, 1000]\nshelters.count = 1\npeople.count = 20\n"
        "stations.spacing_m = 866\n"
    )
    done = noroshi("simulate", "town.toml", "--out=out", "--json", cwd=tmp_path, env=WITHOUT_UNIX)
    assert done.returncode == 0, done.stderr
    assert json_lines(done.stdout)[0]["people"] == 20
    assert (tmp_path / "out/report.html").is_file()


@pytest.mark.parametrize("command", ["watch", "contact-box"])
async def test_a_terminal_takes_a_warning_and_ends_on_ctrl_c(command):
    async with centre() as server:
        token = SiteTokens.of(centre_settings(), {}).issue("plant")
        process = await asyncio.create_subprocess_exec(
            *NOROSHI,
            *(command, "--json", "--plain", f"--connect={server.address}"),
            stdout=asyncio.subprocess.PIPE,
            env=WITHOUT_UNIX | {"NOROSHI_TOKEN": token},
        )
        try:
            await until(lambda: server.connected("plant") or process.returncode)
            server.forecasts(forecasts())
            while (line := json.loads(await process.stdout.readline()))["type"] != "warning":
                pass
            assert line["class"] == "5+"
            process.send_signal(signal.SIGINT)
            assert await process.wait() == 0
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
