"""Chat and e-mail, against the lab's services."""

import asyncio
import logging
import ssl

import pytest
from aiohttp import web
from pydantic import SecretStr, ValidationError

from noroshi.devices.chat import output as chat_output
from noroshi.devices.entered import dump_output, enter_output, read_output, shown_settings
from noroshi.engine.output_checks import machine_findings
from noroshi.errors import InputError
from noroshi.lab.devices.chat import TOKEN, ChatServer, MailServer
from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.sites.signals import Hazard, Trigger
from tests.devices.rig import Recorded, certificate, output, running, signal, until

SERVICES = ("teams", "slack", "discord", "line", "line-works", "ntfy")
HOSTILE = ("<!channel> @everyone <@1>", '<m userId="all"><at>a</at>', "[a](//x) **b** _c_ {{D}}")
NOON = 1_767_236_400.0  # 2026-01-01 12:00:00 JST
TSUNAMI = {"hazard": Hazard.TSUNAMI, "intensity_class": None, "arrival": None}


@pytest.fixture
async def server():
    async with ChatServer() as server:
        yield server


def chat(server, service="slack", **keys):
    if service == "line":
        keys |= {"token": SecretStr(TOKEN), "to": "U1"}
    return output("chat", service=service, url=SecretStr(server.url(service)), **keys)


def mail(server, **keys):
    keys = {"sender": "alarm@plant.example", "to": ["a@plant.example", "b@plant.example"], **keys}
    return output("chat", service="email", address=server.address, **keys)


def at_site(number, kind="alarm", level=4, **keys):
    site = {"site": f"s{number}", "site_name": f"第{number}工場"}
    keys = {"id": f"{number}/{kind}-{level}", "intensity_class": IntensityClass(level), **keys}
    return signal(kind, f"a{number}", **site | keys)


async def tell(outputs, *signals):
    for each in signals:
        outputs.signal(each)
    return [(await outputs.result_of(each))[0] for each in signals]


@pytest.mark.parametrize("service", SERVICES)
async def test_a_drill_at_many_sites_is_one_message_in_which_names_are_only_text(server, service):
    named = [at_site(n, level=7, site_name=name, drill=True) for n, name in enumerate(HOSTILE)]
    rest = [at_site(n, site_name="あ\n" * 200, drill=True) for n in range(3, 300)]
    async with running(chat(server, service, drills=True)) as outputs:
        assert set(await tell(outputs, *rest, *named)) == {"delivered"}
    [post] = server.posts
    assert post.text.startswith("訓練")
    assert "everyone" in post.text
    assert "ほか 290 拠点" in post.text
    assert len(post.text.splitlines()) == 14
    assert not post.has_markup


async def test_a_message_gives_every_figure_of_a_sites_rules_once(server):
    facts = {"arrival": NOON + 12, "epicentre": "駿河湾", "magnitude": 6.5, "long_period": 3}
    likely = {"probability": 0.35, "probability_class": IntensityClass.SIX_LOWER}
    rules = [
        signal(alarm="a", unofficial=True, trigger=Trigger.WARNED, **facts),
        signal(alarm="b", **likely, **facts),
    ]
    async with running(chat(server)) as outputs:
        await tell(outputs, *rules)
    assert server.posts[0].text.splitlines()[:-1] == [
        "地震の揺れが予想されます（非公式）",
        "震源：駿河湾 M6.5",
        "・豊田工場：震度5強、12:00:12 ごろ到達、警報の対象地域、長周期地震動階級3、"
        "震度6弱以上の確率 35%",
        "非公式の配信による情報です。気象庁の発表を確認してください。",
    ]


async def test_a_rise_and_a_cancel_follow_at_once_and_further_sites_are_gathered(server):
    async with running(chat(server)) as outputs:
        await tell(outputs, at_site(1))
        assert await tell(outputs, at_site(1)._replace(alarm="other rule")) == ["skipped"]
        outputs.signal(at_site(2))
        await asyncio.sleep(0.2)
        assert len(server.posts) == 1
        await tell(outputs, at_site(1, level=6))
        await tell(outputs, at_site(1, "cancel"), at_site(2, "cancel"))
        assert await tell(outputs, at_site(3, "clear")) == ["skipped"]
    _, update, cancel = (post.text for post in server.posts)
    assert all(part in update for part in ("続報", "第1工場：震度5強", "第2工場：震度4"))
    assert cancel.startswith("取消")


async def test_a_further_site_is_told_of_in_the_end(server, monkeypatch):
    monkeypatch.setattr(chat_output, "_BETWEEN_UPDATES_S", 0.1)
    async with running(chat(server)) as outputs:
        assert (
            await tell(outputs, at_site(1)) + await tell(outputs, at_site(2)) == ["delivered"] * 2
        )
    assert "第2工場" in server.posts[1].text


async def test_a_tsunami_ends_only_with_the_sites_last_alarm_and_can_be_warned_again(server):
    def tsunami(kind, alarm, **keys):
        return signal(kind, alarm, tsunami=TsunamiLevel.WARNING, **TSUNAMI, **keys)

    async with running(chat(server, language="en")) as outputs:
        await tell(outputs, tsunami("alarm", "a"), tsunami("alarm", "b"))
        assert await tell(outputs, tsunami("clear", "a")) == ["skipped"]
        await tell(outputs, tsunami("clear", "b"))
        await tell(outputs, tsunami("alarm", "a", id="again"))
    titles = [post.text.splitlines()[0] for post in server.posts]
    assert titles == ["Tsunami warning", "The tsunami alarm has ended", "Tsunami warning"]


async def test_a_tsunami_warning_that_was_lowered_and_is_raised_again_is_told_at_once(
    server, monkeypatch
):
    monkeypatch.setattr(chat_output, "_BETWEEN_UPDATES_S", 3600)
    async with running(chat(server)) as outputs:
        for stamp in "12":
            sent = signal(id=stamp, tsunami=TsunamiLevel.WARNING, **TSUNAMI)
            assert await tell(outputs, sent) == ["delivered"]


async def test_it_retries_when_asked_and_shows_no_secret(server, caplog):
    caplog.set_level(logging.DEBUG)
    server.refusals = [(429, {"retry-after": "0.3"}), (404, {})]
    async with running(chat(server, "discord")) as outputs:
        assert await outputs.send() == ("failed", "HTTP 404")
        assert server.attempts == 2
        assert "lab-secret" not in f"{outputs.health()} {caplog.text}"
        assert await outputs.send(alarm="b") == ("delivered", "")


async def test_an_alarm_that_failed_never_follows_its_cancel(server):
    server.refusals = [(503, {})] * 1000
    async with running(chat(server)) as outputs:
        outputs.signal(alarm := signal())
        await until(lambda: server.attempts)
        outputs.signal(cancel := signal("cancel"))
        assert (await outputs.result_of(alarm))[0] == "failed"
        server.refusals.clear()
        assert await outputs.result_of(cancel) == ("delivered", "")
    assert [post.text[:2] for post in server.posts] == ["取消"]


async def test_a_hung_service_delays_no_other_output(server):
    async with ChatServer() as hung:
        hung.hang = True
        async with running(chat(hung, name="hung"), chat(server)) as outputs:
            outputs.signal(signal(output="hung"))
            assert await outputs.send() == ("delivered", "")
            assert len(outputs.results) == 1
            hung.hang = False


async def test_line_shows_two_nodes_copies_once(server):
    async with running(chat(server, "line")) as one, running(chat(server, "line")) as two:
        assert [await node.send() for node in (one, two)] == [("delivered", "")] * 2
    assert len(server.posts) == 1


async def test_mail_goes_by_starttls_and_waits_out_greylisting(tmp_path):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem := certificate(tmp_path))
    async with MailServer(tls) as server:
        server.refusals = {"a@plant.example": 451, "b@plant.example": 451}
        keys = {"username": "u", "ca_file": pem, "drills": True}
        wrong = mail(server, name="wrong", password=SecretStr("hunter2"), **keys)
        async with running(mail(server, password=SecretStr(TOKEN), **keys), wrong) as outputs:
            assert await outputs.send(drill=True, site_name="x\r\nBcc: y@z") == ("delivered", "")
            assert await outputs.send(output="wrong") == ("failed", "SMTP 535")
    [sent] = server.mails
    assert (len(sent.to), sent.subject) == (2, "訓練：地震の揺れが予想されます")
    assert "・x  Bcc: y@z：震度5強" in sent.text


async def test_one_refused_recipient_is_named_and_the_others_get_one_copy():
    async with MailServer() as server, running(mail(server)) as outputs:
        server.refusals = {"a@plant.example": 550}
        assert await outputs.send() == ("failed", "the mail server refused a@plant.example")
    assert [sent.to for sent in server.mails] == [("b@plant.example",)]


async def test_any_other_service_is_reached_through_apprise(aiohttp_receiver):
    pytest.importorskip("apprise")
    bodies = []

    async def receive(request):
        bodies.append(await request.json())
        return web.Response()

    async with aiohttp_receiver(receive) as address:
        settings = output("chat", service="apprise", url=SecretStr(f"json://{address}/"))
        async with running(settings) as outputs:
            assert await outputs.send() == ("delivered", "")
    assert "豊田工場：震度5強" in bodies[0]["message"]
    assert settings.touches_machine()  # so the console refuses it


@pytest.mark.parametrize(
    ("keys", "addresses"),
    [
        ({"service": "teams", "url": "https://A.example/x?sig=s3"}, ["a.example:443"]),
        ({"service": "line", "token": "s3", "to": "U1"}, ["api.line.me:443"]),
        (
            {"service": "ntfy", "url": "http://n.example/s3", "proxy": "http://p.example:3128"},
            ["n.example:80", "p.example:3128"],
        ),
        (
            {"service": "email", "address": "m.example:587", "sender": "a@b", "to": ["c@d"]},
            ["m.example:587"],
        ),
    ],
)
def test_the_allow_list_sees_every_address_and_the_console_no_secret(keys, addresses):
    entered = enter_output({"kind": "chat", "name": "x", **keys}, None)
    assert (list(map(str, entered.addresses())), entered.touches_machine()) == (addresses, False)
    shown = shown_settings(entered, to_editor=True)
    assert "s3" not in f"{shown} {entered!r}"
    stored = dump_output(entered)
    assert read_output(stored) == enter_output(shown, stored) == entered


def test_a_kept_token_is_not_sent_to_a_new_address():
    line = {"kind": "chat", "name": "x", "service": "line", "to": "U1"}
    stored = dump_output(enter_output(line | {"token": "s3"}, None))
    for moved in ({"url": "https://other.example/"}, {"proxy": "http://other.example"}):
        with pytest.raises(ValidationError, match="line needs token"):
            enter_output(line | moved, stored)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"service": "slack"}, "slack needs url"),
        ({"service": "slack", "url": "https://inline.example/"}, "url"),
        ({"service": "slack", "url": SecretStr("https://a@b/")}, "no user name"),
        ({"service": "slack", "url": SecretStr("https://a/"), "to": "x"}, "takes no to"),
        ({"service": "ntfy", "url": SecretStr("https://a/")}, "topic's URL"),
        ({"service": "email", "address": "m:25", "sender": "a@b", "to": "c@d\nx"}, "not an e-mail"),
    ],
)
def test_mistaken_settings_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        output("chat", **keys)


def test_a_bad_url_in_a_file_is_refused_without_showing_it(tmp_path):
    (tmp_path / "url").write_text("hooks.example/s3")
    with pytest.raises(InputError, match=r"output out: give http") as refusal:
        Recorded([output("chat", service="slack", url={"file": tmp_path / "url"})])
    [finding] = machine_findings([output("chat", service="slack", url={"file": tmp_path / "url"})])
    assert (finding.level, str(finding)) == ("error", str(refusal.value))
    assert "s3" not in str(finding)
