"""Turns a validation error into messages that name the key and its line in the TOML file."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from noroshi.settings import validation_cause
from noroshi.wording.config import ConfigText
from noroshi.wording.settings import SettingsText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText, CommonText, joined

KeyPath = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.\-\" ]+?)\s*\]\]?\s*(#.*)?$")
_KEY = re.compile(r"\s*([\w.\-\"]+)\s*=")


def _lines_of_keys(text: str) -> dict[KeyPath, int]:
    lines: dict[KeyPath, int] = {}
    last_index: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(text.splitlines(), start=1):
        if header := _HEADER.match(line):
            *parents, name = [part.strip(' "') for part in header[2].split(".")]
            table = ()
            for parent in parents:
                table += (parent,)
                table += (last_index[table],) if table in last_index else ()
            table += (name,)
            if header[1] == "[[":
                lines.setdefault(table, number)
                last_index[table] = last_index.get(table, -1) + 1
                table += (last_index[table],)
            lines.setdefault(table, number)
        elif key := _KEY.match(line):
            lines.setdefault(table + tuple(key[1].replace('"', "").split(".")), number)
    return lines


def _in_document(location: Sequence[str | int], document: Any, missing: bool) -> KeyPath:
    """The location without the tags that pydantic adds for a union's members."""
    path: KeyPath = ()
    for at, part in enumerate(location, start=1):
        if (isinstance(document, Mapping) and part in document) or (
            isinstance(document, list) and isinstance(part, int)
        ):
            document, path = document[part], (*path, part)  # type: ignore[index]
        elif missing and at == len(location):
            path += (part,)
    return path


def _keys_within(annotation: Any, seen: set[Any]) -> set[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation in seen:
            return set()
        seen.add(annotation)
        fields = annotation.model_fields
        return set(fields).union(*(_keys_within(f.annotation, seen) for f in fields.values()))
    return set().union(*(_keys_within(part, seen) for part in get_args(annotation)))


def explain(
    error: ValidationError, model: type[BaseModel], document: Mapping[str, Any], text: str
) -> list[CodedText]:
    """One line a mistake. Values are left out, since one may be a secret in the wrong place."""
    lines = _lines_of_keys(text)
    mistakes = []
    for problem in error.errors(include_input=False):
        path = _in_document(problem["loc"], document, problem["type"] == "missing")
        cause = validation_cause(problem)
        if problem["type"] == "extra_forbidden":
            section = model.model_fields.get(str(path[0]))
            known = _keys_within(section.annotation, set()) if section else set(model.model_fields)
            near = get_close_matches(str(path[-1]), known - {path[-1]}, n=1)
            cause = joined(
                [ConfigText.UNKNOWN_KEY(), *(SettingsText.DID_YOU_MEAN(name=name) for name in near)]
            )
        elif problem["type"] == "missing":
            cause = ConfigText.KEY_NEEDED()
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        line = next(
            (TablesText.LINE(line=lines[prefix]) for prefix in prefixes if prefix in lines), ""
        )
        name = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
        for where in filter(None, (name, line)):
            cause = CommonText.LOCATED(where=[where], cause=cause)
        mistakes.append(cause)
    return list(dict.fromkeys(mistakes))
