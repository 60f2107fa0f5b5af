"""The node's figures for Prometheus."""

from collections.abc import Iterable

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

from noroshi.carriers.events import RequestProgressed
from noroshi.health import Health
from noroshi.journal.events import JournalEvent, OutputAnswered, TelegramDecided

_LEVELS = {"ok": 1.0, "degraded": 0.5, "down": 0.0}
# The console counts these. There can be thousands, and their names are their owners' business.
_FLEETS = frozenset(["device", "seismometer", "seismic link"])


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._telegrams = Counter(
            "noroshi_telegrams", "Telegrams received.", ["feed", "action"], registry=registry
        )
        self._too_old = Counter(
            "noroshi_warnings_too_old", "Warnings withheld for their age.", registry=registry
        )
        self._requests = Counter(
            "noroshi_requests", "Requests to peers.", ["peer", "outcome"], registry=registry
        )
        self._outputs = Counter(
            "noroshi_output_results", "Signals given to outputs.", ["outcome"], registry=registry
        )
        self._warning = Histogram(
            "noroshi_warning_seconds",
            "From a telegram's arrival until its last request had left.",
            buckets=(0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 1),
            registry=registry,
        )
        self._health = Gauge(
            "noroshi_health", "1 ok, 0.5 degraded, 0 down.", ["kind", "name"], registry=registry
        )
        self._messages = Gauge("noroshi_messages", "Messages in force.", registry=registry)
        self._failed = Gauge("noroshi_failed_cells", "Cells reported failed.", registry=registry)
        self._offset = Gauge(
            "noroshi_clock_offset_seconds", "Our clock less the feed's.", registry=registry
        )

    def count(self, events: Iterable[JournalEvent]) -> None:
        for event in events:
            match details := event.details:
                case TelegramDecided():
                    self._telegrams.labels(details.feed, details.action.value).inc()
                    self._too_old.inc(details.too_old)
                    if details.took_ms is not None:
                        self._warning.observe(details.took_ms / 1000)
                case RequestProgressed():
                    self._requests.labels(details.peer, details.kind).inc()
                case OutputAnswered():
                    self._outputs.labels(details.outcome.value).inc()

    def render(
        self, parts: Iterable[Health], messages: int, failed_cells: int, offset_s: float | None
    ) -> str:
        self._health.clear()
        for part in parts:
            if part.kind not in _FLEETS:
                self._health.labels(part.kind, part.name).set(_LEVELS[part.level])
        self._messages.set(messages)
        self._failed.set(failed_cells)
        self._offset.set(float("nan") if offset_s is None else offset_s)
        return generate_latest(self._registry).decode()
