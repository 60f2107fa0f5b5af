"""A rule's keys, how each is read, and the checks that they make sense together."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_validator,
)

from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.settings import Settings
from noroshi.shaking.scale import class_of
from noroshi.sites.limits import MAX_OUTPUTS_A_RULE
from noroshi.sites.signals import Hazard, Trigger
from noroshi.sites.site import Name, Names
from noroshi.wording.sites import SitesText
from noroshi.wording.tables import all_of
from noroshi.wording.text import NO_TEXT, joined, quoted

QUAKE_HOLD_S = 60.0

# Basins and tall buildings sway for minutes after the S wave.
LONG_PERIOD_HOLD_S = 300.0

# The longest warning so far, in March 2011, was lifted after 51 hours.
TSUNAMI_HOLD_S = 72 * 3600.0

_CLASS_WORDS = {"弱": "-", "強": "+", "lower": "-", "upper": "+", "震度": "", "−": "-", "ー": "-"}
_TSUNAMI_WORDS = {
    "advisory": TsunamiLevel.ADVISORY,
    "warning": TsunamiLevel.WARNING,
    "major warning": TsunamiLevel.MAJOR_WARNING,
    "津波注意報": TsunamiLevel.ADVISORY,
    "津波警報": TsunamiLevel.WARNING,
    "大津波警報": TsunamiLevel.MAJOR_WARNING,
}


@dataclass(frozen=True, slots=True)
class MeasuredFigure:
    """An instrumental intensity. A float would not do, as 4.0 equals class 4, which is 3.5."""

    value: float

    @property
    def label(self) -> str:
        return str(self.value)


def _plain(value: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(value)).lower().split())


def read_class(value: object) -> IntensityClass:
    if isinstance(value, IntensityClass):
        return value
    text = _plain(value)
    for word, sign in _CLASS_WORDS.items():
        text = text.replace(word, sign)
    if text in ("5", "6"):
        raise ValueError(SitesText.CLASS_HAS_HALVES(text=text))
    try:
        return IntensityClass.from_label(text)
    except ValueError as error:
        hint = SitesText.USE_INSTRUMENTAL() if "." in text else NO_TEXT
        raise ValueError(joined([quoted(error), hint])) from None


def read_measured(value: object) -> IntensityClass | MeasuredFigure:
    """A class, or a figure if it is written with a decimal point."""
    if isinstance(value, IntensityClass | MeasuredFigure):
        return value
    if not re.fullmatch(r"-?[0-9]*\.[0-9]+", text := _plain(value).removeprefix("計測震度")):
        return read_class(value)
    if not 0 <= float(text) <= 7:
        raise ValueError(SitesText.BAD_FIGURE(value=text))
    return MeasuredFigure(float(text))


def _read_long_period(value: object) -> int:
    if (text := _plain(value).removeprefix("階級").removesuffix(".0")) not in ("1", "2", "3", "4"):
        raise ValueError(SitesText.BAD_LONG_PERIOD(value=str(value)))
    return int(text)


def _read_probability(value: object) -> float:
    text = _plain(value)
    try:
        probability = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        probability = -1
    if not 0 < probability < 1:
        raise ValueError(SitesText.BAD_PROBABILITY(value=str(value)))
    return probability


def read_tsunami_level(value: object) -> TsunamiLevel:
    text = value.name if isinstance(value, TsunamiLevel) else str(value)
    text = text.strip().lower().replace("_", " ").replace("-", " ")
    if text not in _TSUNAMI_WORDS:
        raise ValueError(SitesText.BAD_TSUNAMI_LEVEL(value=value))
    return _TSUNAMI_WORDS[text]


def tsunami_label(level: TsunamiLevel) -> str:
    return level.name.lower().replace("_", " ")


Class = Annotated[
    IntensityClass,
    PlainValidator(read_class, json_schema_input_type=str),
    PlainSerializer(lambda value: value.label, return_type=str),
]
Level = Annotated[
    TsunamiLevel,
    PlainValidator(read_tsunami_level, json_schema_input_type=str),
    PlainSerializer(tsunami_label),
]

Measured = Annotated[
    IntensityClass | MeasuredFigure,
    PlainValidator(read_measured, json_schema_input_type=str),
    # As text, because JavaScript would send 4.0 back as 4.
    PlainSerializer(lambda value: value.label, return_type=str),
]
LongPeriod = Annotated[int, Field(ge=1, le=4), BeforeValidator(_read_long_period)]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_read_probability)]

_FORECASTS = tuple(trigger for trigger in Trigger if trigger.hazard is Hazard.QUAKE)
_ONLY_FOR = {
    "probability": (Trigger.INTENSITY, Trigger.INSTRUMENTAL),
    "up_to": (Trigger.INTENSITY, Trigger.INSTRUMENTAL),
    "needs_seconds": _FORECASTS,
    "wait_for_report": _FORECASTS,
    "min_seconds_left": _FORECASTS,
    "single_station": _FORECASTS,
    "within_km": (Trigger.MEASURED,),
    "stations": (Trigger.MEASURED,),
}
_USUAL_HOLD_S = {Trigger.TSUNAMI: TSUNAMI_HOLD_S, Trigger.LONG_PERIOD: LONG_PERIOD_HOLD_S}
# The keys that do not bear on when a rule fires.
_SCOPE = {"name", "sites", "groups", "organisation", "outputs", "cancel_outputs", "hold_seconds"}


class RuleFields(Settings):
    """What a `Rule` says, without its description in words."""

    name: Name = Field(description="Shown with every alarm that the rule raises.")
    sites: Names | None = Field(
        None, description="Site ids. With neither sites nor groups, the rule is for every site."
    )
    groups: Names | None = Field(None, description="Groups whose sites the rule is for.")
    organisation: Name | None = Field(None, description="Keep the rule to this owner's sites.")
    outputs: Names = Field(
        max_length=MAX_OUTPUTS_A_RULE,
        description="Outputs by name. At each site a name means that site's own output, or "
        'else the shared one; "device" is the one in its row.',
    )
    cancel_outputs: Names = Field(
        (),
        max_length=MAX_OUTPUTS_A_RULE,
        description="Further outputs, told only if JMA cancels after the rule has fired.",
    )

    intensity: Class | None = Field(None, description='The lowest predicted class, such as "5-".')
    probability: Probability | None = Field(
        None, description="Fire when that intensity or more is at least this likely, such as 0.3."
    )
    instrumental: float | None = Field(
        None, ge=0, le=7, description="The lowest predicted intensity as a figure, such as 4.7."
    )
    long_period: LongPeriod | None = Field(
        None, description="The lowest long-period class, 1 to 4, that JMA forecasts for the region."
    )
    warned: bool | None = Field(None, description="Fire when JMA warns the site's region.")
    up_to: Class | None = Field(None, description="The highest predicted class.")
    needs_seconds: float | None = Field(
        None,
        ge=0,
        le=300,
        description="Wait for better reports until this long before the S wave, then decide.",
    )
    wait_for_report: int | None = Field(
        None, ge=1, le=1000, description="Wait for this report, or the last moment if sooner."
    )
    min_seconds_left: float | None = Field(
        None, gt=0, le=300, description="Fire only if at least this much time is known to be left."
    )
    single_station: bool = Field(False, description="Also act on reports from a single station.")

    tsunami: Level | None = Field(
        None, description='The lowest level: "advisory", "warning" or "major warning".'
    )

    observed: Class | None = Field(
        None, description="The lowest class that JMA observes in the municipality, else the region."
    )

    measured: Measured | None = Field(
        None, description="The lowest measured class, or a figure such as 3.2."
    )
    within_km: float = Field(30, gt=0, le=100, description="How near a station must be to count.")
    stations: int = Field(2, ge=1, le=100, description="How many stations must measure it.")

    hold_seconds: float | None = Field(
        None,
        ge=1,
        le=TSUNAMI_HOLD_S,
        description="How long the alarm outlasts the S wave or the measured shaking (60 unless "
        "set, and 300 for `long_period`), or lasts after JMA's observation. A tsunami alarm lasts "
        "this long (72 hours unless set), or until it is lifted.",
    )

    @field_validator("name")
    @classmethod
    def _usable_in_ids(cls, name: str) -> str:
        if "/" in name:
            raise ValueError(SitesText.SLASH_IN_NAME())
        return name

    @field_validator("warned")
    @classmethod
    def _false_means_unset(cls, warned: bool | None) -> bool | None:
        return warned or None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        triggers = [key.value for key in Trigger if getattr(self, key) is not None]
        if not triggers:
            raise ValueError(SitesText.NO_TRIGGER())
        if len(triggers) > 1:
            raise ValueError(SitesText.SEVERAL_TRIGGERS(triggers=all_of(triggers)))
        for key, meant_for in _ONLY_FOR.items():
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.trigger not in meant_for:
                raise ValueError(SitesText.KEY_FOR_OTHER_TRIGGER(key=key, trigger=triggers[0]))
        every_output = (*self.outputs, *self.cancel_outputs)
        if not every_output:
            raise ValueError(SitesText.NO_OUTPUTS())
        if len(set(every_output)) < len(every_output):
            raise ValueError(SitesText.OUTPUT_TWICE())
        if self.cancel_outputs and self.trigger is Trigger.MEASURED:
            raise ValueError(SitesText.MEASURED_HAS_NO_CANCEL())
        if self.up_to is not None and self.up_to < self.floor:
            raise ValueError(SitesText.UP_TO_TOO_LOW())
        if self.needs_seconds is not None and (self.min_seconds_left or -1) >= self.needs_seconds:
            raise ValueError(SitesText.WAIT_TOO_LONG())
        return self

    @property
    def trigger(self) -> Trigger:
        return next(key for key in Trigger if getattr(self, key) is not None)

    @property
    def hazard(self) -> Hazard:
        return self.trigger.hazard

    @property
    def figure(self) -> float | None:
        """The lowest intensity that fires the rule, if it is given as a figure."""
        if isinstance(self.measured, MeasuredFigure):
            return self.measured.value
        return self.instrumental

    @property
    def floor(self) -> int:
        """The lowest class, or tsunami level, that fires the rule. For `warned` it is 1."""
        return int(getattr(self, self.trigger) if self.figure is None else class_of(self.figure))

    @property
    def condition(self) -> str:
        """The same for two rules that fire alike, whatever they are called and drive."""
        return self.model_dump_json(exclude=_SCOPE, exclude_defaults=True)

    @property
    def waits(self) -> bool:
        return self.needs_seconds is not None or self.wait_for_report is not None

    @property
    def hold_s(self) -> float:
        return self.hold_seconds or _USUAL_HOLD_S.get(self.trigger, QUAKE_HOLD_S)
