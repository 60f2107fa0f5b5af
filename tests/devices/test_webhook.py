"""How a webhook treats slow, busy and distant receivers, and what it says of its secret."""

import asyncio
import random
import time

import pytest
from aiohttp import web
from pydantic import SecretStr

from noroshi.devices.entered import dump_output, enter_output, read_output
from noroshi.devices.pace import Pace
from noroshi.devices.posting import retry_after_s, wait_after
from noroshi.engine.output_checks import machine_findings
from noroshi.reports.model import IntensityClass
from noroshi.sites.signals import Trigger
from tests.devices.rig import output, running, signal, until

KEY = SecretStr("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")


def hook(address, **keys):
    return output("webhook", url=f"http://{address}/", **{"secret": KEY, **keys})


class Receiver:
    """It holds each request until `answering` is set, then answers as `status_of` says."""

    def __init__(self, status_of=lambda message: 204, **headers):
        self.messages, self.times, self.answering = [], [], asyncio.Event()
        self.status_of, self.headers = status_of, headers
        self.answering.set()

    async def __call__(self, request):
        self.messages.append(message := await request.json())
        self.times.append(time.monotonic())
        self.host = request.host
        await self.answering.wait()
        return web.Response(status=self.status_of(message), headers=self.headers)


async def test_the_sites_with_least_time_are_posted_together_and_a_cancel_waits(aiohttp_receiver):
    receiver, left = Receiver(), random.Random(1).sample(range(30), 30)
    receiver.answering.clear()
    async with aiohttp_receiver(receiver) as at, running(hook(at, concurrency=10)) as outputs:
        for seconds in left:
            outputs.signal(signal(site=str(seconds), arrival=time.time() + 100 + seconds))
        await until(lambda: len(receiver.messages) == 10)
        outputs.signal(signal("cancel", site="0"))
        await asyncio.sleep(0.05)
        assert sorted(int(message["site"]) for message in receiver.messages) == [*range(10)]
        receiver.answering.set()
        await until(lambda: len(outputs.results) == 31)
    assert [m["type"] for m in receiver.messages if m["site"] == "0"] == ["alarm", "cancel"]
    assert len(receiver.messages) == 31


async def test_retry_after_is_obeyed_but_does_not_keep_a_dead_alarm(aiohttp_receiver):
    statuses = iter([429, 204, 503])
    receiver = Receiver(lambda message: next(statuses), **{"retry-after": "0.6"})
    async with aiohttp_receiver(receiver) as at, running(hook(at)) as outputs:
        assert await outputs.send() == ("delivered", "")
        assert receiver.times[1] - receiver.times[0] >= 0.6
        receiver.headers["retry-after"] = "3000"
        assert await outputs.send(alarm="b", life=0.5) == ("failed", "gave up: HTTP 503")


async def test_one_site_that_the_receiver_chokes_on_holds_up_no_other(aiohttp_receiver):
    def status_of(message):
        return 500 if message["site"] == "0" or len(receiver.messages) <= 5 else 204

    receiver = Receiver(status_of)
    async with aiohttp_receiver(receiver) as at, running(hook(at)) as outputs:
        for site in range(5):
            outputs.signal(signal(site=str(site)))
        await until(lambda: len(outputs.results) == 4)
        receiver.status_of = lambda message: 204


async def test_it_goes_through_the_proxy_with_every_figure(aiohttp_receiver):
    likely = {"probability": 0.3456, "probability_class": IntensityClass.FIVE_LOWER}
    async with (
        aiohttp_receiver(proxy := Receiver()) as at,
        running(hook("plant.invalid", proxy=f"http://{at}")) as outputs,
    ):
        await outputs.send(unofficial=True, long_period=3, trigger=Trigger.INTENSITY, **likely)
    keys = ("unofficial", "long_period", "trigger", "probability", "probability_class")
    assert [proxy.messages[0][key] for key in keys] == [True, 3, "intensity", 0.346, "5-"]
    assert proxy.host == "plant.invalid"


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("2", 2), ("0.25", 0.25), ("Thu, 01 Jan 1970 00:02:00 GMT", 20), ("inf", 3600)]
    + [(bad, 0) for bad in ("", "-1", "nan", "soon", "Thu, 01 Jan 1970 00:00:00 GMT")],
)
def test_retry_after_is_seconds_or_a_date(header, seconds):
    assert retry_after_s(header, now=100.0) == seconds


def test_a_failing_receiver_is_tried_less_and_less_however_many_requests_fail_together():
    pace, now, waits = Pace(100, wait_after), 0.0, []
    for _ in range(7):
        for _ in range(100):
            pace.failed(now)
        waits.append(pace.retry_at - now)
        now = pace.retry_at
    for wait_s, most in zip(waits, (0.25, 0.5, 1, 2, 4, 5, 5), strict=True):
        assert 0.74 * most < wait_s < 1.01 * most
    assert pace.at_once == 4
    pace.failed(now, retry_after_s=600)
    assert (pace.retry_at, pace.news_at) == (now + 600, now + 10)


@pytest.mark.parametrize(
    ("secret", "levels"),
    [
        (KEY.get_secret_value(), []),
        ("0123456789abcdef0123456789abcdef", ["warning"]),  # verifiers would decode it
        ("whsec_abcde", ["error"]),
        ("whsec_abcd-efgh", ["warning"]),
    ],
)
def test_a_secret_that_verifiers_cannot_use_is_named(secret, levels):
    findings = machine_findings([hook("a.example", secret=SecretStr(secret))])
    assert [finding.level for finding in findings] == levels
    assert secret not in str(list(map(str, findings)))


def test_a_receiver_has_15_s_even_if_the_last_release_stored_its_default():
    given = {"kind": "webhook", "name": "x", "url": "http://a.example", "secret": "s"}
    released = given | {"timeout_s": 2.0, "ca_file": None, "heartbeat_s": None}
    assert enter_output(given, None).timeout_s == read_output(released).timeout_s == 15
    assert read_output(dump_output(enter_output(released, None))).timeout_s == 2
