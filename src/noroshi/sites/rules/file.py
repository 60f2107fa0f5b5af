"""Rules from a TOML file."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from noroshi.errors import InputError
from noroshi.findings import Finding, about_rule
from noroshi.sites.alarms.plan import OutputKey
from noroshi.sites.limits import MAX_MISTAKES, MAX_RULES
from noroshi.sites.rules.checks import check_rules
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from noroshi.sites.validation import first_mistake
from noroshi.tables.text import read_text, read_toml
from noroshi.wording.sites import SitesText
from noroshi.wording.tables import TablesText, listed
from noroshi.wording.text import NO_TEXT, CodedText, CommonText

__all__ = ["check_rules", "load_rules"]


class Mistake(NamedTuple):
    """Why one rule of a file is refused."""

    rule: str
    key: str
    cause: CodedText

    @property
    def coded(self) -> CodedText:
        return about_rule(self.rule, self.key, self.cause)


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

    def of(self, index: int | None, key: str) -> CodedText:
        if index is None or index >= len(self._tables):
            return NO_TEXT
        return TablesText.LINE(line=self._tables[index].get(key, self._tables[index][""]))


def load_rules(
    path: Path, sites: Sequence[Site] | None = None, outputs: Collection[OutputKey] | None = None
) -> list[Rule]:
    """The `[[rules]]` of a TOML file, which may hold other things too.

    Given the sites and the outputs, it also checks what the rules refer to.
    """
    entries = read_toml(path).get("rules", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(SitesText.RULES_NOT_TABLES(), source=path)
    if len(entries) > MAX_RULES:
        raise InputError(SitesText.TOO_MANY_RULES(limit=MAX_RULES), source=path)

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
                mistakes.append((index, Mistake(rule.name, "name", SitesText.RULE_NAME_REPEATED())))
        if len(mistakes) >= MAX_MISTAKES:
            break
    if not mistakes and sites is not None:
        errors = (each for each in check_rules(rules, sites, outputs) if each.level == "error")
        mistakes = [(index_of.get(each.rule), each) for each in islice(errors, MAX_MISTAKES)]
    if not mistakes:
        return rules

    lines = _RuleLines(read_text(path))
    (place, first), *others = ((lines.of(index, each.key), each) for index, each in mistakes)
    further = [
        CommonText.LOCATED(where=[line], cause=each.coded) if line else each.coded
        for line, each in others
    ]
    raise InputError(listed(first.coded, further), source=path, place=place)
