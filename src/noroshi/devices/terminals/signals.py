"""What rules send, as lines of the terminal protocol, and what a terminal missed while away."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from noroshi.devices import limits
from noroshi.devices.output import AlarmKey, LiveAlarm
from noroshi.devices.terminals.protocol import AlertMessage, CancelMessage, ClearMessage, encode
from noroshi.reports.model import IntensityClass
from noroshi.shaking.scale import jma_round
from noroshi.sites.signals import Hazard, Signal, SignalKind, Trigger
from noroshi.wording.devices import TerminalsText

FOLLOWS_REPORTS = TerminalsText.FOLLOWS_REPORTS()
# These fire whatever the site's own estimate. A terminal acts on them as on the class that JMA
# warns for.
_BY_REGION = (Trigger.WARNED, Trigger.LONG_PERIOD)
_WARNING_CLASS = IntensityClass.FIVE_LOWER


def is_in_reports(signal: Signal, live: dict[AlarmKey, LiveAlarm]) -> bool:
    """Whether a terminal that hears every report could decide this alarm from their figures."""
    return (
        signal.hazard is Hazard.QUAKE
        and signal.trigger not in _BY_REGION
        and signal.probability_class is None
        and AlarmKey.of(signal) not in live  # a release names no trigger once its rule has gone
    )


def signal_line(signal: Signal, now: float, ago_ms: int | None = None) -> bytes:
    event = signal.alarm
    if signal.kind is not SignalKind.ALARM:
        ending = CancelMessage if signal.kind is SignalKind.CANCEL else ClearMessage
        return encode(
            ending(
                event, signal.drill, ago_ms, signal.id if signal.hazard is Hazard.TSUNAMI else ""
            )
        )
    left = None if signal.hazard is Hazard.TSUNAMI else signal.arrival
    intensity = math.nan if signal.intensity is None else signal.intensity
    alert = AlertMessage(
        event,
        signal.id,
        report=signal.report_number,
        intensity_class=signal.intensity_class,
        intensity=None if math.isnan(intensity) else jma_round(intensity),
        left_ms=None if left is None else int(min(left - now, limits.MAX_COUNTDOWN_S) * 1000),
        life_ms=int(min(max(0.0, signal.expires - now), limits.MAX_WARNING_S) * 1000),
        hazard=signal.hazard,
        tsunami=signal.tsunami,
        drill=signal.drill,
        resumed=signal.resumed,
        unofficial=signal.unofficial,
        long_period=signal.long_period,
        probability=None if signal.probability is None else round(signal.probability, 3),
        rule_class=_WARNING_CLASS if signal.trigger in _BY_REGION else signal.probability_class,
    )
    return encode(alert)


class _Release(NamedTuple):
    signal: Signal
    at: float
    until: float  # when the alarm would have ended by itself


class EarlyReleases:
    """Alarms that were released before their end. A terminal that was away still holds them,
    in a tsunami for days, so it is told when it is back."""

    def __init__(self) -> None:
        self._releases: dict[AlarmKey, _Release] = {}

    def note(self, signal: Signal, live: dict[AlarmKey, LiveAlarm]) -> None:
        """Call it before the signal changes `live`."""
        key = AlarmKey.of(signal)
        if signal.kind is not SignalKind.ALARM and key in live:
            self._releases.pop(key, None)
            self._releases[key] = _Release(signal, time.monotonic(), live[key].until)
            if len(self._releases) > limits.MAX_EVENTS:
                del self._releases[next(iter(self._releases))]

    def lines(self, live: dict[AlarmKey, LiveAlarm]) -> Iterator[tuple[Signal, bytes]]:
        for key, (signal, at, until) in list(self._releases.items()):
            if (now := time.monotonic()) < until and key not in live:
                yield signal, signal_line(signal, signal.at, round((now - at) * 1000))
