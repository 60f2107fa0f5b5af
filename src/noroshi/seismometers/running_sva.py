"""A streaming station's long-period response, kept up as its samples arrive."""

from collections import deque

import numpy as np

from noroshi.seismometers.timeline import Timeline
from noroshi.shaking.long_period import BRIDGE_S, OFFSET_S, LongPeriodMeter, bridged

# The oscillators cannot go back, so they wait this long for a missing packet.
WAIT_S = 5.0
# They swing for many seconds, so advancing them more often than this would only cost time.
_STEP_S = 1.0


class RunningSva:
    """The largest Sva of the latest `window_s`. The oscillators themselves never restart."""

    def __init__(self, line: Timeline, window_s: float) -> None:
        self._line, self._window = line, line.samples(window_s)
        self._meter = LongPeriodMeter(line.rate_hz)
        self._done = 0
        self._peaks: deque[tuple[int, float]] = deque()  # where a step ended, and its peak
        self.cm_s: float | None = None

    def advance(self, end: int) -> None:
        line = self._line
        least = line.samples(_STEP_S if self._done else OFFSET_S)
        if end - self._done < least:
            return
        horizontal = line.between(self._done, end)[:2]
        overdue = max(end - line.samples(WAIT_S) - self._done, 0)
        awaited = np.isnan(horizontal[0, overdue:] + horizontal[1, overdue:])
        count = overdue + int(awaited.argmax()) if awaited.any() else end - self._done
        if count < least:
            return
        if np.isnan(horizontal[:, :count]).any():
            before = line.samples(BRIDGE_S)
            horizontal = bridged(line.between(self._done - before, end)[:2], line.rate_hz)
            horizontal = horizontal[:, before:]
        self._done += count
        self._peaks.append((self._done, float(self._meter.advance(horizontal[:, :count]).max())))
        while self._peaks[0][0] <= self._done - self._window:
            self._peaks.popleft()
        self.cm_s = max(peak for _, peak in self._peaks)
