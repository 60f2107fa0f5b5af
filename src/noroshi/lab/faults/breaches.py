"""What the judges find."""

from enum import StrEnum
from typing import NamedTuple


class Breach(StrEnum):
    """The kinds of broken promise."""

    MISSED = "warning missed"
    CUT_SHORT = "warning ended early"
    WRONG_PLACE = "alarm in a wrong place"
    DRILL_AS_REAL = "drill shown as real"
    REPEATED = "alarm repeated"
    LOST = "acknowledged and then lost"
    LEFT_CLOSED = "contact left closed"
    NOT_RELEASED = "alarm not released"
    LEFT_ON_AIR = "withdrawn and left on the air"
    WRONG_KIND = "shown as another hazard"
    DEAF = "healthy while deaf"
    ERROR = "internal error"


class BrokenPromise(NamedTuple):
    at: float
    breach: Breach
    detail: str

    def __str__(self) -> str:
        return f"{self.breach}: at {self.at:.3f} s, {self.detail}"
