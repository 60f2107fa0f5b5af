"""A rule's keys, how each is read, and the checks that they make sense together."""

import unicodedata
from typing import Annotated, Self

from pydantic import (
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
from noroshi.sites.signals import Hazard
from noroshi.sites.site import Name, Names
from noroshi.wording.sites import SitesText
from noroshi.wording.tables import all_of
from noroshi.wording.text import NO_TEXT, joined, quoted

QUAKE_HOLD_S = 60.0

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


def read_class(value: object) -> IntensityClass:
    if isinstance(value, IntensityClass):
        return value
    text = "".join(unicodedata.normalize("NFKC", str(value)).lower().split())
    for word, sign in _CLASS_WORDS.items():
        text = text.replace(word, sign)
    if text in ("5", "6"):
        raise ValueError(SitesText.CLASS_HAS_HALVES(text=text))
    try:
        return IntensityClass.from_label(text)
    except ValueError as error:
        hint = SitesText.USE_INSTRUMENTAL() if "." in text else NO_TEXT
        raise ValueError(joined([quoted(error), hint])) from None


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

_TRIGGERS = {
    "intensity": Hazard.QUAKE,
    "instrumental": Hazard.QUAKE,
    "tsunami": Hazard.TSUNAMI,
    "measured": Hazard.SHAKING,
}
_ONLY_FOR = {
    Hazard.QUAKE: (
        "up_to",
        "needs_seconds",
        "wait_for_report",
        "min_seconds_left",
        "single_station",
    ),
    Hazard.SHAKING: ("within_km", "stations"),
}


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
    instrumental: float | None = Field(
        None, ge=0, le=7, description="The lowest predicted intensity as a figure, such as 4.7."
    )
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

    measured: Class | None = Field(None, description="The lowest measured class.")
    within_km: float = Field(30, gt=0, le=100, description="How near a station must be to count.")
    stations: int = Field(2, ge=1, le=100, description="How many stations must measure it.")

    hold_seconds: float | None = Field(
        None,
        ge=1,
        le=TSUNAMI_HOLD_S,
        description="How long the alarm outlasts the S wave or the measured shaking (60 unless "
        "set). A tsunami alarm lasts this long (72 hours unless set), or until it is lifted.",
    )

    @field_validator("name")
    @classmethod
    def _usable_in_ids(cls, name: str) -> str:
        if "/" in name:
            raise ValueError(SitesText.SLASH_IN_NAME())
        return name

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        triggers = [key for key in _TRIGGERS if getattr(self, key) is not None]
        if not triggers:
            raise ValueError(SitesText.NO_TRIGGER())
        if len(triggers) > 1:
            raise ValueError(SitesText.SEVERAL_TRIGGERS(triggers=all_of(triggers)))
        for hazard, keys in _ONLY_FOR.items():
            for key in keys:
                changed = getattr(self, key) != type(self).model_fields[key].default
                if changed and hazard is not self.hazard:
                    raise ValueError(SitesText.KEY_FOR_OTHER_TRIGGER(key=key, trigger=triggers[0]))
        every_output = (*self.outputs, *self.cancel_outputs)
        if not every_output:
            raise ValueError(SitesText.NO_OUTPUTS())
        if len(set(every_output)) < len(every_output):
            raise ValueError(SitesText.OUTPUT_TWICE())
        if self.cancel_outputs and self.hazard is Hazard.SHAKING:
            raise ValueError(SitesText.MEASURED_HAS_NO_CANCEL())
        if self.up_to is not None and self.up_to < self.floor:
            raise ValueError(SitesText.UP_TO_TOO_LOW())
        if self.needs_seconds is not None and (self.min_seconds_left or -1) >= self.needs_seconds:
            raise ValueError(SitesText.WAIT_TOO_LONG())
        return self

    @property
    def hazard(self) -> Hazard:
        return next(kind for key, kind in _TRIGGERS.items() if getattr(self, key) is not None)

    @property
    def floor(self) -> int:
        """The lowest class, or tsunami level, that fires the rule."""
        if self.instrumental is not None:
            return class_of(self.instrumental)
        return next(x for x in (self.intensity, self.tsunami, self.measured) if x is not None)

    @property
    def waits(self) -> bool:
        return self.needs_seconds is not None or self.wait_for_report is not None

    @property
    def hold_s(self) -> float:
        usual = TSUNAMI_HOLD_S if self.hazard is Hazard.TSUNAMI else QUAKE_HOLD_S
        return self.hold_seconds or usual
