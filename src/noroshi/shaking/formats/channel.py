"""What every format is read into, before the three components are put together."""

from dataclasses import dataclass

from noroshi.shaking.geodesy import Floats


@dataclass(frozen=True, slots=True)
class Hints:
    """What the user states because the file does not."""

    unit: str | None = None
    rate_hz: float | None = None
    gain: float | None = None  # counts per m/s2
    sensor: str | None = None  # which one, where the files hold several


@dataclass(frozen=True, slots=True, eq=False)
class ComponentTrace:
    source: str
    component: int  # an index into COMPONENTS
    gal: Floats  # NaN where a sample is missing
    rate_hz: float
    start: float | None = None  # Unix seconds
    station: str = ""
    sensor: str = ""
    preferred: bool = True  # False for a sensor that is measured only when asked for, or alone
