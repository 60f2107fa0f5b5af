"""What other programs say: P2PQuake, Wolfx, DMDATA, an MQTT broker and the other node of a pair."""

import asyncio
from contextlib import suppress
from functools import cache
from unittest.mock import patch

import orjson

from fuzz.target import Target, any_accepts, cuts
from fuzz.telegrams import CODE_CANCEL, CODE_FORECAST, CODE_WARNING, EVENT, NOON, check_several
from noroshi.devices.mqtt.connection import BrokerConnection
from noroshi.devices.mqtt.packets import Login, MqttCodec
from noroshi.feeds.dmdata.api import DmdataApi
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.web_feed import LinkError
from noroshi.lab.telegrams.retell import p2pquake_message, wolfx_message
from noroshi.lab.telegrams.write import tsunami_telegram
from noroshi.partners import messages
from noroshi.reports.read import read_report

_TIME = "2030/01/01 12:00:00"


@cache
def _runner():
    return asyncio.Runner()


def _unofficial_seeds():
    tsunami = tsunami_telegram(NOON, EVENT, {"380": ("52", "00"), "390": ("62", "51")})
    points = [
        {"pref": "石川県", "addr": "輪島市鳳至町", "isArea": False, "scale": 60},
        {"pref": "石川県", "addr": "石川県能登", "isArea": True, "scale": 46},
    ]
    history = [p2pquake_message(read_report(each)) for each in (CODE_WARNING, tsunami)]
    quake = history[0]["earthquake"] | {"time": _TIME, "maxScale": 60}
    history.append({"code": 551, "issue": {"time": _TIME}, "earthquake": quake, "points": points})
    forecast = wolfx_message(read_report(CODE_FORECAST))
    coded = forecast | {"OriginalText": " ".join(CODE_FORECAST.decode().split())}
    wolfx = coded, forecast | {"OriginalText": ""}, coded | {"isCancel": True}, {"type": "pong"}
    yield from map(orjson.dumps, (*history, history[:2], *wolfx))
    yield b"\n".join(map(orjson.dumps, wolfx[2:]))


async def _dmdata(body):
    """The input is the answer to every request."""
    settings = DmdataSettings(
        name="a", api_key={"env": "KEY"}, url="https://dmdata.invalid", server="ws"
    )
    api, accepted = DmdataApi(settings, None, "key"), False

    async def answer(*_):
        return body

    async def downloads():
        for telegram in (await api.list_page(["VTSE41"], None)).telegrams:
            assert f".{api.download_url(telegram.url).host}".endswith(".dmdata.invalid")

    with patch.object(api, "_call", answer):
        for ask in (api.ticket, api.contracted, downloads):
            with suppress(LinkError):
                await ask()
                accepted = True
    return accepted


def _dmdata_seeds():
    head = {"type": "VTSE41", "time": "2030-01-01T03:00:00.000Z", "test": False}
    item = {"id": "a1", "url": "https://data.dmdata.invalid/v1/a1", "head": head}
    for answer in (
        {"websocket": {"id": 7, "url": "wss://ws.invalid:443/v2?ticket=a"}, "classifications": []},
        {"items": [{"classification": "eew.warning", "isValid": True}]},
        {"items": [item | {"receivedTime": head["time"]}], "responseTime": "", "nextToken": "b"},
    ):
        yield orjson.dumps(answer)


def check_feeds(data):
    return _runner().run(_dmdata(data)) | check_several(data)


async def _hear_broker(is_v5, pieces):
    """Whether it answered a message and the connection stands. Nothing may be raised."""
    link, answers = BrokerConnection(Login("a", 60, "w", b""), MqttCodec(is_v5=is_v5), 5), []
    link.publish("topic", b"", answers.append)
    for piece in pieces:
        link.data_received(piece)
    assert len(answers) <= 1
    return bool(answers) and not link.ended.done()


def _pair_message(data):
    if (message := messages.decode(data)) is not None:
        assert messages.decode(messages.encode(message)) == message
    return message


def check_links(data):
    heard = [_runner().run(_hear_broker(v5, each)) for v5 in (False, True) for each in cuts(data)]
    return (any_accepts(data, _pair_message) and bool(messages.decode(data))) or any(heard)


def _link_seeds():
    for message in (
        messages.Introduction("東", bytes(16), False),
        messages.Holdings(frozenset([bytes(16), b"a" * 16])),
        messages.PartnerHeartbeat(True, True),
        messages.Copy(bytes(16), False, True, b"head", CODE_CANCEL),
    ):
        yield messages.encode(message)
    properties = b"\x21\0\x05\x13\0\x1e\x25\0\x26\0\x01a\0\x01b\x1f\0\x02ok"
    for welcome in (b"\0\0", b"\0\0%c%b" % (len(properties), properties)):
        publish = MqttCodec(is_v5=len(welcome) > 2).publish("a/b", b"online", 9, True)
        yield b"\x20%c%b%b\xd0\0\x40\x03\0\x01\x87" % (len(welcome), welcome, publish)


TARGETS = {
    "feeds": Target(check_feeds, lambda: (*_unofficial_seeds(), *_dmdata_seeds()), text=True),
    "links": Target(check_links, _link_seeds),
}
