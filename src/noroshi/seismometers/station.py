"""One streaming station: packets and the time go in, readings and closed waveforms come out.

The running intensity is JMA's own FFT method, run again over the latest WINDOW_S. It needs no
recursive filter, so it holds at any sampling rate and a late packet simply takes its place.
"""

from collections import Counter, deque
from collections.abc import Callable
from functools import reduce

import numpy as np

from noroshi.seismometers import limits
from noroshi.seismometers.model import Packet, Reading, State
from noroshi.seismometers.running_sva import RunningSva
from noroshi.seismometers.settings import StationSettings
from noroshi.seismometers.timeline import JITTER, Timeline
from noroshi.shaking.limits import FASTEST_RATE_HZ, LARGEST_GAL, SLOWEST_RATE_HZ
from noroshi.shaking.long_period import SVA_FLOORS, long_period_class
from noroshi.shaking.measurement import centred, clipped_samples, instrumental_intensity, offsets
from noroshi.shaking.waveform import COMPONENTS, Waveform
from noroshi.wording.seismometers import SeismometersText
from noroshi.wording.text import NO_TEXT, CodedText, quoted

WINDOW_S = 20.0
# A record begins this long before its trigger; a packet later than this cannot be placed.
HISTORY_S = 30.0
# A record stays open this long below its trigger, or shaking that hovers there would be chopped up.
LINGER_S = 5.0
# No accelerometer clips below this intensity, so quiet stations are spared the search.
_CLIPPING_INTENSITY = 2.5
# From this intensity, a rise is looked for in every packet. Below it lies cheap sensors' noise.
PROMPT_INTENSITY = 1.5


class Station:
    """`on_strong_packet` is called after a packet that may have raised the intensity."""

    def __init__(
        self,
        settings: StationSettings,
        on_strong_packet: Callable[["Station"], object] = lambda station: None,
    ) -> None:
        self.settings, self._on_strong_packet = settings, on_strong_packet
        self._line: Timeline | None = None
        self._strays: deque[Packet] = deque(maxlen=limits.STRAY_PACKETS)
        self._counts: Counter[str] = Counter()
        self._closed: list[Waveform] = []
        self._refusal = NO_TEXT
        self._began = self._heard = 0.0
        self._silent = self._changed = False
        self._intensity: float | None = None
        self._sva: RunningSva | None = None
        self._last_read = PROMPT_INTENSITY  # the intensity that a rise must pass
        self._offsets = [0.0, 0.0, 0.0]
        self._measured_to = self._clipped_to = self._recorded_to = self._shaken_to = 0
        self._record_from: int | None = None

    def refuse(self, reason: CodedText) -> None:
        self._counts["refused"] += 1
        self._refusal = reason

    def add(self, packet: Packet, now: float) -> None:
        gal = packet.counts * (100 / self.settings.gain)
        if not SLOWEST_RATE_HZ <= packet.rate_hz <= FASTEST_RATE_HZ:
            self.refuse(SeismometersText.BAD_RATE(rate_hz=packet.rate_hz))
        elif not 0 < len(gal) <= limits.PACKET_S * packet.rate_hz:
            self.refuse(SeismometersText.BAD_LENGTH(count=len(gal)))
        elif not -LARGEST_GAL <= (low := gal.min()) <= (high := gal.max()) <= LARGEST_GAL:
            self.refuse(SeismometersText.TOO_LARGE(most=LARGEST_GAL))
        else:
            packet = Packet(packet.component, packet.start, packet.rate_hz, gal.astype(np.float32))
            offset = self._offsets[packet.component]
            if not self._place(self._line or self._begin(packet, now), packet, now):
                self._buffer_stray(packet, now)
            # The filter's gain on three components together is at most about two.
            elif 2 * max(high - offset, offset - low) >= 10 ** ((self._last_read - 0.94) / 2):
                self._on_strong_packet(self)

    def rise(self, now: float) -> Reading | None:
        """A reading, if the intensity has risen since the last one and is worth haste."""
        before, reading = self._last_read, self.read(now)
        return reading if reading.intensity is not None and reading.intensity > before else None

    def read(self, now: float) -> Reading:
        line = self._line
        if line and self._changed:
            self._measure(line, line.head)
        state, detail = self._state(now)
        if state == "silent" and not self._silent:
            self._counts["silences"] += 1
            self.end_record()
        self._silent = state == "silent"
        counts, current = self._counts, state in ("live", "incomplete")
        intensity = self._intensity if current else None
        sva = self._sva.cm_s if current and self._sva else None
        self._last_read = max(intensity or 0.0, PROMPT_INTENSITY)
        return Reading(
            station=self.settings.id,
            state=state,
            intensity=intensity,
            at=line.time(line.head) if line else None,
            rate_hz=line.rate_hz if line else None,
            recording=self._record_from is not None,
            late=counts["late"],
            lost=counts["lost"],
            repeated=counts["repeated"],
            refused=counts["refused"],
            clipped=counts["clipped"],
            silences=counts["silences"],
            restarts=counts["restarts"],
            detail=SeismometersText.LAST_REFUSAL(state=detail, cause=self._refusal)
            if detail and self._refusal
            else detail,
            sva_cm_s=sva,
            long_period_class=None if sva is None else long_period_class(sva),
        )

    def take_closed(self) -> list[Waveform]:
        closed, self._closed = self._closed, []
        return closed

    def end_record(self) -> None:
        """Close the open record, if there is one, with the samples that have come."""
        if self._line and self._changed:
            self._measure(self._line, self._line.head)
        if self._line:
            self._close(self._line, self._line.head)

    def _begin(self, packet: Packet, now: float) -> Timeline:
        self.end_record()
        self._line = line = Timeline(packet.start, packet.rate_hz)
        self._began = self._heard = now
        self._intensity, self._sva = None, RunningSva(line, WINDOW_S)
        self._measured_to = 0
        self._clipped_to = self._recorded_to = line.keep_from
        return line

    def _place(self, line: Timeline, packet: Packet, now: float) -> bool:
        """Take a packet whose samples are in gal, unless it does not fit what came before."""
        index = line.samples(packet.start - line.epoch)
        leap_s = (index - line.head) / line.rate_hz
        if abs(packet.rate_hz / line.rate_hz - 1) > 1e-3 or index < line.keep_from:
            return False
        if leap_s > max(now - self._heard, 0) + self.settings.silent_after_s:
            return False
        head = line.heads[packet.component]
        if head is not None and index > head + JITTER:
            self._counts["lost"] += max(round((index - head) / len(packet.counts)), 1)
        if leap_s > HISTORY_S:
            # After an outage nothing old is worth keeping, let alone the void in between.
            return self._place(self._begin(packet, now), packet, now)
        placing = line.place(packet.component, index, packet.counts)
        if placing == "conflict":
            return False
        self._counts[placing] += 1
        if placing == "repeated":
            return True
        if placing == "late":
            self._counts["lost"] = max(self._counts["lost"] - 1, 0)
        self._strays.clear()
        self._heard, self._changed = now, True
        # A backlog can bring more than a window between two readings; none of it is skipped.
        while line.head - self._measured_to > (step := line.samples(WINDOW_S / 2)):
            self._measure(line, self._measured_to + step)
            self._changed = True
        return True

    def _buffer_stray(self, packet: Packet, now: float) -> None:
        """One odd packet is noise. Two in a row on one component are a new clock or rate."""
        confirmed = any(
            stray.component == packet.component
            and abs(stray.start + len(stray.counts) / packet.rate_hz - packet.start)
            <= JITTER / packet.rate_hz
            for stray in self._strays
        )
        self._strays.append(packet)
        if not confirmed:
            self.refuse(SeismometersText.STRAY_PACKET())
            return
        strays = [stray for stray in self._strays if abs(stray.start - packet.start) < HISTORY_S]
        self._counts["restarts"] += 1
        self._counts["refused"] -= len(strays) - 1
        line = self._begin(packet, now)
        for stray in strays:
            self._place(line, stray, now)

    def _measure(self, line: Timeline, end: int) -> None:
        first = end - line.samples(WINDOW_S)
        window = line.between(first, end)
        rest = offsets(window)
        self._intensity = instrumental_intensity(centred(window, rest), line.rate_hz)
        self._offsets = rest[:, 0].tolist()
        self._measured_to, self._changed = end, False
        if self._intensity >= _CLIPPING_INTENSITY:
            flat = first + np.concatenate([clipped_samples(row) for row in window])
            self._counts["clipped"] += int(np.count_nonzero(flat > self._clipped_to))
            self._clipped_to = int(flat.max(initial=self._clipped_to))

        shaking = self._intensity >= self.settings.trigger_intensity
        if self._sva:
            self._sva.advance(end)
            # A far quake can sway a tower while the intensity stays low.
            shaking |= (self._sva.cm_s or 0.0) >= SVA_FLOORS[0]
        self._shaken_to = end if shaking else self._shaken_to
        history = end - line.samples(HISTORY_S)
        if self._record_from is None and shaking:
            self._record_from = max(history, self._recorded_to)
        elif self._record_from is not None and end - self._shaken_to >= line.samples(LINGER_S):
            self._close(line, end)
        elif self._record_from is not None and (
            end - self._record_from >= line.samples(limits.RECORD_S)
        ):
            self._close(line, end)
            self._record_from = self._recorded_to
        needed = history if self._record_from is None else min(history, self._record_from)
        line.keep_from = max(line.keep_from, needed)

    def _close(self, line: Timeline, end: int) -> None:
        first, self._record_from = self._record_from, None
        if first is None:
            return
        gal = line.between(first, end)
        # Components arrive at different moments: ragged ends are trimmed, being no gaps.
        present = ~np.isnan(gal)
        some = np.flatnonzero(present.any(axis=0))
        if len(some) < line.rate_hz:
            return
        low, high = int(some[0]), int(some[-1]) + 1
        whole = np.flatnonzero(present.all(axis=0))
        if len(whole) >= line.rate_hz:
            ragged = line.samples(WINDOW_S / 2)
            low = int(whole[0]) if whole[0] - low <= ragged else low
            high = int(whole[-1]) + 1 if high - whole[-1] <= ragged else high
        self._recorded_to = first + high
        kept = gal[:, low:high].astype(np.float64)
        self._closed.append(Waveform(kept, line.rate_hz, line.time(first + low), self.settings.id))

    def _state(self, now: float) -> tuple[State, CodedText]:
        line, timeout_s = self._line, self.settings.silent_after_s
        if line is None:
            return "waiting", SeismometersText.NO_SAMPLES_YET()
        if now - self._heard > timeout_s:
            return "silent", SeismometersText.SILENT(seconds=now - self._heard)
        delay = now - line.time(line.head)
        if delay > timeout_s:
            return "delayed", SeismometersText.DELAYED(seconds=delay)
        if -delay > timeout_s:
            return "ahead", SeismometersText.AHEAD(seconds=-delay)
        oldest = line.head - line.samples(timeout_s)
        absent = [
            name
            for name, head in zip(COMPONENTS, line.heads, strict=True)
            if (now - self._began > timeout_s if head is None else head < oldest)
        ]
        if absent:
            names = reduce(
                lambda first, second: SeismometersText.EITHER(first=first, second=second),
                map(quoted, absent),
            )
            return "incomplete", SeismometersText.INCOMPLETE(components=names)
        return "live", NO_TEXT
