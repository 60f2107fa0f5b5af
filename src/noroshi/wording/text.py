"""A sentence as a code with its values, which can be shown in either language."""

import locale
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from string import Formatter
from typing import Any, Literal, Self, TypeAlias, TypedDict

from noroshi.wording.system_words import in_japanese
from noroshi.wording.terms import JAPANESE_TERMS

Language = Literal["en", "ja"]
Plain: TypeAlias = "str | float | bool | list[Plain] | CodedJson | None"

_LONGEST_NAME = 40
_SEPARATORS = {
    "list": (", ", "、"),
    "clauses": ("; ", "／"),
    "lines": ("\n", "\n"),
    "run": ("", ""),
}
# A plain string under one of these names is the operating system's words, or a library's.
_FOREIGN_FIELDS = ("cause", "error", "message")
_BY_CODE: dict[str, "Wording"] = {}


class CodedJson(TypedDict):
    code: str
    values: dict[str, Plain]


class Wording:
    """One sentence in both languages. Its code is its module's name and its own, in lower case.

    Besides Python's own formats: `{x:q}` puts a name in quotation marks; `{n:cell|cells}` is the
    word that agrees with a number; `:list`, `:clauses`, `:lines` and `:run` join a sequence.
    `{x:term}` is a column, role or scope, or a list of them, which a page puts into Japanese.
    """

    code: str

    def __init__(self, en: str, ja: str) -> None:
        self.en, self.ja = en, ja

    def __set_name__(self, owner: type, name: str) -> None:
        self.code = f"{owner.__module__.rpartition('.')[2]}.{name.lower()}"
        if _BY_CODE.setdefault(self.code, self) is not self:
            raise ValueError(f"two sentences have the code {self.code}")

    def __call__(self, /, **values: object) -> "CodedText":
        return CodedText(self, values)


class CodedText(str):
    """As a string it is the English sentence, so logs, JSON and released programs can use it."""

    wording: Wording
    values: Mapping[str, object]

    def __new__(cls, wording: Wording, values: Mapping[str, object]) -> Self:
        # An error of ours brings its own coded text.
        values = {
            name: getattr(value, "text", str(value)) if isinstance(value, BaseException) else value
            for name, value in values.items()
        }
        text = super().__new__(cls, _FORMATTERS["en"].vformat(wording.en, (), values))
        text.wording, text.values = wording, values
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return from_json, (self.to_json(), str(self))

    @property
    def code(self) -> str:
        return self.wording.code

    def in_language(self, language: Language) -> str:
        if language == "en":
            return str(self)
        return _FORMATTERS["ja"].vformat(self.wording.ja, (), self.values)

    def all_in_japanese(self) -> str:
        """For a page: the words that it quotes from a library are put into Japanese too."""
        return _PAGE_FORMATTER.vformat(self.wording.ja, (), self.values)

    def to_json(self) -> CodedJson:
        return {"code": self.code, "values": {k: _plain(v) for k, v in self.values.items()}}


class _LanguageFormatter(Formatter):
    def __init__(self, language: Language) -> None:
        self._language: Language = language

    def _term(self, name: str) -> str:
        return name

    def format_field(self, value: Any, format_spec: str) -> str:
        japanese = self._language == "ja"
        if isinstance(value, CodedText):
            value = value.in_language(self._language)
        if format_spec in _SEPARATORS:
            separator = _SEPARATORS[format_spec][japanese]
            return separator.join(self.format_field(each, "") for each in value)
        if format_spec == "term":
            return "、".join(map(self._term, [value] if isinstance(value, str) else value))
        if format_spec == "q":
            name = str(value)
            name = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
            return f"「{name}」" if japanese else repr(name)
        if "|" in format_spec:
            return format_spec.split("|")[bool(value != 1)]
        return format(value, format_spec)


class _PageFormatter(_LanguageFormatter):
    """Japanese for people who see forms, and never the names that files and programs use."""

    def _term(self, name: str) -> str:
        return f"「{JAPANESE_TERMS.get(name, name)}」"

    def parse(self, template: str) -> Iterator[tuple[str, str | None, str | None, str | None]]:
        quotes = template == CommonText.QUOTED.ja
        for literal, name, spec, conversion in super().parse(template):
            foreign = not spec and (quotes or name in _FOREIGN_FIELDS)
            yield literal, name, "foreign" if foreign else spec, conversion

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, CodedText):
            value = value.all_in_japanese()
        elif format_spec == "foreign":
            value = in_japanese(str(value))
        return super().format_field(value, "" if format_spec == "foreign" else format_spec)


_FORMATTERS = {"en": _LanguageFormatter("en"), "ja": _LanguageFormatter("ja")}
_PAGE_FORMATTER = _PageFormatter("ja")


class CommonText:
    # Words that are not ours, such as the operating system's, or that an earlier release stored.
    QUOTED = Wording("{text}", "{text}")
    CLAUSES = Wording("{clauses:clauses}", "{clauses:clauses}")
    LOCATED = Wording("{where:list}: {cause}", "{where:list}：{cause}")
    NOTHING = Wording("", "")


NO_TEXT = CommonText.NOTHING()


def quoted(text: object) -> CodedText:
    """The coded text if it is ours, or that of our error; else somebody else's words, unchanged."""
    text = getattr(text, "text", text) if isinstance(text, BaseException) else text
    if isinstance(text, ValueError) and text.args and isinstance(text.args[0], CodedText):
        return text.args[0]  # as a validator raises it
    if isinstance(text, CodedText):
        return text
    return CommonText.QUOTED(text=str(text)) if str(text) else NO_TEXT


def joined(texts: Iterable[CodedText]) -> CodedText:
    """Those that are not empty, as one."""
    clauses = [text for text in texts if text]
    if len(clauses) > 1:
        return CommonText.CLAUSES(clauses=clauses)
    return clauses[0] if clauses else NO_TEXT


def _plain(value: object) -> Plain:
    if isinstance(value, CodedText):
        return value.to_json()
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return list(map(_plain, value))
    value = value.item() if hasattr(value, "dtype") and hasattr(value, "item") else value  # numpy's
    for kind in (bool, int, float):
        if isinstance(value, kind):
            return kind(value)
    return None if value is None else str(value)


def _coded(value: Plain) -> object:
    if isinstance(value, dict):
        return from_json(value, "")
    return list(map(_coded, value)) if isinstance(value, list) else value


def from_json(saved: CodedJson | None, english: str) -> CodedText:
    """What `to_json` gave. If there is none, or this release cannot word it, `english` stands."""
    with suppress(AttributeError, ImportError, LookupError, TypeError, ValueError):
        if saved and (module := saved["code"].partition(".")[0]).isidentifier():
            import_module(f"noroshi.wording.{module}")
            values = {name: _coded(value) for name, value in saved["values"].items()}
            return CodedText(_BY_CODE[saved["code"]], values)
    return quoted(english)


def locale_language() -> Language:
    """The language of this terminal: by POSIX's variables, or else as Windows names it."""
    chosen = (os.environ.get(name) for name in ("LC_ALL", "LC_MESSAGES", "LANG"))
    name = next(filter(None, chosen), "")
    with suppress(ValueError):
        name = name or locale.getlocale()[0] or ""
    return "ja" if name.lower().startswith("ja") else "en"
