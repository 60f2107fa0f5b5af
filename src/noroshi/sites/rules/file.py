"""Rules from a TOML file."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from noroshi.errors import InputError
from noroshi.findings import Finding
from noroshi.sites.alarms.plan import OutputKey
from noroshi.sites.limits import MAX_MISTAKES, MAX_RULES
from noroshi.sites.rules.checks import check_rules
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from noroshi.sites.validation import first_mistake
from noroshi.tables.spelling import quoted
from noroshi.tables.text import read_text, read_toml

__all__ = ["check_rules", "load_rules"]


class Mistake(NamedTuple):
    rule: str
    key: str
    cause: str

    def __str__(self) -> str:
        return f"rule {quoted(self.rule)}{', ' if self.key else ''}{self.key}: {self.cause}"


class _RuleLines:
    """Where each `[[rules]]` table and its keys stand, which the TOML parser does not say."""

    def __init__(self, text: str) -> None:
        self._tables: list[dict[str, int]] = []
        keys: dict[str, int] = {}
        for number, line in enumerate(re.split(r"\r+\n?|\n", text), 1):
            if re.match(r"\s*\[\[\s*rules\s*\]\]", line):
                self._tables.append(keys := {"": number})
            elif re.match(r"\s*\[+\s*\w", line):
                keys = {}
            elif key := re.match(r"""\s*["']?([^\s"'=#]+)["']?\s*=""", line):
                keys.setdefault(key[1], number)

    def of(self, index: int | None, key: str) -> str:
        if index is None or index >= len(self._tables):
            return ""
        return f"line {self._tables[index].get(key, self._tables[index][''])}"


def load_rules(
    path: Path, sites: Sequence[Site] | None = None, outputs: Collection[OutputKey] | None = None
) -> list[Rule]:
    """The `[[rules]]` of a TOML file, which may hold other things too.

    Given the sites and the outputs, it also checks what the rules refer to.
    """
    entries = read_toml(path).get("rules", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("begin each rule with [[rules]], in double brackets", source=path)
    if len(entries) > MAX_RULES:
        raise InputError(f"it is past the limit of {MAX_RULES:,} rules", source=path)

    rules: list[Rule] = []
    index_of: dict[str, int] = {}
    mistakes: list[tuple[int | None, Mistake | Finding]] = []
    for index, entry in enumerate(entries):
        try:
            rules.append(rule := Rule.model_validate(entry))
        except ValidationError as error:
            name = str(entry.get("name", f"no. {index + 1}"))
            mistakes.append((index, Mistake(name, *first_mistake(error, Rule))))
        else:
            if index_of.setdefault(rule.name, index) != index:
                mistakes.append((index, Mistake(rule.name, "name", "an earlier rule has it too")))
        if len(mistakes) >= MAX_MISTAKES:
            break
    if not mistakes and sites is not None:
        errors = (each for each in check_rules(rules, sites, outputs) if each.level == "error")
        mistakes = [(index_of.get(each.rule), each) for each in islice(errors, MAX_MISTAKES)]
    if not mistakes:
        return rules

    lines = _RuleLines(read_text(path))
    (place, first), *others = ((lines.of(index, each.key), each) for index, each in mistakes)
    further = "".join(f"\n  {line}{': ' if line else ''}{each}" for line, each in others)
    raise InputError(f"{first}{further}", source=path, place=place)
