"""What is said for a signal, as phrases from a fixed list, so that all can be made beforehand.

No name is spoken: the synthesiser misreads many, and a listener knows where they are. The words
緊急地震速報 are left to JMA, since these figures are our own forecast.
"""

from collections.abc import Callable, Iterator

from noroshi.devices.speech.settings import Speech
from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.sites.signals import Hazard, Signal, SignalKind, Trigger

TONE = "(tone)"  # not words, but listed like them

DRILL = "訓練、訓練。"
DRILL_END = "これは訓練です。"
TEST = "これは放送の試験です。"
QUAKE = "地震です。"
WARNED = "強い揺れに警戒してください。"
MAY_BE_STRONG = "強い揺れのおそれがあります。"
SOON = "すぐに揺れが来ます。"
MEASURED = "揺れを検知しました。"
OBSERVED = "地震がありました。"
UNOFFICIAL = "非公式の情報です。"
LEAVE_THE_SEA = "海や川から離れてください。"
QUAKE_CANCELLED = "先ほどの地震の情報は、取り消されました。"
TSUNAMI_CANCELLED = "先ほどの津波の情報は、取り消されました。"
_FIXED = (
    *(DRILL, DRILL_END, TEST, QUAKE, WARNED, MAY_BE_STRONG, SOON, MEASURED, UNOFFICIAL),
    *(OBSERVED, LEAVE_THE_SEA, QUAKE_CANCELLED, TSUNAMI_CANCELLED),
)
_CLASSES = {c: c.label.replace("-", "弱").replace("+", "強") for c in IntensityClass if c}
_EXPECTED = {level: f"予想震度{name}。" for level, name in _CLASSES.items()}
_FELT = {level: f"震度{name}でした。" for level, name in _CLASSES.items()}
_LONG_PERIOD = {level: f"長く大きな揺れに注意。階級{level}。" for level in (1, 2, 3, 4)}
_TSUNAMI = {
    TsunamiLevel.ADVISORY: "津波注意報です。",
    TsunamiLevel.WARNING: "津波警報です。",
    TsunamiLevel.MAJOR_WARNING: "おおつなみ警報です。",
}
# Seconds are rounded down to one of these, so that nobody is promised time that they lack.
_COUNTDOWN = {
    seconds: f"あと{seconds}秒で揺れが来ます。"
    for seconds in (90, 60, 50, 40, 30, 25, 20, 15, 10, 7, 5, 3)
}


def every_phrase(settings: Speech) -> list[str]:
    tables = (_EXPECTED, _COUNTDOWN, _TSUNAMI, _FELT, _LONG_PERIOD)
    listed = (phrase for table in tables for phrase in table.values())
    phrases = (*_FIXED, *listed, settings.quake_advice, settings.tsunami_advice)
    return [phrase for phrase in dict.fromkeys(phrases) if phrase]


def _countdown(left_s: float) -> str:
    return next((said for seconds, said in _COUNTDOWN.items() if left_s >= seconds), SOON)


def _alarm(signal: Signal, settings: Speech, moment: Callable[[], float]) -> Iterator[str | None]:
    level = signal.intensity_class or IntensityClass.ZERO
    if signal.hazard is Hazard.TSUNAMI:
        tsunami = signal.tsunami or TsunamiLevel.WARNING
        yield _TSUNAMI.get(tsunami)
        yield settings.tsunami_advice if tsunami >= TsunamiLevel.WARNING else LEAVE_THE_SEA
        return
    if signal.trigger is Trigger.OBSERVED:
        yield from (OBSERVED, _FELT.get(level))
        return
    if signal.hazard is Hazard.SHAKING:
        yield MEASURED
    else:
        yield from (QUAKE, _EXPECTED.get(level))
        # Once the S wave has come, there is nothing to count.
        if signal.arrival is not None and signal.arrival > moment():
            yield _countdown(signal.arrival - moment())
        if signal.trigger is Trigger.WARNED:
            yield WARNED
        elif (signal.probability_class or 0) > level:
            yield MAY_BE_STRONG
        yield _LONG_PERIOD.get(signal.long_period or 0)
    yield settings.quake_advice


def announcement(
    signal: Signal, settings: Speech, now: float, length_s: Callable[[str], float]
) -> list[str]:
    """The phrases in order. Each countdown allows for the phrases before it."""
    said: list[str] = []

    def say(*phrases: str | None) -> None:
        said.extend(filter(None, phrases))

    is_alarm = signal.kind is SignalKind.ALARM
    for turn in range(settings.repeat if is_alarm and signal.hazard is not Hazard.TEST else 1):
        say(DRILL if signal.drill else None)
        if signal.hazard is Hazard.TEST:
            say(TEST)
        elif is_alarm:
            say(TONE if settings.tone and not turn else None)
            for phrase in _alarm(signal, settings, lambda: now + sum(map(length_s, said))):
                say(phrase)
        else:
            say(TSUNAMI_CANCELLED if signal.hazard is Hazard.TSUNAMI else QUAKE_CANCELLED)
    say(UNOFFICIAL if signal.unofficial else None, DRILL_END if signal.drill else None)
    return said
