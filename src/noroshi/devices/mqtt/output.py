"""MQTT, with Home Assistant discovery. Only availability and discovery are ever retained."""

import asyncio
import contextlib
import hashlib
import math
import secrets
import socket
import time
from collections import deque
from collections.abc import Awaitable
from typing import TypeVar

import aiomqtt
import numpy as np
import orjson

from noroshi import __version__
from noroshi.devices import limits
from noroshi.devices.base_settings import reveal
from noroshi.devices.messages import by_urgency, report_heading, signal_message, site_figures
from noroshi.devices.mqtt.settings import Mqtt
from noroshi.devices.mqtt.topics import level, topic_of
from noroshi.devices.output import DeviceError, OutputContext, client_tls, retry_delay
from noroshi.devices.queued_output import QueuedMessage, QueuedOutput, SiteReport
from noroshi.sites.signals import Signal
from noroshi.wording.devices import DevicesText

T = TypeVar("T")

_KEEPALIVE_S = 10
# ON is repeated while it lasts, and Home Assistant turns off by itself if we fall silent.
_REFRESH_S = 5.0
_OFF_DELAY_S = 15
_FIGURES_LAST_S = 180
_REPORT_STALE_S = 30.0


def discovery(settings: Mqtt) -> dict[str, bytes]:
    """Home Assistant's configuration messages, by topic."""
    topic = topic_of(settings)
    device = "noroshi_" + hashlib.sha256(topic.encode()).hexdigest()[:12]
    switch = {"off_delay": _OFF_DELAY_S}
    figure = {"state_topic": f"{topic}/report", "expire_after": _FIGURES_LAST_S}
    entities: dict[tuple[str, str], dict[str, object]] = {
        ("binary_sensor", "alarm"): {
            **switch,
            "state_topic": f"{topic}/alarm",
            "device_class": "safety",
            "json_attributes_topic": f"{topic}/signal",
        }
    }
    if settings.drills:
        entities["binary_sensor", "drill"] = {**switch, "state_topic": f"{topic}/drill/alarm"}
    if settings.reports and settings.site:
        for key, extra in (
            ("class", {}),
            ("intensity", {"state_class": "measurement"}),
            ("arrival", {"device_class": "timestamp"}),
        ):
            template = f"{{{{ value_json['{key}'] }}}}"
            entities["sensor", key] = {**figure, **extra, "value_template": template}
    shared = {
        "availability_topic": f"{topic}/status",
        "device": {
            "identifiers": [device],
            "name": f"Noroshi {settings.label}",
            "sw_version": __version__,
        },
    }
    return {
        f"{settings.discovery_prefix}/{component}/{device}/{key}/config": orjson.dumps(
            {"name": key.capitalize(), "unique_id": f"{device}_{key}", **shared, **entity}
        )
        for (component, key), entity in entities.items()
    }


class _Client(aiomqtt.Client):
    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        """The library's uses `wait_for`, which in Python 3.11 can swallow a cancellation."""
        try:
            async with asyncio.timeout(timeout or self.timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None


class MqttOutput(QueuedOutput):
    settings: Mqtt
    uses_tls = True

    def __init__(self, settings: Mqtt, context: OutputContext) -> None:
        super().__init__(settings, context)
        self._password = reveal(settings.password) if settings.password else None
        self._tls = client_tls(settings.ca_file) if settings.tls else None
        self._topic = topic_of(settings)
        self._client: aiomqtt.Client | None = None
        self._link: asyncio.Task[None] | None = None
        self._changed = asyncio.Event()
        # What the broker last confirmed, for real alarms and drills. Unknown at start-up.
        self._shown: dict[bool, bool] = {}
        # Apart from the signals, so that a report for a whole fleet delays no alarm.
        self._reports: deque[tuple[SiteReport, float]] = deque(maxlen=limits.MAX_EVENTS)
        self._reported = asyncio.Event()

    def _under(self, drill: bool) -> str:
        return f"{self._topic}/drill" if drill else self._topic

    def raised(self, signal: Signal, until: float) -> None:
        super().raised(signal, until)
        self._changed.set()

    def released(self, signal: Signal) -> None:
        super().released(signal)
        self._changed.set()

    def report(self, report: SiteReport) -> None:
        self._reports.append((report, time.monotonic()))
        self._reported.set()

    async def deliver(self, queued: QueuedMessage) -> None:
        assert isinstance(queued.content, Signal)
        if self._client is None:
            raise DeviceError(self.condition.detail or DevicesText.NOT_CONNECTED())
        message = orjson.dumps(signal_message(queued.content, self.context.clock()))
        await self._client.publish(f"{self._under(queued.drill)}/signal", message, qos=1)

    def start(self) -> None:
        self._link = self._link or asyncio.create_task(self._stay_connected())
        super().start()

    async def _stay_connected(self) -> None:
        failures = 0
        while True:
            began = time.monotonic()
            try:
                await self._session()
            except Exception as error:
                self.condition.bad(
                    error.exceptions[0] if isinstance(error, ExceptionGroup) else error
                )
            failures = 1 if time.monotonic() - began > 60 else failures + 1
            self._changed.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(retry_delay(failures, urgent=bool(self.waiting))):
                    await self._changed.wait()

    async def _session(self) -> None:
        settings = self.settings
        # aiomqtt connects on the loop's shared threads, which dead brokers would use up.
        async with asyncio.timeout(settings.timeout_s):
            _, probe = await asyncio.open_connection(*settings.address)
        probe.close()
        async with _Client(
            *settings.address,
            username=settings.username,
            password=self._password,
            identifier=f"noroshi-{secrets.token_hex(6)}",
            will=aiomqtt.Will(f"{self._topic}/status", "offline", qos=1, retain=True),
            tls_context=self._tls,
            timeout=settings.timeout_s,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=limits.MAX_UNREAD,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        ) as client:
            self._client = client
            self.condition.good()
            try:
                async with asyncio.TaskGroup() as group:
                    group.create_task(self._show_state(client))
                    group.create_task(self._publish_reports(client))
                    group.create_task(self._announce(client))
            except asyncio.CancelledError:
                with contextlib.suppress(aiomqtt.MqttError):
                    await self._sign_off(client)
                raise
            finally:
                self._client = None

    async def _show_state(self, client: aiomqtt.Client) -> None:
        while True:
            self._changed.clear()
            for drill in (False, True) if self.settings.drills else (False,):
                active = self.is_live(drill=drill)
                if active or self._shown.get(drill) is not False:
                    self._shown.pop(drill, None)
                    state = "ON" if active else "OFF"
                    await client.publish(f"{self._under(drill)}/alarm", state, qos=1)
                    self._shown[drill] = active
            ends = (alarm.until for alarm in self.live().values())
            idle = 0.0 if any(self._shown.values()) else math.inf  # it ended while we published
            wait = min(_REFRESH_S, max(ends, default=idle) - time.monotonic())
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(max(0.001, wait)):
                    await self._changed.wait()

    async def _publish_reports(self, client: aiomqtt.Client) -> None:
        while True:
            self._reported.clear()
            while self._reports:
                report, received = self._reports[0]
                if time.monotonic() - received < _REPORT_STALE_S:
                    await self._publish_report(client, report)
                if self._reports[0][0] is report:
                    self._reports.popleft()
            await self._reported.wait()

    async def _publish_report(self, client: aiomqtt.Client, report: SiteReport) -> None:
        forecasts, fleet = report.forecasts, report.row is None
        heading, under = report_heading(forecasts), self._under(forecasts.drill)
        every = np.arange(len(forecasts.sites))
        for row in by_urgency(forecasts, every).tolist() if report.row is None else [report.row]:
            message = orjson.dumps(heading | site_figures(forecasts, row, self.context.clock()))
            site = f"/sites/{level(forecasts.sites[row])}" if fleet else ""
            # A round trip for each site of a fleet would take longer than the S wave.
            await client.publish(f"{under}{site}/report", message, qos=0 if fleet else 1)

    async def _announce(self, client: aiomqtt.Client) -> None:
        status = f"{self._topic}/status"
        home = f"{self.settings.discovery_prefix}/status"
        entities = discovery(self.settings) if self.settings.discovery else {}

        async def announce() -> None:
            for topic, payload in {**entities, status: b"online"}.items():
                await client.publish(topic, payload, qos=1, retain=True)

        await announce()
        alarm = f"{self._topic}/alarm"
        await client.subscribe([(topic, 1) for topic in [status, alarm, *[home] * bool(entities)]])
        async for message in client.messages:
            heard = message.topic.value, message.payload
            # Home Assistant restarted, or the other node of a pair left while we are still here.
            if heard in ((home, b"online"), (status, b"offline")):
                await announce()
            elif heard == (alarm, b"OFF"):
                self._changed.set()  # if ours is still live, say ON again at once

    async def _sign_off(self, client: aiomqtt.Client) -> None:
        for drill in (False, True) if self.settings.drills else (False,):
            if self._shown.get(drill) is not False:
                await client.publish(f"{self._under(drill)}/alarm", "OFF", qos=1)
        await client.publish(f"{self._topic}/status", "offline", qos=1, retain=True)

    async def disconnect(self) -> None:
        # Twice: the first may be spent signing off.
        for _ in range(2):
            if self._link and self._link.cancel():
                await asyncio.wait([self._link], timeout=limits.MAX_CLOSING_S)
