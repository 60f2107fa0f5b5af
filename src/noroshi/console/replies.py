"""The base of the API's replies, which gives each sentence its code, values and Japanese."""

from collections.abc import Mapping
from typing import ClassVar, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, JsonValue, model_validator

from noroshi.wording.text import CodedText, from_json, quoted

T = TypeVar("T")

# What a sentence's blanks were filled with. A sentence among them is {code, values}.
Values = dict[str, JsonValue]

# The keys under which the journal and the warning process give sentences.
_SENTENCE_KEYS = ("reason", "cause", "detail", "error", "place", "problems", "not_ready")


def _text(english: str, code: object, values: object) -> CodedText:
    if isinstance(code, str) and isinstance(values, dict):
        return from_json({"code": code, "values": values}, english)
    return quoted(english)


def _beside(data: Mapping[str, object], key: str) -> dict[str, object]:
    """K_code, K_values and K_ja for the sentence under K. For a list, each is a list."""
    english, code, values = data.get(key), data.get(f"{key}_code"), data.get(f"{key}_values")
    if isinstance(english, str):
        text = _text(english, code, values)
        code, values, japanese = text.code, text.to_json()["values"], text.in_language("ja")
        return {f"{key}_code": code, f"{key}_values": values, f"{key}_ja": japanese}
    if isinstance(english, list | tuple) and all(isinstance(each, str) for each in english):
        if isinstance(code, list) and isinstance(values, list) and len(code) == len(english):
            texts = list(map(_text, english, code, values))
        else:
            texts = list(map(quoted, english))
        return {
            f"{key}_code": [text.code for text in texts],
            f"{key}_values": [text.to_json()["values"] for text in texts],
            f"{key}_ja": [text.in_language("ja") for text in texts],
        }
    return {}


def worded(data: T) -> T:
    """JSON with the code, values and Japanese beside each of its sentences, at any depth."""
    if isinstance(data, list):
        return cast(T, list(map(worded, data)))
    if not isinstance(data, dict):
        return data
    found = {key: each if key.endswith("_values") else worded(each) for key, each in data.items()}
    for key in list(found):
        if key in _SENTENCE_KEYS or f"{key}_code" in found:
            found |= _beside(found, key)
    return cast(T, found)


class Reply(BaseModel):
    """A subclass that declares K_ja need only be given K: the three keys beside it are filled."""

    model_config = ConfigDict(
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )
    _sentences: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **_: object) -> None:
        cls._sentences = tuple(key for key in cls.model_fields if f"{key}_ja" in cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _word(cls, data: object) -> object:
        if isinstance(data, dict):
            for key in cls._sentences:
                data = data | _beside(data, key)
        return data


class WithDetail(Reply):
    detail: str = Field(description="The cause, in English.")
    detail_code: str = ""
    detail_values: Values = Field({})
    detail_ja: str = ""
