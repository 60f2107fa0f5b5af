"""The base of the API's replies, which gives each sentence its code, values and Japanese."""

from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, model_validator

from noroshi.wording.text import CodedText, CommonText, from_json, quoted

# What a sentence's blanks were filled with. A sentence among them is {code, values}.
Values = dict[str, JsonValue]

# These hold sentences even where no code is beside them, as in what an earlier release stored.
_SENTENCE_KEYS = ("reason", "cause", "detail", "error", "place", "problems")


def _text(english: str, code: object, values: object) -> CodedText:
    if isinstance(code, str) and isinstance(values, dict):
        return from_json({"code": code, "values": values}, english)
    return quoted(english)


def _beside(data: Mapping[str, object], key: str) -> dict[str, object]:
    """K_code, K_values and K_ja for the sentence under K. For a list, each is a list."""
    english, code, values = data.get(key), data.get(f"{key}_code"), data.get(f"{key}_values")
    if isinstance(english, str):
        text = _text(english, code, values)
        # A reason with no code is an earlier release's record, which is shown as it was written.
        as_written = key == "reason" and text.wording is CommonText.QUOTED
        japanese = text.in_language("ja") if as_written else text.all_in_japanese()
        code, values = text.code, text.to_json()["values"]
        return {f"{key}_code": code, f"{key}_values": values, f"{key}_ja": japanese}
    if isinstance(english, list | tuple) and all(isinstance(each, str) for each in english):
        if isinstance(code, list) and isinstance(values, list) and len(code) == len(english):
            texts = list(map(_text, english, code, values))
        else:
            texts = list(map(quoted, english))
        return {
            f"{key}_code": [text.code for text in texts],
            f"{key}_values": [text.to_json()["values"] for text in texts],
            f"{key}_ja": [text.all_in_japanese() for text in texts],
        }
    return {}


def worded(data: Mapping[str, object]) -> dict[str, object]:
    """A copy of a JSON object, with the code, values and Japanese beside each of its sentences."""
    found = dict(data)
    for key in data:
        if key in _SENTENCE_KEYS or f"{key}_code" in data:
            found |= _beside(data, key)
    return found


class Reply(BaseModel):
    """It can be read from any value that has attributes of the same names."""

    model_config = ConfigDict(
        from_attributes=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )

    @classmethod
    def of(cls, source: object, /, **more: object) -> Self:
        return cls.model_validate(cls._fields_of(source) | more)

    @classmethod
    def _fields_of(cls, source: object) -> dict[str, object]:
        return {name: getattr(source, name) for name in cls.model_fields if hasattr(source, name)}


class WordedReply(Reply):
    """Where it declares K_ja, it need only be given K: the three keys beside it are filled."""

    @model_validator(mode="before")
    @classmethod
    def _word(cls, source: object) -> object:
        data = dict(source) if isinstance(source, dict) else cls._fields_of(source)
        for name in cls.model_fields:
            if name.endswith("_ja"):
                data |= _beside(data, name.removesuffix("_ja"))
        return data


class WithReason(WordedReply):
    reason: str = Field(description="In English.")
    reason_code: str = ""
    reason_values: Values = Field({})
    reason_ja: str = ""


class WithProblems(WordedReply):
    problems: list[str] = Field(description="In English.")
    problems_code: list[str] = Field([])
    problems_values: list[Values] = Field([])
    problems_ja: list[str] = Field([])


class WithDetail(WordedReply):
    detail: str = Field(description="The cause, in English.")
    detail_code: str = ""
    detail_values: Values = Field({})
    detail_ja: str = ""
