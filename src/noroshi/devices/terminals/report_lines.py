"""A report as each site's line of the terminal protocol, made for many sites at once."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from noroshi.devices import limits
from noroshi.devices.messages import report_id
from noroshi.devices.terminals.protocol import AlertMessage, CancelMessage, encode
from noroshi.reports.model import IntensityClass
from noroshi.sites.signals import SiteForecasts

_LOWEST, _HIGHEST = -100, 100  # tenths of intensity
_TENTHS = _HIGHEST - _LOWEST + 2  # and one more for "not known"
_SECONDS = limits.MAX_COUNTDOWN_S
# By class. The last, and so -1, is "not known".
_LONG_PERIODS = np.array([*(b',"long_period":%d' % level for level in range(5)), b""])

# For how long a terminal that connects late is still told of a report.
_AFTER_ARRIVAL_S = 5.0
_WITHOUT_COUNTDOWN_S = 30.0
CANCEL_REPEATED_S = 600.0


@cache
def _pieces() -> tuple[NDArray[np.bytes_], NDArray[np.bytes_], NDArray[np.bytes_]]:
    """Every class and intensity, whole second, and rest of the line, already encoded.

    numpy joins these several times quicker than Python formats a number.
    """
    tenths = [b',"intensity":%.1f' % (n / 10) for n in range(_LOWEST, _HIGHEST + 1)] + [b""]
    classes = [b',"class":"%b"' % level.label.encode() for level in IntensityClass]
    whole = [b""] + [b"%d" % n for n in range(1, _SECONDS)]
    seconds = [b',"left_ms":%b%b' % (sign, digits) for sign in (b"", b"-") for digits in whole]
    rests = [form % ms for form in (b"%03d}\n", b"%d}\n") for ms in range(1000)]
    figures = [level + text for level in classes for text in tenths]
    # The last of the seconds and of the rests stand for no countdown.
    return np.array(figures), np.array([*seconds, b""]), np.array([*rests, b"}\n"])


class ReportLines:
    def __init__(self, forecasts: SiteForecasts, received: float) -> None:
        self.forecasts = forecasts
        self.received = forecasts.issued if forecasts.resumed else received
        if forecasts.cancel:
            self._head = encode(CancelMessage(forecasts.name, forecasts.drill))
        else:
            alert = AlertMessage(
                forecasts.name,
                report_id(forecasts),
                issued_ms=round(forecasts.issued * 1000),
                report=forecasts.report_number,
                epicentre=forecasts.epicentre[:100],
                magnitude=forecasts.magnitude,
                drill=forecasts.drill,
                unofficial=forecasts.unofficial,
            )
            self._head = encode(alert).removesuffix(b"}\n")

    def lines(self, rows: NDArray[np.intp], now: float) -> list[bytes]:
        """For rows whose class is known."""
        forecasts, head = self.forecasts, self._head
        if forecasts.cancel:
            return [head] * len(rows)
        # JMA's rounding: half up to two decimals, then drop the second.
        tenths = np.floor(forecasts.intensity[rows].astype(np.float64) * 10 + 0.05 + 1e-10)
        tenths = np.where(np.isnan(tenths), _HIGHEST + 1, tenths.clip(_LOWEST, _HIGHEST))
        codes = forecasts.intensity_class[rows] * float(_TENTHS) + (tenths - _LOWEST)
        left = (forecasts.arrival[rows] - now) * 1000
        unknown = np.isnan(left)
        left[unknown] = 0
        whole, ms = np.divmod(np.minimum(abs(left), _SECONDS * 1000 - 1).astype(np.intp), 1000)
        ms[whole == 0] += 1000  # under a second, no leading zeros
        whole[left <= -1] += _SECONDS
        whole[unknown] = ms[unknown] = -1
        figures, seconds, rests = _pieces()
        ends = figures[codes.astype(np.intp)] + seconds[whole] + rests[ms]
        if forecasts.long_period is not None:
            ends = _LONG_PERIODS[forecasts.long_period[rows]] + ends
        return [head + end for end in ends.tolist()]

    def line(self, row: int, now: float) -> bytes:
        return self.lines(np.array([row]), now)[0]

    def is_live(self, row: int, now: float) -> bool:
        """Whether a terminal that has just connected should still hear it."""
        if self.forecasts.cancel:
            return now < self.received + CANCEL_REPEATED_S
        arrival = float(self.forecasts.arrival[row])
        if np.isnan(arrival):
            return now < self.received + _WITHOUT_COUNTDOWN_S
        return now < max(arrival, self.received) + _AFTER_ARRIVAL_S


def prepare() -> None:
    """Build the tables now, and not on the first warning."""
    _pieces()
