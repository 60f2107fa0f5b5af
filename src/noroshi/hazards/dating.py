"""Whether to believe a telegram's date.

No telegram arrives before it is issued. If one seems to, either it is misdated or our clock is
slow. It is acted on in both cases; the telegrams that follow show which it was.
"""

from typing import NamedTuple

# Telegram times are whole seconds, so a smaller lead says nothing.
TOLERANCE_S = 1.0
# The longest that a feed is taken to have delayed the telegram which follows a misdated one.
_LONGEST_DELAY_S = 600.0


class Stamp(NamedTuple):
    issued: float  # by JMA's clock
    heard: float  # by ours

    @property
    def lead_s(self) -> float:
        return self.issued - self.heard

    def discredits(self, earlier: "Stamp") -> bool:
        """Whether this shows the other to be misdated, and to come before it.

        Under a slow clock both would be ahead. And a small lead is no reason to prefer a telegram
        that was issued long before the other arrived.
        """
        half = earlier.lead_s / 2
        return (
            earlier.lead_s > TOLERANCE_S
            and self.lead_s < half
            and self.issued > earlier.heard - min(half + TOLERANCE_S, _LONGEST_DELAY_S)
        )

    def shifted(self, seconds: float) -> "Stamp":
        return Stamp(self.issued, self.heard + seconds)
