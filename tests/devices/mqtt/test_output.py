"""MQTT, against a real mosquitto."""

import asyncio
import contextlib
import json
from signal import SIGCONT, SIGSTOP

import pytest
from pydantic import SecretStr

from noroshi.devices.mqtt import connection
from noroshi.devices.mqtt import output as mqtt
from tests.devices.rig import certificate, forecasts, output, running, signal, until
from tests.support import needs_program

pytestmark = needs_program("mosquitto")

TOPIC = "noroshi/plant/out"


async def test_alarms_and_reports_are_published_and_never_retained(broker):
    async with broker.subscriber() as (_, heard), running(broker.output()) as outputs:
        await until(lambda: heard.get(f"{TOPIC}/alarm") == [b"OFF"])
        outputs.forecasts(forecasts())
        await outputs.send(id="the id")
        await until(lambda: {f"{TOPIC}/report", f"{TOPIC}/signal", f"{TOPIC}/status"} <= set(heard))
        await until(lambda: heard[f"{TOPIC}/alarm"][-1] == b"ON")
        assert json.loads(heard[f"{TOPIC}/signal"][0])["id"] == "the id"
        assert json.loads(heard[f"{TOPIC}/report"][0])["class"] == "5+"
        async with broker.subscriber(only_retained=True) as (_, retained):
            assert {topic.rpartition("/")[2] for topic in retained} == {"config", "status"}
        configs = [json.loads(retained[topic][0]) for topic in retained if "config" in topic]
        assert {config["state_topic"] for config in configs} == {
            f"{TOPIC}/alarm",
            f"{TOPIC}/report",
        }
        outputs.signal(signal(id="shortened", resumed=True, life=0.2))
        await until(lambda: heard[f"{TOPIC}/alarm"][-1] == b"OFF")


async def test_a_drill_stays_off_the_real_topics(broker):
    async with broker.subscriber() as (_, heard):
        async with running(broker.output(drills=True)) as outputs:
            await broker.announced()
            outputs.forecasts(forecasts(drill=True))
            await outputs.send(drill=True)
            await until(lambda: b"ON" in heard.get(f"{TOPIC}/drill/alarm", []))
            await until(lambda: f"{TOPIC}/drill/report" in heard)
        await until(lambda: heard[f"{TOPIC}/status"][-1] == b"offline")
    assert heard[f"{TOPIC}/drill/alarm"][-1] == b"OFF"
    assert heard[f"{TOPIC}/alarm"] == [b"OFF"]
    assert not {f"{TOPIC}/signal", f"{TOPIC}/report"} & set(heard)


async def test_it_announces_again_for_home_assistant_and_when_the_other_node_leaves(broker):
    async with broker.subscriber() as (client, heard), running(broker.output()):
        config = await until(lambda: next((topic for topic in heard if "config" in topic), None))
        await broker.announced()
        await client.publish("homeassistant/status", "online")
        await until(lambda: len(heard[config]) == 2)
        async with running(broker.output()) as other:
            await until(lambda: len(heard[f"{TOPIC}/status"]) == 3)
            await broker.announced(2)
            await other.send("clear")
        await until(lambda: heard[f"{TOPIC}/status"][-2:] == [b"offline", b"online"])


async def test_an_alarm_outlasts_a_broker_that_is_killed(broker):
    async with running(broker.output()) as outputs:
        await outputs.reach("ok")
        await broker.announced()
        await outputs.send("clear", "earlier")  # once that is confirmed, nothing is under way
        broker.stop()
        await outputs.reach("down")
        outputs.signal(alarm := signal())
        broker.start()
        assert await outputs.result_of(alarm) == ("delivered", "")


async def test_a_fleet_gets_a_topic_for_each_site_soonest_first(broker):
    async with broker.subscriber() as (_, heard), running(broker.output(site=None)) as outputs:
        outputs.forecasts(forecasts(sites=("a/#", "b", "c")))
        await until(lambda: "noroshi/out/sites/c/report" in heard)
    assert [topic.split("/")[3] for topic in heard if "/sites/" in topic] == ["b", "a%2F%23", "c"]


async def test_a_refused_login_shows_in_health(broker):
    broker.stop()
    broker.start(anonymous="false")
    async with running(broker.output(username="u", password=SecretStr("hunter2"))) as outputs:
        await outputs.reach("down")
        assert "authorized" in outputs.health()[0].detail


def allow(broker, *topics):
    """Restarts it with an access list."""
    broker.stop()
    broker._write("acl", "".join(f"topic {topic}\n" for topic in topics))
    broker.start(anonymous="true\nacl_file acl")


@pytest.mark.parametrize("denied", ["signal", "alarm"])
async def test_a_publish_that_the_access_list_denies_is_a_failure(broker, denied):
    allowed = {"signal", "alarm", "status"} - {denied}
    allow(broker, "homeassistant/#", *(f"{TOPIC}/{name}" for name in allowed))
    async with running(broker.output()) as outputs:
        cause = f"the broker refused a message to {TOPIC}/{denied}: not authorized"
        assert await outputs.send() == ("failed", cause)
        assert (outputs.health()[0].level, outputs.health()[0].detail) == ("down", cause)


async def test_denied_discovery_and_reports_show_in_health_and_stop_no_alarm(broker):
    allow(broker, *(f"noroshi/out/{name}" for name in ("signal", "alarm", "status")))
    quiet = broker.output(site=None, discovery=False)
    async with running(broker.output(site=None)) as outputs, running(quiet) as other:
        await until(lambda: "homeassistant/binary_sensor" in outputs.health()[0].detail)
        other.forecasts(forecasts())
        await until(lambda: "noroshi/out/sites/" in other.health()[0].detail)
        assert await outputs.send() == ("delivered", "")
        assert outputs.health()[0].level == "degraded"


async def test_home_assistant_hears_off_whenever_it_starts(broker, monkeypatch):
    monkeypatch.setattr(mqtt, "_REFRESH_S", 1000)
    monkeypatch.setattr(mqtt, "_AFTER_ANNOUNCING_S", 0.1)
    async with running(broker.output(drills=True)):
        await broker.announced()
        for _ in range(2):
            async with broker.subscriber() as (client, heard):
                await client.publish("homeassistant/status", "online")
                await until(lambda: heard.get(f"{TOPIC}/alarm", []).count(b"OFF") >= 2)
                await until(lambda: f"{TOPIC}/drill/alarm" in heard)


async def test_off_is_repeated_but_never_over_the_other_nodes_on(broker, monkeypatch):
    monkeypatch.setattr(mqtt, "_REFRESH_S", 0.05)
    monkeypatch.setattr(mqtt, "_AFTER_ANNOUNCING_S", 0.05)
    async with broker.subscriber() as (_, heard), running(broker.output()):
        await until(lambda: len(heard.get(f"{TOPIC}/alarm", [])) > 3)
        states = heard[f"{TOPIC}/alarm"]
        async with running(broker.output()) as other:
            await other.send()
            await until(lambda: states[-8:] == [b"ON"] * 8)


async def test_a_fleets_alarms_all_arrive_once_and_soonest_first(broker):
    async with broker.subscriber() as (_, heard), running(broker.output(site=None)) as outputs:
        await broker.announced()
        for site in reversed(range(300)):
            outputs.signal(signal(site=str(site), arrival=2e9 + site))
        await until(lambda: len(heard.get("noroshi/out/signal", [])) == len(outputs.results) == 300)
    sites = [int(json.loads(each)["site"]) for each in heard["noroshi/out/signal"]]
    assert sites == [*range(300)]


@pytest.mark.parametrize("refusal", [b"\x20\x02\0\x01", b""])
async def test_a_broker_without_mqtt_5_is_served_and_health_says_what_it_hides(broker, refusal):
    async def pipe(reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                writer.write(data)

    async def only_old(reader, writer):
        if b"MQTT\x04" not in (connect := await reader.read(1024)):
            writer.write(refusal)
            writer.close()
            return
        from_broker, to_broker = await asyncio.open_connection(*broker.address)
        to_broker.write(connect)
        await asyncio.gather(pipe(reader, to_broker), pipe(from_broker, writer))
        ended.set()

    ended = asyncio.Event()
    async with await asyncio.start_server(only_old, "127.0.0.1", 0) as server:
        address = f":{server.sockets[0].getsockname()[1]}"
        async with running(output("mqtt", address=address)) as outputs:
            assert await outputs.send() == ("delivered", "")
            assert "only MQTT 3.1.1" in outputs.health()[0].detail
        await ended.wait()


async def test_a_broker_that_falls_silent_is_left_and_the_alarm_sent_again(broker, monkeypatch):
    monkeypatch.setattr(connection, "_LEAST_PATIENCE_S", 0.3)
    async with running(broker.output(timeout_s=0.3)) as outputs:
        await outputs.send("clear", "earlier")
        broker._process.send_signal(SIGSTOP)
        try:
            outputs.signal(alarm := signal())
            await outputs.reach("down")
        finally:
            broker._process.send_signal(SIGCONT)
        assert await outputs.result_of(alarm) == ("delivered", "")


async def test_a_message_that_cannot_be_encoded_fails_alone(broker):
    async with running(broker.output()) as outputs:
        assert (await outputs.send(epicentre="\ud800"))[0] == "failed"
        assert await outputs.send(alarm="b") == ("delivered", "")


async def test_it_connects_by_tls(broker, tmp_path):
    broker.stop()
    broker._write("tls.pem", (pem := certificate(tmp_path)).read_text())
    broker.start(anonymous="true\ncertfile tls.pem\nkeyfile tls.pem")
    async with running(broker.output(tls=True, ca_file=pem)) as outputs:
        assert await outputs.send() == ("delivered", "")
