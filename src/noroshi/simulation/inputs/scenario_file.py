"""Scenarios from TOML, by path or by name, with the changes that a command or a sweep makes."""

import copy
import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from noroshi.errors import InputError
from noroshi.settings import validation_cause
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.setting_types import Section
from noroshi.simulation.limits import MAX_CASES
from noroshi.tables.text import read_toml
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText, CommonText

BUILT_IN = {
    path.stem: path for path in sorted(Path(__file__).with_name("scenarios").glob("*.toml"))
}
_PATH_KEYS = ("file", "mesh", "depth", "arrival")
_UNION_SIDE = re.compile(r"constrained-|literal\[")

Document = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One combination of a sweep's settings, and the scenario that results."""

    settings: dict[str, Any]  # what the sweep changed
    scenario: Scenario


def parse_change(text: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. The value is TOML, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(SimulationText.BAD_CHANGE(text=text))
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        parsed = value
    if key.rpartition(".")[2] in _PATH_KEYS:  # these count from where the user is
        paths = parsed if isinstance(parsed, list) else [parsed]
        paths = [str(Path(str(path)).expanduser().absolute()) for path in paths]
        parsed = paths if isinstance(parsed, list) else paths[0]
    return key, parsed


def _model_at(names: tuple[int | str, ...]) -> type[BaseModel] | None:
    model: type[BaseModel] | None = Scenario
    for name in (name for name in names if isinstance(name, str)):
        annotation = (
            model.model_fields[name].annotation if model and name in model.model_fields else None
        )
        kinds = (kind for kind in (annotation, *get_args(annotation)) if isinstance(kind, type))
        model = next((kind for kind in kinds if issubclass(kind, BaseModel)), None)
    return model


def _changed(document: Document, changes: Mapping[str, Any]) -> Document:
    document = copy.deepcopy(document)
    for key, value in changes.items():
        *parents, name = key.split(".")
        table: Any = document
        for parent in parents:
            if isinstance(table, list) and parent in map(str, range(len(table))):
                table = table[int(parent)]
            elif isinstance(table, dict):
                table = table.setdefault(parent, {})
            else:
                table = None
        if not isinstance(table, dict):
            raise InputError(SimulationText.NOT_A_TABLE(key=key, table=".".join(parents)))
        model = _model_at(tuple(parents))
        if model and issubclass(model, Section):
            for rival in model.rivals(name):
                table.pop(rival, None)
        table[name] = value
    return document


def _cause(error: ErrorDetails) -> CodedText:
    where = error["loc"]
    if error["type"] == "extra_forbidden":
        model = _model_at(where[:-1])
        known = list(model.model_fields) if model else []
        if near := get_close_matches(str(where[-1]), known, n=1):
            return SimulationText.MISSPELT_SETTING(near=near[0])
        return SimulationText.NO_SUCH_SETTING(known=known)
    if error["type"] == "missing":
        return SimulationText.MISSING()
    cause = validation_cause(error)
    if isinstance(error["input"], str | int | float):
        return SimulationText.NOT_THIS_VALUE(cause=cause, value=repr(error["input"])[:60])
    return cause


def _explain(error: ErrorDetails) -> CodedText:
    if "hops_per_step" in error["loc"]:
        return SimulationText.BAD_HOPS()
    # Pydantic names each side of a union, as in "literal['never']", among the keys.
    where = ".".join(str(part) for part in error["loc"] if not _UNION_SIDE.match(str(part)))
    return CommonText.LOCATED(where=[where], cause=_cause(error)) if where else _cause(error)


def _validated(document: Document, path: Path) -> Scenario:
    try:
        return Scenario.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        first, *others = list(dict.fromkeys(map(_explain, error.errors())))[:10]
        indented = [SimulationText.FURTHER_CAUSE(cause=cause) for cause in others]
        raise InputError(
            SimulationText.CAUSES(causes=[first, *indented]), source=path.name
        ) from None


def _dotted(table: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Keys as written, since TOML makes tables of an unquoted people.count."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def load_scenario(
    name: str, changes: Mapping[str, Any] | None = None, vary: Mapping[str, Any] | None = None
) -> list[Case]:
    """The cases of the scenario's sweep; at least one. A changed setting is no longer varied."""
    changes = changes or {}
    path = BUILT_IN[name] if name in BUILT_IN and not Path(name).is_file() else Path(name)
    if not path.exists():
        raise InputError(SimulationText.NO_SUCH_SCENARIO(names=list(BUILT_IN)), source=name)
    document = _changed({"name": path.stem} | read_toml(path), changes)
    sweep = document.setdefault("sweep", {})
    if isinstance(sweep, dict) and isinstance(sweep.setdefault("vary", {}), dict):
        tables = {key.rpartition(".")[0] for key in changes if key.endswith(_PATH_KEYS)}
        displaced = {
            f"{table}.{source}"
            for table in tables
            for source in getattr(_model_at((table,)), "sources", ())
        }
        kept = {k: v for k, v in _dotted(sweep["vary"]) if k not in changes.keys() | displaced}
        sweep["vary"] = kept | dict(vary or {})
    varied = _validated_sweep(document, path)
    combinations = [
        dict(zip(varied, each, strict=True)) for each in itertools.product(*varied.values())
    ]
    return [Case(each, _validated(_changed(document, each), path)) for each in combinations]


def _validated_sweep(document: Document, path: Path) -> dict[str, list[Any]]:
    varied = _validated(document, path).sweep.vary
    if math.prod(map(len, varied.values())) > MAX_CASES:
        raise InputError(SimulationText.TOO_MANY_CASES(limit=MAX_CASES), source=path.name)
    return varied
