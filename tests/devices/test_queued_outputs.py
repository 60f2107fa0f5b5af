"""Webhooks, files, commands, and what settings tell an administrator."""

import asyncio
import json
import ssl
import subprocess
import sys

import psutil
import pytest
from pydantic import SecretStr, TypeAdapter, ValidationError

from noroshi.backoff import Backoff
from noroshi.devices import posting
from noroshi.devices.settings import OutputSettings
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.devices.webhook.signing import signature, signing_key
from noroshi.errors import InputError
from noroshi.lab.devices.webhook import WebhookReceiver
from noroshi.sites.signals import Hazard
from tests.devices.rig import (
    SECRET,
    Recorded,
    certificate,
    forecasts,
    output,
    running,
    signal,
    until,
)


@pytest.fixture
async def receiver():
    async with WebhookReceiver(SECRET) as receiver:
        yield receiver


def hook(receiver, **keys):
    return output(
        "webhook", url=receiver.url, **{"secret": SecretStr(SECRET), "timeout_s": 30, **keys}
    )


def test_the_signature_is_that_of_the_standard_webhooks_example():
    key = signing_key("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
    signed = signature(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


async def test_two_nodes_post_the_same_id(receiver):
    async with running(hook(receiver)) as one, running(hook(receiver)) as two:
        for node in (one, two):
            assert await node.send(id="地震.1\r\nx: y") == ("delivered", "")
    (message,) = receiver.distinct()
    assert len(receiver.messages) == 2
    assert (message["class"], message["intensity"], message["drill"]) == ("5+", 5.0, False)


async def test_a_webhook_is_retried_but_never_arrives_after_its_cancel(receiver, monkeypatch):
    monkeypatch.setattr(posting, "_BACKOFF", Backoff(0.02, 0.05))
    receiver.status = 503
    async with running(hook(receiver)) as outputs:
        outputs.signal(withdrawn := signal())
        outputs.signal(standing := signal(alarm="b"))
        await until(lambda: receiver.attempts > 3)
        outputs.signal(cancel := signal("cancel"))
        assert (await outputs.result_of(withdrawn))[0] == "failed"
        refused = receiver.attempts
        await until(lambda: receiver.attempts > refused + 3)  # past any that was on its way
        receiver.status = 200
        for sent in (standing, cancel):
            assert await outputs.result_of(sent) == ("delivered", "")
    assert sorted(message["id"] for message in receiver.distinct()) == ["a/cancel", "b/alarm"]


async def test_one_webhook_serves_many_sites_in_order_and_a_real_alarm_ends_the_drill(receiver):
    sites = [f"s{n}" for n in range(50)]
    async with running(hook(receiver, drills=True, concurrency=1)) as outputs:
        outputs.signal(signal(drill=True))
        for site in sites:
            outputs.signal(signal(site=site))
        await until(lambda: len(outputs.results) == 51)
    assert [message["site"] for message in receiver.messages] == sites


async def test_a_webhook_gives_up_with_the_alarm(receiver):
    receiver.hang = True
    async with running(hook(receiver, timeout_s=0.05)) as outputs:
        assert (await outputs.send(life=0.3))[0] == "failed"


async def test_an_untrusted_certificate_is_named_and_its_ca_can_be_given(tmp_path):
    async def answer(reader, writer):
        await reader.readuntil(b"}")
        writer.write(b"HTTP/1.1 204 OK\r\n\r\n")
        writer.close()

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem := certificate(tmp_path))
    async with await asyncio.start_server(answer, "127.0.0.1", 0, ssl=tls) as server:
        url = f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}/token-in-path"
        keys = {"url": url, "secret": SecretStr(SECRET), "timeout_s": 30}
        doubting = output("webhook", "doubting", heartbeat_s=100, **keys)
        async with running(doubting, output("webhook", ca_file=pem, **keys)) as outputs:
            assert await outputs.send() == ("delivered", "")
            await until(lambda: "certificate verify failed" in outputs.health()[0].detail)
            assert "token-in-path" not in outputs.health()[0].detail


async def test_a_redirect_is_not_followed_and_a_wrong_key_not_retried(receiver):
    async with WebhookReceiver(SECRET) as elsewhere:
        forged = hook(elsewhere, name="forged", secret=SecretStr("wrong"))
        async with running(hook(receiver), forged) as outputs:
            receiver.location = elsewhere.url
            assert await outputs.send() == ("failed", "HTTP 307: redirects are not followed")
            assert elsewhere.attempts == 0
            assert await outputs.send(output="forged") == ("failed", "HTTP 401")
            assert elsewhere.attempts == 1


async def test_files_appear_whole_for_reports_and_signals_and_old_ones_go(tmp_path):
    one, every = tmp_path / "one", tmp_path / "every"
    one.mkdir()
    (one / "notes.json").write_text("{}")
    settings = output("file", folder=one, site="depot", keep=2, timeout_s=30)
    async with running(settings, output("file", "all", folder=every, timeout_s=30)) as outputs:
        outputs.forecasts(forecasts(drill=True))
        for number in (1, 2, 3):
            outputs.forecasts(forecasts(report_number=number))
        await until(lambda: len(list(every.glob("*.json"))) == 3)
        await outputs.send(output="all", event="../../x")
        await outputs._outputs["depot", "out"].empty.wait()
    reports = [json.loads(path.read_bytes()) for path in one.glob("2*")]
    assert sorted(report["report"] for report in reports) == [2, 3]
    assert [(site["site"], site["class"]) for site in reports[0]["sites"]] == [("depot", "3")]
    assert (one / "notes.json").exists()
    whole = json.loads(next(every.glob("20090811T050718-report-*")).read_bytes())
    assert [site["site"] for site in whole["sites"]] == ["depot", "plant", "office"]
    assert len(list(every.iterdir())) == 4


def python(code, *arguments):
    return [sys.executable, "-S", "-c", "import os, sys, time\n" + code, *map(str, arguments)]


async def test_a_command_gets_names_as_text(tmp_path):
    told = tmp_path / "told"
    code = "open(sys.argv[1], 'w').write(ascii(sys.argv[2:] + [os.environ['NOROSHI_DRILL']]))"
    command = python(code, told, "{site_name}", "shindo-{class}.wav", "{other}")
    async with running(output("command", command=command)) as outputs:
        assert await outputs.send(site_name="-A; $HOME {rule}") == ("delivered", "")
        assert (await outputs.send(id="again", resumed=True))[0] == "skipped"
    assert told.read_text() == "[' -A; $HOME {rule}', 'shindo-5+.wav', '{other}', 'false']"


@pytest.mark.parametrize("first_is_drill", [False, True])
async def test_a_cancel_or_a_real_alarm_cuts_an_announcement_short(tmp_path, first_is_drill):
    pid, then = tmp_path / "pid", tmp_path / "then"
    long = python("open(sys.argv[1], 'w').write(str(os.getpid())); time.sleep(200)", pid)
    short = python("open(sys.argv[1], 'w')", then)
    keys = {"command": long, "cancel_command": short}
    if first_is_drill:
        keys = {"drill_command": long, "command": short, "drills": True}
    async with running(output("command", **keys)) as outputs:
        outputs.signal(signal(drill=first_is_drill))
        player = int(await until(lambda: pid.exists() and pid.read_text()))
        assert (await outputs.send("alarm" if first_is_drill else "cancel"))[0] == "delivered"
        assert then.exists()
        assert not psutil.pid_exists(player)


async def test_a_player_stops_when_the_node_is_killed(tmp_path):
    script = f"cd {tmp_path}; sleep 200 & echo $! > draft; sleep 0.2; mv draft pid; wait"
    code = "import asyncio, sys; from noroshi.devices.commands.runner import Runner\n"
    code += "asyncio.run(Runner().run(['sh', '-c', sys.argv[1]], 200))"
    with subprocess.Popen([sys.executable, "-c", code, script]) as node:
        await until(lambda: (tmp_path / "pid").exists())
        player = psutil.Process(int((tmp_path / "pid").read_text()))
        node.kill()

    def has_ended():
        try:
            return player.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    await until(has_ended)


async def test_a_device_test_does_not_play_the_real_announcement():
    keys = {"command": python("sys.exit(3)"), "drill_command": python("pass")}
    async with running(output("command", **keys)) as outputs:
        assert await outputs.send(hazard=Hazard.TEST) == ("delivered", "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"command": python("sys.exit(3)"), "attempts": 2}, "status 3"),
        ({"command": python("time.sleep(200)"), "timeout_s": 0.1}, "killed"),
        ({"command": ["noroshi-has-no-such-player"]}, "cannot run"),
    ],
)
async def test_a_failing_command_says_why(keys, cause):
    async with running(output("command", **keys)) as outputs:
        outcome, detail = await outputs.send()
        assert (outcome, outputs.health()[0].level) == ("failed", "down")
        assert cause in detail


@pytest.mark.parametrize(
    ("kind", "keys", "addresses", "local"),
    [
        ("patlite-pns", {"address": "tower.example:10000"}, ["tower.example:10000"], False),
        (
            "webhook",
            {"url": "https://A.example/x", "secret": SecretStr("s")},
            ["a.example:443"],
            False,
        ),
        ("webhook", {"url": "http://[::1]:81", "secret": {"env": "HOME"}}, ["[::1]:81"], True),
        ("mqtt", {"address": "b.example:1883"}, ["b.example:1883"], False),
        ("mqtt", {"address": ":1", "tls": True, "ca_file": "ca"}, ["127.0.0.1:1"], True),
        ("lcus", {"port": "COM3"}, [], True),
        ("file", {"folder": "x"}, [], True),
        ("command", {"command": ["x"]}, [], True),
    ],
)
def test_a_setting_says_what_it_would_touch(kind, keys, addresses, local):
    settings = output(kind, **keys)
    assert (list(map(str, settings.addresses())), settings.touches_machine()) == (addresses, local)


@pytest.mark.parametrize(
    "url",
    ["http://a.example@b.example/", "http://a.example\\b.example", "file:///x", "http://a:99999"],
)
def test_a_url_with_two_readings_is_refused(url):
    with pytest.raises(ValidationError):
        output("webhook", url=url, secret=SecretStr("s"))


def test_a_secret_cannot_be_written_in_the_configuration_and_is_never_shown():
    with pytest.raises(ValidationError):
        output("webhook", url="http://a.example", secret="hunter2")
    settings = output("webhook", url="http://a.example", secret=SecretStr("hunter2"))
    assert "hunter2" not in repr(settings) + settings.model_dump_json()
    assert "Secret" in TypeAdapter(OutputSettings).json_schema()["$defs"]


def test_mistakes_are_found_before_anything_runs(tmp_path):
    with pytest.raises(InputError, match=r"output out: .*cannot read"):
        Recorded([output("webhook", url="http://a.example", secret={"file": tmp_path / "no"})])
    with pytest.raises(InputError, match="share COM3"):
        Recorded([output("lcus", port="COM3"), output("numato", "other", port="COM3")])
    with pytest.raises(ValidationError, match="in clear"):
        TerminalSettings(listen="0.0.0.0:7311", secret={"env": "X"})
