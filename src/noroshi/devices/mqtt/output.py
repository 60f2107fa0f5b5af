"""MQTT, with Home Assistant discovery. Only availability and discovery are ever retained."""

import asyncio
import contextlib
import math
import secrets
import time
from collections import deque
from functools import partial

import numpy as np
import orjson

from noroshi.devices import limits
from noroshi.devices.base_settings import reveal
from noroshi.devices.messages import by_urgency, report_heading, signal_message, site_figures
from noroshi.devices.mqtt.connection import BrokerConnection
from noroshi.devices.mqtt.discovery import OFF_DELAY_S, discovery
from noroshi.devices.mqtt.packets import Login
from noroshi.devices.mqtt.settings import Mqtt
from noroshi.devices.mqtt.topics import level, topic_of
from noroshi.devices.output import FinalError, OutputContext, client_tls, explain, retry_delay
from noroshi.devices.queued_output import QueuedMessage, QueuedOutput, SiteReport
from noroshi.health import Health
from noroshi.sites.signals import Signal
from noroshi.wording.outputs import MqttText

_KEEPALIVE_S = 10
# The state is not retained, or a subscriber could be given a stale one. It is repeated instead.
_REFRESH_S = 5.0
# Home Assistant subscribes to the state only after it has read the announcement.
_AFTER_ANNOUNCING_S = 1.0
_REPORT_STALE_S = 30.0
# Of a fleet's reports, so many are published in a turn of the loop, and so many without an answer.
_REPORTS_A_TURN = 50
_REPORTS_UNANSWERED = 500
_OLD_BROKER = MqttText.OLD_BROKER()


class MqttOutput(QueuedOutput):
    settings: Mqtt
    uses_tls = True

    def __init__(self, settings: Mqtt, context: OutputContext) -> None:
        super().__init__(settings, context)
        self._password = reveal(settings.password) if settings.password else None
        self._tls = client_tls(settings.ca_file) if settings.tls else None
        self._topic = topic = topic_of(settings)
        # These are by whether it is for drills.
        self._under = {False: topic} | ({True: f"{topic}/drill"} if settings.drills else {})
        self._alarm_topics = {drill: f"{under}/alarm" for drill, under in self._under.items()}
        self._shown: dict[bool, bool] = {}  # as last published on this connection
        self._heard_on: dict[bool, float] = {}  # when, by any node; -inf after an OFF
        self._connection: BrokerConnection | None = None
        self._link: asyncio.Task[None] | None = None
        self._changed = asyncio.Event()
        self._repeat_at = math.inf
        self._repeats_off = False
        self._denied: dict[str, FinalError] = {}  # by topic, at the last publish to it
        # Apart from the signals, so that a report for a whole fleet delays no alarm.
        self._reports: deque[tuple[SiteReport, float]] = deque(maxlen=limits.MAX_EVENTS)
        self._reported = asyncio.Event()

    def raised(self, signal: Signal, until: float) -> None:
        super().raised(signal, until)
        if not self._shown.get(signal.drill) or signal.resumed:
            self._changed.set()

    def released(self, signal: Signal) -> None:
        super().released(signal)
        if not (self.live() and self._connection):
            self._changed.set()

    def report(self, report: SiteReport) -> None:
        self._reports.append((report, time.monotonic()))
        self._reported.set()

    def health(self) -> Health:
        health = super().health()
        if not self._connection or health.level == "down":
            return health
        if denial := self._denied.get(self._alarm_topics[False]):
            return Health("device", health.name, "down", explain(denial))
        if denial := next(iter(self._denied.values()), None):
            return Health("device", health.name, "degraded", explain(denial))
        if not self._connection.codec.is_v5:
            return Health("device", health.name, health.level, _OLD_BROKER)
        return health

    # Signals

    def room(self) -> int:
        return self._connection.room if self._connection else 0

    def attempt(self, queued: QueuedMessage) -> None:
        assert self._connection
        assert isinstance(queued.content, Signal)
        if self._changed.is_set():
            self._show_state(repeat=False)  # first, so that its denial is known by this answer
        message = orjson.dumps(signal_message(queued.content, self.context.clock()))
        topic = f"{self._under[queued.drill]}/signal"
        self._connection.publish(topic, message, partial(self._answered, queued))

    def _answered(self, queued: QueuedMessage, error: Exception | None) -> None:
        # A receiver that follows ON and OFF has not been told if the broker denies those.
        if self._denied and not error:
            error = self._denied.get(self._alarm_topics[queued.drill])
        self.attempted(queued, error)

    # The connection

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
        settings, name = self.settings, f"noroshi-{secrets.token_hex(6)}"
        will = f"{self._topic}/status", b"offline"
        login = Login(name, _KEEPALIVE_S, *will, settings.username, self._password)
        link = await BrokerConnection.open(settings.address, self._tls, login, settings.timeout_s)
        link.on_message, link.on_room = self._on_message, self.send_due
        self._connection = link
        self.condition.good()
        self.pace.succeeded()
        try:
            status = f"{self._topic}/status"
            link.subscribe([status, *self._alarm_topics.values(), *self._home_topics()])
            self._announce()
            self.send_due()
            async with asyncio.TaskGroup() as group:
                group.create_task(self._keep_state_shown())
                group.create_task(self._publish_reports())
                raise await asyncio.shield(link.ended)
        except asyncio.CancelledError:
            link.on_message = lambda topic, payload: None  # or it would answer its own "offline"
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(settings.timeout_s, limits.MAX_CLOSING_S)):
                    await self._sign_off()
            raise
        finally:
            self._connection, self._shown, self._heard_on, self._denied = None, {}, {}, {}
            link.close()

    def _publish(
        self, topic: str, payload: bytes, *, retain: bool = False, noted_as: str = ""
    ) -> asyncio.Event:
        """At QoS 1, noting whether the broker denies the topic. The event is set at its answer."""
        done = asyncio.Event()

        def answered(error: Exception | None) -> None:
            if isinstance(error, FinalError):
                self._denied[noted_as or topic] = error
            elif error is None:
                self._denied.pop(noted_as or topic, None)
            done.set()

        assert self._connection
        self._connection.publish(topic, payload, answered, retain=retain)
        return done

    def _home_topics(self) -> list[str]:
        return [f"{self.settings.discovery_prefix}/status"] * self.settings.discovery

    def _announce(self) -> None:
        entities = discovery(self.settings) if self.settings.discovery else {}
        for topic, payload in {**entities, f"{self._topic}/status": b"online"}.items():
            self._publish(topic, payload, retain=True)
        self._repeats_off = True
        self._show_state(repeat=True)
        if entities:
            self._repeats_off, self._repeat_at = True, time.monotonic() + _AFTER_ANNOUNCING_S
        self._changed.set()

    def _on_message(self, topic: str, payload: bytes) -> None:
        # Home Assistant restarted, or the other node of a pair left while we are still here.
        is_birth = payload == b"online" and topic in self._home_topics()
        if is_birth or (topic, payload) == (f"{self._topic}/status", b"offline"):
            self._announce()
        for drill, alarm_topic in self._alarm_topics.items():
            if topic == alarm_topic:
                self._heard_on[drill] = time.monotonic() if payload == b"ON" else -math.inf
                if payload == b"OFF" and self._shown.get(drill):
                    del self._shown[drill]  # ours is still live, so say ON again at once
                    self._changed.set()

    async def _sign_off(self) -> None:
        for drill, topic in self._alarm_topics.items():
            if self._shown.get(drill) is not False:
                self._publish(topic, b"OFF")
        await self._publish(f"{self._topic}/status", b"offline", retain=True).wait()

    async def disconnect(self) -> None:
        # Twice: the first may be spent signing off.
        for _ in range(2):
            if self._link and self._link.cancel():
                await asyncio.wait([self._link], timeout=limits.MAX_CLOSING_S)

    # ON and OFF

    def _show_state(self, *, repeat: bool) -> None:
        now = time.monotonic()
        for drill, topic in self._alarm_topics.items():
            active = self.is_live(drill=drill)
            # OFF is repeated only for Home Assistant, and never over the other node's ON. A node
            # that cannot hear the topic cannot know of that, and repeats it only when it announces.
            heard_on = self._heard_on.get(drill, -math.inf if self._repeats_off else now)
            wanted = self.settings.discovery and now > heard_on + OFF_DELAY_S
            if active != self._shown.get(drill) or (repeat and (active or wanted)):
                self._shown[drill] = active
                self._publish(topic, b"ON" if active else b"OFF")
        if repeat:
            self._repeats_off, self._repeat_at = False, now + _REFRESH_S

    async def _keep_state_shown(self) -> None:
        while True:
            self._changed.clear()
            self._show_state(repeat=time.monotonic() >= self._repeat_at)
            ends_at = self.next_end() if any(self._shown.values()) else math.inf
            with contextlib.suppress(TimeoutError):
                wait_s = min(self._repeat_at, ends_at) - time.monotonic()
                async with asyncio.timeout(max(0.001, wait_s)):
                    await self._changed.wait()

    # Reports

    async def _publish_reports(self) -> None:
        while True:
            self._reported.clear()
            while self._reports:
                report, received = self._reports[0]
                if time.monotonic() - received < _REPORT_STALE_S:
                    await self._publish_report(report)
                if self._reports[0][0] is report:
                    self._reports.popleft()
            await self._reported.wait()

    async def _publish_report(self, report: SiteReport) -> None:
        assert self._connection
        forecasts = report.forecasts
        heading, under = report_heading(forecasts), self._under[forecasts.drill]

        def message(row: int) -> bytes:
            return orjson.dumps(heading | site_figures(forecasts, row, self.context.clock()))

        if report.row is not None:
            await self._publish(f"{under}/report", message(report.row)).wait()
            return
        rows = by_urgency(forecasts, np.arange(len(forecasts.sites))).tolist()
        for count, row in enumerate(rows):
            if count % _REPORTS_A_TURN == 0:
                await asyncio.sleep(0)
                await self.empty.wait()  # alarms first
            topic = f"{under}/sites/{level(forecasts.sites[row])}/report"
            # A round trip for each site would take longer than the S wave. One now and then shows
            # a denial, and leaves little in the connection for the next alarm to wait behind.
            if count % _REPORTS_UNANSWERED == _REPORTS_UNANSWERED - 1 or count == len(rows) - 1:
                await self._publish(topic, message(row), noted_as=f"{under}/sites").wait()
            else:
                self._connection.publish(topic, message(row))
