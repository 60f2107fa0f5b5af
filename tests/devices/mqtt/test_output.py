"""MQTT, against a real mosquitto."""

import asyncio
import json

import aiomqtt
from pydantic import SecretStr

from noroshi.devices.mqtt import output as mqtt
from tests.devices.rig import forecasts, running, signal, until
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


async def test_a_hang_up_is_not_lost_when_the_brokers_answer_comes_in_the_same_moment():
    answer = asyncio.get_running_loop().create_future()
    waiting = asyncio.create_task(mqtt._Client("127.0.0.1")._wait_for(answer, 60))
    await asyncio.sleep(0)
    answer.set_result(None)
    waiting.cancel()
    await asyncio.wait([waiting])
    assert waiting.cancelled()
    assert "_wait_for" in vars(aiomqtt.Client)  # or a new release has made ours do nothing
