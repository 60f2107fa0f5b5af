"""What people have been told, so that a second rule or site does not tell them the same again."""

from collections.abc import Container
from typing import NamedTuple

from noroshi.devices.output import AlarmKey
from noroshi.sites.signals import Hazard, Signal, Trigger


class Occasion(NamedTuple):
    """What one message or announcement is about."""

    hazard: Hazard
    event: str
    drill: bool
    observed: bool  # by JMA, and not measured by a station of ours

    @classmethod
    def of(cls, signal: Signal) -> "Occasion":
        return cls(signal.hazard, signal.event, signal.drill, signal.trigger is Trigger.OBSERVED)


# The occasion, the site, and whether it is about long-period motion.
_Subject = tuple[Occasion, str, bool]


def severity(signal: Signal) -> int:
    """On the scale of what its rule looks at."""
    if signal.trigger is Trigger.LONG_PERIOD:
        return signal.long_period or 0
    return max(signal.tsunami or 0, signal.intensity_class or 0, signal.probability_class or 0)


class Told:
    """The worst that each site has been told of an occasion, for as long as that alarm is live."""

    def __init__(self, *, by_site: bool) -> None:
        self._by_site = by_site
        self._worst: dict[_Subject, Signal] = {}
        self._subjects: dict[AlarmKey, _Subject] = {}

    def _subject(self, signal: Signal) -> _Subject:
        site = signal.site if self._by_site else ""
        return Occasion.of(signal), site, signal.trigger is Trigger.LONG_PERIOD

    def is_news(self, signal: Signal, live: Container[AlarmKey]) -> bool:
        told = self._worst.get(self._subject(signal))
        if told is None or AlarmKey.of(told) not in live or signal.hazard is Hazard.TEST:
            return True
        # A tsunami warning can be lowered without a signal, and then raised again.
        raised_again = signal.hazard is Hazard.TSUNAMI and signal.at != told.at
        return raised_again or severity(signal) > severity(told)

    def note(self, signal: Signal, live: Container[AlarmKey]) -> None:
        if (key := AlarmKey.of(signal)) in live and self.is_news(signal, live):
            self.forget(key)
            self._subjects[key] = subject = self._subject(signal)
            self._worst[subject] = signal

    def forget(self, key: AlarmKey) -> None:
        subject = self._subjects.pop(key, None)
        if subject in self._worst and AlarmKey.of(self._worst[subject]) == key:
            del self._worst[subject]
