"""Announces alarms aloud. The phrases are made at start-up, so an alarm only joins and plays them.

While they are missing, an alarm sounds the tone at once, and is spoken as soon as they are there.
"""

import asyncio
import contextlib
from functools import partial
from tempfile import NamedTemporaryFile
from typing import IO

from noroshi.devices.base_settings import require_extra
from noroshi.devices.commands.announcing import AnnouncingOutput
from noroshi.devices.output import (
    AlarmKey,
    DeliveryResult,
    DeviceError,
    FinalError,
    OutputContext,
    explain,
)
from noroshi.devices.queued_output import OVERTAKEN_BY, QueuedMessage
from noroshi.devices.speech.phrases import TONE, announcement, every_phrase
from noroshi.devices.speech.settings import PLAYERS, Speech
from noroshi.devices.speech.sounds import length_s, sounds_of, tone, write_wav
from noroshi.devices.told import Occasion, Told, severity
from noroshi.health import Health
from noroshi.sites.signals import Hazard, Signal, SignalKind, Trigger
from noroshi.threads import in_background
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText
from noroshi.wording.text import NO_TEXT, CodedText

_TONES_FOR_WORDS = 4
_ATTEMPTS = 20  # a sound card that another program holds is soon free again
_MAKE_AGAIN_S = 60.0
_ALREADY_TOLD, _END_NOT_TOLD = OutputsText.ALREADY_TOLD(), OutputsText.END_NOT_TOLD()


class SpeechOutput(AnnouncingOutput):
    settings: Speech

    def __init__(self, settings: Speech, context: OutputContext) -> None:
        require_extra("speech", "pyopenjtalk")
        super().__init__(settings, context)
        self._player = settings.player
        self._sounds = {TONE: tone()}
        self._why_no_words: CodedText = OutputsText.MAKING_PHRASES()
        self._tried_making = asyncio.Event()
        self._making: asyncio.Task[None] | None = None
        self._told = Told(by_site=False)

    def start(self) -> None:
        self._making = self._making or asyncio.create_task(self._make_phrases())
        super().start()

    async def _make_phrases(self) -> None:
        while self._why_no_words:
            try:
                self._sounds |= await in_background(partial(sounds_of, every_phrase(self.settings)))
            except (DeviceError, OSError) as error:
                self._why_no_words = OutputsText.NO_PHRASES(cause=explain(error))
                self._tried_making.set()
                await asyncio.sleep(_MAKE_AGAIN_S)
            else:
                self._why_no_words = NO_TEXT
                self._tried_making.set()

    def health(self) -> Health:
        health = super().health()
        if self._why_no_words and health.level != "down":
            return Health("device", health.name, "degraded", self._why_no_words)
        return health

    def raised(self, signal: Signal, until: float) -> None:
        if not signal.resumed:
            if not self._told.is_news(signal, self.live()):
                self.context.report(signal, DeliveryResult.SKIPPED, _ALREADY_TOLD)
                return
            self._told.note(signal, self.live())
            self._cut_short_for(signal)
        super().raised(signal, until)

    def _cut_short_for(self, signal: Signal) -> None:
        """Worse news of one occasion replaces the earlier, whichever site or rule it comes by.

        Shaking on its way also goes before any other announcement, which is then said again.
        """
        is_coming = signal.hazard is Hazard.QUAKE and not signal.drill
        for queued in [each for same in self.waiting.values() for each in same]:
            earlier = queued.content
            assert isinstance(earlier, Signal)
            if Occasion.of(earlier) == Occasion.of(signal):
                # Any announcement of a quake gives its long-period class too.
                is_intensity = signal.trigger is not Trigger.LONG_PERIOD
                if is_intensity and severity(signal) >= severity(earlier):
                    self.finish(queued, DeliveryResult.SKIPPED, OVERTAKEN_BY[signal.kind])
            elif is_coming and earlier.hazard is not Hazard.QUAKE and queued in self.sending:
                self.abandon(queued)

    def released(self, signal: Signal) -> None:
        self._told.forget(AlarmKey.of(signal))
        super().released(signal)

    def why_silent(self, release: Signal) -> CodedText:
        # An alarm can end while the danger lasts, so its end is no all-clear.
        if release.kind is not SignalKind.CANCEL:
            return _END_NOT_TOLD
        waiting = (queued.content for same in self.waiting.values() for queued in same)
        cancels = (s for s in waiting if isinstance(s, Signal) and s.kind is SignalKind.CANCEL)
        is_said = any(Occasion.of(each) == Occasion.of(release) for each in cancels)
        return _ALREADY_TOLD if is_said else NO_TEXT

    async def deliver(self, queued: QueuedMessage) -> None:
        signal = queued.content
        assert isinstance(signal, Signal)
        if self._why_no_words:
            # Without words, a drill or a cancel could not be told from a real alarm.
            if signal.kind is SignalKind.ALARM and not signal.drill:
                await self._play([TONE] * _TONES_FOR_WORDS, queued)
            await self._tried_making.wait()
            if self._why_no_words:
                raise FinalError(self._why_no_words)
        now, sounds = self.context.clock(), self._sounds
        await self._play(
            announcement(signal, self.settings, now, lambda said: length_s(sounds[said])), queued
        )

    async def _play(self, phrases: list[str], queued: QueuedMessage) -> None:
        player = self._player or await self._find_player()
        sounds = [self._sounds[phrase] for phrase in phrases]
        with await self.runner.call(partial(_wav_file, sounds)) as file:
            arguments = [argument.replace("{file}", file.name) for argument in player]
            timeout_s = sum(map(length_s, sounds)) + self.settings.timeout_s
            status = await self.runner.run(arguments, timeout_s, stdin=file)
        if status:
            kind = FinalError if queued.failures + 1 >= _ATTEMPTS else DeviceError
            raise kind(DevicesText.PROGRAM_FAILED(program=player[0], status=status))

    async def _find_player(self) -> tuple[str, ...]:
        if not (player := await self.runner.call(self.settings.find_player)):
            raise DeviceError(OutputsText.NO_PLAYER(players=[each[0] for each in PLAYERS]))
        self._player = player
        return player

    async def heartbeat(self) -> None:
        await self.check_program((await self._find_player())[0])

    async def disconnect(self) -> None:
        if self._making:
            self._making.cancel()
        await super().disconnect()


def _wav_file(sounds: list[bytes]) -> IO[bytes]:
    with contextlib.ExitStack() as unless_written:
        file = unless_written.enter_context(NamedTemporaryFile(prefix="noroshi-", suffix=".wav"))
        write_wav(file, sounds)
        unless_written.pop_all()
    return file
