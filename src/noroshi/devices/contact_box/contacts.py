"""When each of the contact box's eight contacts is closed. No sockets and no clocks.

Contacts 1-3 blink and 4-5 hold while the latest class is in their bands. Contacts 6-8 drive
machines, so once one has closed a lower estimate does not open it early.
"""

import math
from collections.abc import Iterator

from noroshi.devices.contact_box.settings import BLINKING, CANCEL_LAMPS, USERS, BoxSettings, Contact
from noroshi.devices.terminals.countdowns import Countdown, Countdowns, EventKey, Verdict
from noroshi.devices.terminals.protocol import AlertMessage, CancelMessage, ClearMessage
from noroshi.sites.signals import Hazard

_HALF_BLINK_S = 0.5
_CANCEL_LAMPS_S = 5.0
_PULSE_S = 1.0


class Contacts:
    def __init__(self, settings: BoxSettings) -> None:
        self._settings = settings
        self._contacts = {n: each for n, each in settings.contacts.items() if each.enabled}
        linger_s = max((each.linger_s for each in self._contacts.values()), default=0.0)
        self.countdowns = Countdowns(
            drills=settings.drills, linger_s=linger_s, unknown_s=settings.unknown_s
        )
        self._began: dict[tuple[EventKey, int], float] = {}
        self._cancel_ends: dict[int, float] = {}

    def take(self, message: AlertMessage | CancelMessage | ClearMessage, now: float) -> Verdict:
        verdict = self.countdowns.take(message, now)
        events = self.countdowns.events
        self._began = {key: at for key, at in self._began.items() if key[0] in events}
        if isinstance(message, AlertMessage) and verdict in (
            Verdict.NEW,
            Verdict.RISE,
            Verdict.UPDATE,
        ):
            self._begin(message, verdict, now)
        elif verdict is Verdict.CANCELLED and not self.countdowns.live(now):
            # Only once nothing stands: "it was a false alarm" may restart a machine.
            self._show_cancel(now, drill=message.drill)
        elif verdict is Verdict.CLEARED and message.event is None and not message.drill:
            self._cancel_ends.clear()
        return verdict

    def _answers(self, number: int, contact: Contact, alert: AlertMessage) -> bool:
        if contact.on_cancel:
            return False
        if alert.hazard is Hazard.TEST:
            return number not in USERS
        if alert.hazard is Hazard.TSUNAMI:
            return contact.on_tsunami
        return any(alert.acts_as in self._settings.bands[band] for band in contact.bands)

    def _begin(self, alert: AlertMessage, verdict: Verdict, now: float) -> None:
        if not alert.drill:
            self._cancel_ends.clear()
        event = alert.event, alert.drill
        for number, contact in self._contacts.items():
            key = event, number
            if verdict is Verdict.NEW:
                self._began.pop(key, None)
            if not self._answers(number, contact, alert):
                continue
            if alert.resumed and contact.seconds:
                self._began.setdefault(key, -math.inf)  # it acted before the centre restarted
            elif key not in self._began or (number in USERS and not contact.once):
                self._began[key] = now

    def _show_cancel(self, now: float, *, drill: bool) -> None:
        for number, contact in self._contacts.items():
            # A drill is also cancelled when a real quake ends it, so that restarts nothing.
            if contact.on_cancel and not drill:
                self._cancel_ends[number] = now + (contact.seconds or _PULSE_S)
            elif number in CANCEL_LAMPS and self._settings.cancel_lamps:
                self._cancel_ends[number] = now + _CANCEL_LAMPS_S

    def _end(self, number: int, countdown: Countdown, began: float) -> float:
        contact = self._contacts[number]
        if countdown.cleared:
            return -math.inf
        if number not in USERS and not self._answers(number, contact, countdown.alert):
            return -math.inf
        if contact.seconds:
            return began + contact.seconds
        end = countdown.end(contact.linger_s, self._settings.unknown_s)
        # With no time left, a machine must still be told to stop.
        return max(end, began + _PULSE_S) if number in USERS else end

    def _spans(self, now: float) -> Iterator[tuple[int, float, float]]:
        """Each contact that a warning keeps at work now, from when and until when."""
        for (event, number), began in self._began.items():
            end = self._end(number, self.countdowns.events[event], began)
            if now < end:
                yield number, began, end

    def _blinks(self, now: float) -> dict[int, int]:
        """Half-seconds since each blinking contact began. Two quakes share one rhythm."""
        starts: dict[int, float] = {}
        for number, began, _ in self._spans(now):
            if number in BLINKING:
                starts[number] = min(began, starts.get(number, began))
        return {n: _halves(began, now) for n, began in starts.items()}

    def closed(self, now: float) -> frozenset[int]:
        blinks = self._blinks(now)
        working = (n for n, _, _ in self._spans(now) if blinks.get(n, 0) % 2 == 0)
        cancel = (n for n, end in self._cancel_ends.items() if now < end)
        return frozenset((*working, *cancel))

    def next_change(self, now: float) -> float:
        """No contact moves before this, unless a message comes."""
        times = [end for end in self._cancel_ends.values() if end > now]
        for number, began, end in self._spans(now):
            times.append(end)
            if number in BLINKING:
                times.append(began + (_halves(began, now) + 1) * _HALF_BLINK_S)
        return min(times, default=math.inf)


def _halves(began: float, now: float) -> int:
    return int((now - began) / _HALF_BLINK_S + 1e-6)
