"""Signals that belong to no rule: device tests, and releases for rules that have gone."""

import math
from collections.abc import Collection, Sequence

from pydantic import field_serializer

from noroshi.settings import Settings
from noroshi.sites.alarms.plan import OutputKey
from noroshi.sites.alarms.state import RELEASE_LIFE_S
from noroshi.sites.signals import Hazard, Signal, SignalKind
from noroshi.sites.site import Site

DEVICE_TEST_S = 3.0


class SavedUnruled(Settings):
    tests: list[Signal]
    releases: list[Signal]

    @field_serializer("tests", "releases")
    def _by_field_name(self, signals: list[Signal]) -> list[dict[str, object]]:
        return [signal._asdict() for signal in signals]

    def shifted(self, seconds: float) -> "SavedUnruled":
        def moved(signals: list[Signal]) -> list[Signal]:
            return [s._replace(at=s.at + seconds, expires=s.expires + seconds) for s in signals]

        return SavedUnruled.model_construct(tests=moved(self.tests), releases=moved(self.releases))


class UnruledSignals:
    """Both are kept by alarm. A release stays until it is confirmed or has expired."""

    def __init__(self) -> None:
        self.tests: dict[str, Signal] = {}
        self._releases: dict[str, Signal] = {}

    def start_test(self, site: Site, output: str, now: float) -> Signal:
        alarm = f"test/{site.id}/{output}"
        self._releases.pop(alarm, None)
        self.tests[alarm] = Signal(
            id=f"{alarm}/alarm-{now:.3f}",
            alarm=alarm,
            kind=SignalKind.ALARM,
            hazard=Hazard.TEST,
            site=site.id,
            site_name=site.name or site.id,
            output=output,
            rule="",
            event="test",
            at=now,
            expires=now + DEVICE_TEST_S,
        )
        return self.tests[alarm]

    def next_expiry(self) -> float:
        return min((test.expires for test in self.tests.values()), default=math.inf)

    def end_tests(self, now: float) -> list[Signal]:
        """The releases of the tests that are over."""
        ended = [test for test in self.tests.values() if now >= test.expires]
        releases = []
        for test in ended:
            del self.tests[test.alarm]
            release = test._replace(id=f"{test.alarm}/clear-{test.at:.3f}", kind=SignalKind.CLEAR)
            releases.append(release._replace(at=now, expires=now + RELEASE_LIFE_S))
        return releases

    def owe(self, releases: Sequence[Signal]) -> None:
        self._releases.update((signal.alarm, signal) for signal in releases)

    def confirm(self, signals: Sequence[Signal]) -> bool:
        """Says whether any was owed."""
        owed = len(self._releases)
        for signal in signals if owed else ():
            if (release := self._releases.get(signal.alarm)) and release.id == signal.id:
                del self._releases[signal.alarm]
        return len(self._releases) < owed

    def owed(self, now: float, outputs: Collection[OutputKey] | None) -> list[Signal]:
        return [
            signal
            for signal in self._releases.values()
            if signal.expires > now
            and (
                outputs is None or any((at, signal.output) in outputs for at in (signal.site, None))
            )
        ]

    def save(self) -> SavedUnruled:
        tests, releases = list(self.tests.values()), list(self._releases.values())
        return SavedUnruled.model_construct(tests=tests, releases=releases)

    def load(self, saved: SavedUnruled, now: float) -> None:
        self.tests = {test.alarm: test for test in saved.tests}
        self.owe([signal for signal in saved.releases if signal.expires > now])
