"""Turns dataclasses into the plain values that JSON and CBOR carry, and back, by their annotations.

A coded text under the key K is its English, with `K_code` and `K_values` beside it. A list of
coded texts has a list under each of the three keys.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from operator import attrgetter
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from noroshi.wording.text import CodedText, from_json, quoted

T = TypeVar("T")
# Only for a value on its way to or from a file or a socket.
JsonObject = dict[str, Any]
# As a field's metadata: its key is left out while it has its default. {"key": ...} renames one.
OPTIONAL = {"optional": True}


@dataclass(frozen=True, slots=True)
class Conversion:
    """One type's way to plain values and back. Give a field its own with `Annotated`."""

    dump: Callable[[Any], Any]
    load: Callable[[Any], Any]


def to_plain(value: object) -> Any:
    conversion = conversion_of(type(value))
    return conversion.dump(value) if conversion else value


def from_plain(kind: type[T], plain: object) -> T:
    """Keys that `kind` does not have are ignored. A missing one is a `TypeError`."""
    conversion = conversion_of(kind)
    value: T = conversion.load(plain) if conversion else plain  # type: ignore[assignment]
    return value


def with_codes(plain: Mapping[str, object]) -> JsonObject:
    """A copy in which each coded text has its code and values beside it."""
    copy = dict(plain)
    for key, value in plain.items():
        _put_codes(copy, key, value)
    return copy


def without_codes(plain: Mapping[str, object]) -> JsonObject:
    """A copy with the English alone."""
    added = {f"{key}_{part}" for key in plain if f"{key}_code" in plain for part in _PARTS}
    return {key: value for key, value in plain.items() if key not in added}


_PARTS = ("code", "values")
_TEXT_TYPES = (str, CodedText, tuple[str, ...], tuple[CodedText, ...], Sequence[CodedText])


def _put_codes(plain: JsonObject, key: str, value: object) -> None:
    if isinstance(value, CodedText):
        plain[key] = str(value)
        if value:
            coded = value.to_json()
            plain[f"{key}_code"], plain[f"{key}_values"] = coded["code"], coded["values"]
    elif isinstance(value, list) and any(isinstance(each, CodedText) for each in value):
        texts = [quoted(each).to_json() for each in value]
        plain[key] = list(map(str, value))
        plain[f"{key}_code"] = [text["code"] for text in texts]
        plain[f"{key}_values"] = [text["values"] for text in texts]


def _with_code_from(plain: JsonObject, key: str) -> object:
    english, code, values = plain[key], plain[f"{key}_code"], plain[f"{key}_values"]
    if isinstance(english, str):
        return from_json({"code": code, "values": values}, english)
    texts = zip(english, code, values, strict=True)
    return [from_json({"code": c, "values": v}, text) for text, c, v in texts]


def _same(value: T) -> T:
    return value


def conversion_of(kind: Any) -> Conversion | None:
    """None for a type that is plain already, so that its values are neither walked nor copied."""
    return _conversion(kind)


@cache
def _conversion(kind: Any) -> Conversion | None:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        own = [each for each in arguments if isinstance(each, Conversion)]
        return own[0] if own else conversion_of(arguments[0])
    if origin in (Union, UnionType):
        inner = conversion_of(next(each for each in arguments if each is not NoneType))
        return inner and Conversion(_unless_none(inner.dump), _unless_none(inner.load))
    if origin in (tuple, list, Sequence):
        if (item := conversion_of(arguments[0])) is None:
            return Conversion(list, tuple) if origin is tuple else None
        dump, load = item.dump, item.load
        return Conversion(lambda v: list(map(dump, v)), lambda v: tuple(map(load, v)))
    if origin in (dict, Mapping):
        item = conversion_of(arguments[1])
        return item and Conversion(_each_value(item.dump), _each_value(item.load))
    return _class_conversion(kind) if isinstance(kind, type) and not origin else None


def _unless_none(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else convert(value)


def _each_value(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda mapping: {key: convert(value) for key, value in mapping.items()}


def _class_conversion(kind: type) -> Conversion | None:
    if is_dataclass(kind):
        return _dataclass_conversion(kind)
    if issubclass(kind, Enum):
        return Conversion(attrgetter("_value_"), kind)
    if issubclass(kind, BaseModel):
        return Conversion(lambda model: model.model_dump(mode="json"), kind.model_validate)
    if kind is CodedText:
        return Conversion(_same, quoted)  # the dataclass that holds it writes its code beside it
    return Conversion(str, Path) if kind is Path else None


def _dataclass_conversion(kind: type) -> Conversion:
    hints = get_type_hints(kind, include_extras=True)
    columns = [
        (each.name, each.metadata.get("key", each.name), conversion_of(hints[each.name]))
        for each in fields(kind)
    ]
    optional = [(each.name, each.default) for each in fields(kind) if "optional" in each.metadata]
    names, keys = [name for name, _, _ in columns], [key for _, key, _ in columns]
    converted = [(key, conversion.dump) for _, key, conversion in columns if conversion]
    texts = [key for name, key, _ in columns if hints[name] in _TEXT_TYPES]
    # A warning can make an event for each of many thousand sites, so this is kept quick.
    values_of = attrgetter(*names, "__class__", "__class__")  # a tuple, however few the names

    def dump(value: object) -> JsonObject:
        plain = dict(zip(keys, values_of(value), strict=False))
        for key, convert in converted:
            plain[key] = convert(plain[key])
        for key in texts:
            if type(plain[key]) is not str:
                _put_codes(plain, key, plain[key])
        for name, default in optional:
            if getattr(value, name) == default:
                del plain[name]
        return plain

    def load(plain: JsonObject) -> object:
        given = {}
        for name, key, conversion in columns:
            if key in plain:
                held = _with_code_from(plain, key) if f"{key}_code" in plain else plain[key]
                given[name] = conversion.load(held) if conversion else held
        return kind(**given)

    return Conversion(dump, load)
