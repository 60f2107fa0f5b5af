"""What is said, and when. Only one test runs the synthesiser."""

import asyncio
import sys
import threading
import wave

import numpy as np
import pytest

from noroshi.devices import base_settings
from noroshi.devices.speech import output as speech
from noroshi.devices.speech.phrases import TONE, announcement, every_phrase
from noroshi.devices.speech.sounds import sounds_of
from noroshi.engine.output_checks import machine_findings
from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.sites.signals import Hazard, Trigger
from tests.devices.rig import Recorded, output, running, signal, until

TSUNAMI = {"hazard": Hazard.TSUNAMI, "tsunami": TsunamiLevel.WARNING, "arrival": None}


def words(sent, repeat=1):
    settings = output("speech", repeat=repeat)
    said = announcement(sent, settings, 1000.0, lambda phrase: 1.0)
    assert set(said) <= {TONE, *every_phrase(settings)}
    return "".join(said)


def test_each_countdown_allows_for_the_words_before_it():
    assert words(signal(arrival=1013.5), repeat=2) == (
        f"{TONE}地震です。予想震度5強。あと10秒で揺れが来ます。身の安全を確保してください。"
        "地震です。予想震度5強。あと5秒で揺れが来ます。身の安全を確保してください。"
    )


@pytest.mark.parametrize(
    ("keys", "said", "unsaid"),
    [
        ({"arrival": 990.0}, "予想震度5強", "あと"),
        ({"unofficial": True}, "非公式", "緊急地震速報"),
        ({"long_period": 3, "intensity_class": None}, "階級3", "予想震度"),
        ({"trigger": Trigger.WARNED, "intensity_class": None}, "強い揺れに警戒", "予想震度"),
        ({"hazard": Hazard.SHAKING, "trigger": Trigger.OBSERVED}, "震度5強でした", "予想"),
        ({"hazard": Hazard.TEST}, "試験", TONE),
        (TSUNAMI, "高いところへ", "震度"),
        (TSUNAMI | {"tsunami": TsunamiLevel.ADVISORY}, "津波注意報", "避難"),
        ({"kind": "cancel"}, "取り消され", TONE),
    ],
)
def test_what_is_said(keys, said, unsaid):
    assert said in words(signal(**keys))
    assert unsaid not in words(signal(**keys))
    assert words(signal(drill=True, **keys)).startswith("訓練")


class Speaker:
    """Each phrase's sound is its text, and the player keeps what it is given."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.made = folder, threading.Event()
        self.made.set()
        monkeypatch.setattr(base_settings, "find_spec", lambda module: True)
        monkeypatch.setattr(speech, "sounds_of", self._sounds_of)

    def _sounds_of(self, phrases):
        self.made.wait()
        return {phrase: phrase.encode("utf-16-le") for phrase in phrases}

    def output(self, hold=False):
        keep = 'cat > "$0/draft"; mv "$0/draft" "$0/$(ls "$0" | wc -l | tr -d " ").wav"'
        script = keep + '; until [ -e "$0/.go" ]; do sleep 0.02; done' * hold
        return output("speech", player=["sh", "-c", script, str(self.folder)], tone=False)

    def heard(self):
        played = []
        for path in sorted(self.folder.glob("*.wav")):
            with wave.open(str(path)) as wav:
                frames = wav.readframes(wav.getnframes())
            played.append(frames.decode("utf-16-le", "replace").replace("\0", ""))
        return played


@pytest.fixture
def speaker(tmp_path, monkeypatch):
    return Speaker(tmp_path, monkeypatch)


async def test_many_rules_and_sites_give_one_announcement_and_one_cancel(speaker):
    async with running(speaker.output()) as outputs:
        await outputs.reach("ok")
        for kind, results in (("alarm", 3), ("cancel", 6), ("cancel", 9)):
            for site in "abc":
                outputs.signal(signal(kind, site=site, id=f"{kind}{results}"))
            await until(lambda results=results: len(outputs.results) == results)
    assert [("震度5強" in each, "取り消" in each) for each in speaker.heard()] == [
        (True, False),
        (False, True),
        (False, True),
    ]


async def test_a_rise_cuts_in_and_a_tsunami_warning_makes_way_but_is_said_again(speaker):
    async with running(speaker.output(hold=True)) as outputs:
        await outputs.reach("ok")
        outputs.signal(tsunami := signal(alarm="t", **TSUNAMI))
        await until(lambda: len(speaker.heard()) == 1)
        outputs.signal(signal())
        await until(lambda: len(speaker.heard()) == 2)
        outputs.signal(signal(alarm="b", intensity_class=IntensityClass.SEVEN))
        await until(lambda: len(speaker.heard()) == 3)
        (speaker.folder / ".go").touch()
        assert await outputs.result_of(tsunami) == ("delivered", "")
    parts = ("津波警報", "震度5強", "震度7", "津波警報")
    assert all(part in each for part, each in zip(parts, speaker.heard(), strict=True))


async def test_an_alarm_before_the_phrases_sounds_the_tone_and_is_spoken_later(speaker):
    speaker.made.clear()
    async with running(speaker.output()) as outputs:
        outputs.signal(alarm := signal())
        await until(speaker.heard)
        assert outputs.health()[0].level == "degraded"
        speaker.made.set()
        assert await outputs.result_of(alarm) == ("delivered", "")
    assert ["地震です" in each for each in speaker.heard()] == [False, True]


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyopenjtalk", None)
    settings = output("speech", player=["sh"])
    with pytest.raises(InputError, match=r'output out: .*pip install "noroshi\[speech\]"'):
        Recorded([settings])
    [finding] = machine_findings([settings])
    assert (finding.level, "noroshi[speech]" in str(finding)) == ("error", True)


async def test_the_synthesiser_gives_sound_that_starts_at_once_and_does_not_clip():
    if not base_settings.find_spec("pyopenjtalk"):
        pytest.skip("needs the speech extra")
    sounds = await asyncio.to_thread(sounds_of, ["地震です。", "！"])
    samples = np.abs(np.frombuffer(sounds["地震です。"], "<i2").astype(int))
    assert 0.3 < len(samples) / 48_000 < 1.5
    assert samples[: 48_000 // 50].max() > 200
    assert 20_000 < samples.max() < 32_767
