"""`noroshi init --site`, and the safety manager's guide followed against the lab's feeds."""

import json
import re
import shlex
import signal
import subprocess
import urllib.request
from contextlib import ExitStack
from importlib import import_module

import pytest
from typer.testing import CliRunner

from noroshi.cli.init import app
from noroshi.cli.site_setup.position import read_position
from noroshi.config.model import load_config
from noroshi.errors import InputError
from noroshi.sites.table import load_sites
from tests.node.running import RunningNode
from tests.support import NOROSHI, ROOT, free_port, json_lines, wait_until

HAMAMATSU = "34.711, 137.726"


@pytest.mark.parametrize(
    "typed",
    [
        "35.68, 139.76",
        "「３５．６８，　１３９．７６」",
        "３５。６８、１３９。７６",
        "(35.68,139.76)",
        "139.76\t35.68",
        "緯度：35.68 経度：139.76",
        "lat 35.68 lon 139.76",
        "北緯35度40分48秒 東経139度45分36秒",
        "35°40'48.0\"N 139°45'36.0\"E",
        "35°40′48″N, 139°45′36″E",
        "35.68° N, 139.76° E",
        "N35.68 E139.76",
        "https://www.google.com/maps/place/x/@35.1,139.1,17z/data=!3m1!3d35.68!4d139.76",
        "https://www.google.com/maps?q=35.68%2C139.76",
        "https://maps.gsi.go.jp/#15/35.680000/139.760000/&base=std",
    ],
)
def test_a_position_is_read_as_people_type_or_paste_it(typed):
    assert read_position(typed) == (35.68, 139.76)


def init(folder, *flags, answers=b""):
    result = CliRunner().invoke(app, [str(folder), "--site", *flags], input=answers)
    if isinstance(result.exception, InputError):
        raise result.exception
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    "typed", ["", "35.68", "35,68 139,76", "-35.68, 139.76", "139, 139", "0 0"]
)
def test_what_is_no_position_in_japan_is_refused_and_leaves_nothing(tmp_path, typed):
    with pytest.raises(InputError, match="--position"):
        init(tmp_path, "--name", "a", "--position", typed)
    assert not list(tmp_path.iterdir())


def test_answers_in_japanese_are_taken_and_a_mistaken_one_is_asked_again(tmp_path):
    name, url = '髙橋"第１", 工場', "https://hooks.slack.com/services/T/B/x"
    answers = f"{name}\r\n浜松\r\n３４．７１１，１３７．７２６\r\nたぶん\r\nはい\r\n{url}\r\n"
    init(tmp_path, "--no-speech", answers=answers.encode("cp932"))
    config = load_config(tmp_path / "noroshi.toml")
    (site,) = load_sites(config.sites.table)
    assert (site.name, site.lat, site.lon) == (name, 34.711, 137.726)
    assert [feed.kind for feed in config.feeds] == ["wolfx", "p2pquake", "atom"]
    assert (config.outputs[0].service, config.outputs[0].endpoint()) == ("slack", url)
    assert (tmp_path / "chat.url").stat().st_mode & 0o077 == 0
    assert [rule.trigger for rule in config.rules] == ["intensity", "observed", "tsunami"]


def test_a_script_agrees_to_nothing_and_no_set_up_is_overwritten(tmp_path):
    flags = ("--name", "松本", "--lat", "36.238", "--lon", "137.972", "--no-speech")
    tmp_path /= "new folder"
    init(tmp_path, *flags, answers=b"y\n")
    config = load_config(tmp_path / "noroshi.toml")
    assert not config.feeds and "tsunami" not in [rule.trigger for rule in config.rules]
    (tmp_path / "noroshi.toml").unlink()
    with pytest.raises(InputError, match=r"sites\.csv: it exists already"):
        init(tmp_path, *flags)
    assert not (tmp_path / "noroshi.toml").exists()


def commands_in(page):
    return re.findall(r"(?m)^\$ noroshi (.*)", (ROOT / "docs" / page).read_text("utf-8"))


def run(command, *arguments, answers=""):
    """What a command prints. It runs in this process, which saves seconds of start-up."""
    result = CliRunner().invoke(import_module(f"noroshi.cli.{command}").app, arguments, answers)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_guide_leads_to_a_drill_and_to_an_alarm_from_the_labs_feeds(tmp_path, monkeypatch):
    assert commands_in("sites.md") == commands_in("sites.ja.md")
    _, serve, drill, record, set_up, _, lab_feeds = map(shlex.split, commands_in("sites.md"))
    assert serve == ["serve"] and "--lab" in set_up
    node = RunningNode(tmp_path, lab=False)
    node.config.unlink()
    flags = ("--no-speech", "--json", "--http", f"127.0.0.1:{node.http_port}")
    monkeypatch.chdir(tmp_path)
    printed = run(*set_up, *flags, answers=f"浜松工場\n{HAMAMATSU}\n\n")
    text = re.sub(":410[23]/", lambda _: f":{free_port()}/", node.config.read_text("utf-8"))
    node.config.write_text(text, "utf-8")
    node.data = tmp_path / "noroshi-data"

    def alarms():
        lines = (json.loads(each.read_bytes()) for each in (tmp_path / "alarms").glob("*.json"))
        return {(each["drill"], each["unofficial"]) for each in lines if each["type"] == "alarm"}

    with ExitStack() as stack:
        lab = stack.enter_context(subprocess.Popen([*NOROSHI, *lab_feeds], stdout=subprocess.PIPE))
        stack.callback(lab.wait)
        stack.callback(lab.terminate)
        stack.callback(lab.send_signal, signal.SIGCONT)
        # It listens, and is held until the drill is done. A node that it refused would back off.
        lab.stdout.readline()
        lab.send_signal(signal.SIGSTOP)
        stack.enter_context(node).wait_for_console()
        assert display_of(json_lines(printed)[-1]["display"])["site"]["name"] == "浜松工場"
        run(*drill)
        wait_until(lambda: alarms() == {(True, False)}, "the drill's alarm")
        assert "浜松工場" in run(*record)
        lab.send_signal(signal.SIGCONT)
        wait_until(lambda: (False, True) in alarms(), "the lab's earthquake", 90)
        assert {(each["action"], each["unofficial"]) for each in node.history()} == {("none", True)}
    assert lab.returncode == 0


def display_of(link):
    console, _, token = link.partition("/display.html#token=")
    request = urllib.request.Request(
        f"{console}/api/sites/site-1/display", headers={"Authorization": f"Bearer {token}"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return json.load(answer)
