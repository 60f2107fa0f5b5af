"""Whether to believe a telegram's date.

No telegram arrives before it is issued. If one seems to, either it is misdated or our clock is
slow. It is acted on in both cases; the telegrams that follow show which it was.
"""

from typing import NamedTuple

# Telegram times are whole seconds, and no two clocks quite agree.
_TOLERANCE_S = 5.0


class Stamp(NamedTuple):
    issued: float  # by JMA's clock
    heard: float  # by ours

    @property
    def lead_s(self) -> float:
        return self.issued - self.heard

    @property
    def is_ahead(self) -> bool:
        return self.lead_s > _TOLERANCE_S

    def discredits(self, earlier: "Stamp") -> bool:
        """Whether this shows the other to be misdated. Under a slow clock, both would be ahead."""
        return earlier.is_ahead and self.lead_s < earlier.lead_s / 2

    def shifted(self, seconds: float) -> "Stamp":
        return Stamp(self.issued, self.heard + seconds)
