"""Serial numbers (TS 23.041 9.4.1.2.1): the same on every node, and never reused too soon.

With PLMN-wide scope and both ETWS flags fixed, 12 bits are left. Each message asks for the number
that follows from its telegram. If another message holds it, the next free one above is taken:
the low four bits are the update number, and a lower one would mark the newer message as older.
"""

SLOTS = 4096
# Scope 1, so that a moving handset does not ring again; then the alert and pop-up flags.
_PLMN_WIDE_ALERT_POPUP = 0x7000
# Handsets in Japan drop a repeated identifier and serial for this long (TS 23.041 8.2).
DUPLICATE_WINDOW_S = 3600


class Serials:
    def __init__(self) -> None:
        self._held_until: dict[tuple[int, int], float] = {}

    def claim(self, identifier: int, wish: int, now: float, expires: float) -> int:
        def held_until(serial: int) -> float:
            return self._held_until.get((identifier, serial), float("-inf"))

        def candidate(step: int) -> int:
            return _PLMN_WIDE_ALERT_POPUP | (wish + step) % SLOTS

        serial = next((s for s in map(candidate, range(SLOTS)) if held_until(s) <= now), None)
        if serial is None:
            # Sending the stalest again may reach some phones; refusing reaches none.
            serial = min(map(candidate, range(SLOTS)), key=held_until)
        self.hold(identifier, serial, expires)
        return serial

    def hold(self, identifier: int, serial: int, expires: float) -> None:
        self._held_until[identifier, serial] = expires + DUPLICATE_WINDOW_S

    def release(self, identifier: int, serial: int) -> None:
        """Give back one that was claimed and then not used."""
        self._held_until.pop((identifier, serial), None)

    def on_clock_step(self, seconds: float) -> None:
        self._held_until = {key: until + seconds for key, until in self._held_until.items()}
