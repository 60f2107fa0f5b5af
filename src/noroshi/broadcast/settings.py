"""The `[broadcast]` section: identifiers, targeting, repetition, ages and texts."""

from enum import StrEnum
from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from noroshi.broadcast.pages import paginate
from noroshi.phone_kinds import phones_displaying
from noroshi.settings import Settings
from noroshi.wording.broadcast import BroadcastText

REGIONS_CHARACTERS = 100

# The longest that each placeholder can get, so that a template accepted here always fits.
PLACEHOLDERS = {"time": 5, "event_time": 8, "epicentre": 30, "regions": REGIONS_CHARACTERS}


class Target(StrEnum):
    CELL = "cell"
    TRACKING_AREA = "tracking-area"
    EMERGENCY_AREA = "emergency-area"


def _fits(template: str) -> str:
    for _, name, format_spec, conversion in Formatter().parse(template):
        if name is not None and (name not in PLACEHOLDERS or format_spec or conversion):
            known = [f"{{{known}}}" for known in PLACEHOLDERS]
            raise ValueError(BroadcastText.NO_SUCH_PLACEHOLDER(name=f"{{{name}}}", known=known))
    return template


class WarningTemplate(Settings):
    ja: Annotated[str, AfterValidator(_fits)] = Field(description="The Japanese text.")
    en: Annotated[str, AfterValidator(_fits)] = Field("", description="The English text.")

    @model_validator(mode="after")
    def _fits_the_pages(self) -> Self:
        longest = {name: "x" * length for name, length in PLACEHOLDERS.items()}
        paginate(f"{DRILL_MARK}\n{self.ja}\n\n{self.en}".format_map(longest))
        if not self.ja.strip():
            raise ValueError(BroadcastText.EMPTY_JAPANESE())
        return self

    def placeholders(self, languages: str) -> set[str]:
        """Those in the texts that are sent."""
        sent = self.ja if languages == "ja" else f"{self.ja}\n{self.en}"
        return {name for _, name, _, _ in Formatter().parse(sent) if name}


DRILL_MARK = "【訓練】これは訓練です。 DRILL: this is only a drill."


class Templates(Settings):
    earthquake: WarningTemplate = Field(
        WarningTemplate(
            ja="緊急地震速報（{event_time}）\n強い揺れが来ます。頭を守ってください。\n（気象庁）",
            en="Earthquake Early Warning\nStrong shaking is coming. Protect your head. (JMA)",
        ),
        description="An earthquake warning.",
    )
    tsunami: WarningTemplate = Field(
        WarningTemplate(
            ja="津波警報（{time}）\n海や川から離れ、ただちに高い所へ避難してください。\n（気象庁）",
            en="Tsunami Warning\nLeave coasts and rivers. Go to high ground now. (JMA)",
        ),
        description="A tsunami warning, or warnings of both levels in one telegram.",
    )
    major_tsunami: WarningTemplate = Field(
        WarningTemplate(
            ja="大津波警報（{time}）\n巨大な津波が来ます。ただちにできるだけ高い所へ避難してください。\n（気象庁）",
            en="Major Tsunami Warning\nA huge tsunami is coming. Go as high as you can now. (JMA)",
        ),
        description="When every newly warned region has a major warning.",
    )


Identifier = Annotated[int, Field(ge=0, le=0xFFFF)]


class Identifiers(Settings):
    earthquake: Identifier | None = Field(None, description="For earthquake warnings.")
    tsunami: Identifier | None = Field(None, description="For tsunami warnings.")
    town: Identifier | None = Field(None, description="For a town's own messages.")
    test: Identifier | None = Field(None, description="For drills. No phone may display it.")

    @field_validator("test")
    @classmethod
    def _not_displayed(cls, identifier: int | None) -> int | None:
        if identifier is not None and (phones := phones_displaying(identifier)):
            raise ValueError(BroadcastText.DRILL_DISPLAYED(phones=phones, identifier=identifier))
        return identifier


Profile = Literal["standard", "docomo", "kddi", "rakuten", "softbank"]

_STANDARD = {"earthquake": 0x1100, "tsunami": 0x1101, "town": 0x1104, "test": 0x1103}
# Most of KDDI's own phones lack 0x1104. Every other operator's have it, and so have visitors'.
_KDDI = _STANDARD | {"town": 0xA808}


class Repetition(Settings):
    period_s: int = Field(ge=1, le=4095, description="Seconds between repeats.")
    # No phone remembers a serial for longer, so all would ring again.
    duration_s: int = Field(ge=1, le=3600, description="Seconds on the air, unless stopped.")


class BroadcastSettings(Settings):
    profile: Profile = Field("standard", description="The operator whose phones are rung.")
    identifiers: Identifiers = Field(Identifiers(), description="Overrides for the profile.")
    target: Target = Field(Target.CELL, description="The kind of area that requests name.")
    languages: Literal["ja", "ja+en"] = Field("ja+en", description="The texts in each message.")
    ring_on_major: bool = Field(False, description="Ring again on a rise to major warning.")
    drills_to_test_identifier: bool = Field(
        False, description="Broadcast JMA's drills and tests under the test identifier."
    )
    max_earthquake_age_s: float = Field(180, gt=0, description="Older warnings are not broadcast.")
    max_tsunami_age_s: float = Field(3600, gt=0, description="Older warnings are not broadcast.")
    minimum_air_s: float = Field(
        30, ge=0, description="How long a message keeps its cells before a town's may take them."
    )
    answer_timeout_s: float = Field(
        1, gt=0, description="How long a peer has to answer before the next of its pool is tried."
    )
    earthquake: Repetition = Field(
        Repetition(period_s=2, duration_s=60), description="Repetition of an earthquake warning."
    )
    tsunami: Repetition = Field(
        Repetition(period_s=10, duration_s=1800), description="The same for a tsunami warning."
    )
    town: Repetition = Field(
        Repetition(period_s=10, duration_s=300), description="The same for a town's message."
    )
    templates: Templates = Field(Templates(), description="The texts.")

    def identifier(self, use: str) -> int:
        chosen: int | None = getattr(self.identifiers, use)
        defaults = _KDDI if self.profile == "kddi" else _STANDARD
        return defaults[use] if chosen is None else chosen

    @property
    def public_identifiers(self) -> frozenset[int]:
        """Those under which the public's phones are rung."""
        return frozenset(map(self.identifier, ("earthquake", "tsunami", "town")))

    @model_validator(mode="after")
    def _drills_stay_apart(self) -> Self:
        if self.identifier("test") in self.public_identifiers:
            raise ValueError(BroadcastText.PUBLIC_TEST_IDENTIFIER())
        return self
