"""The pages' source, read without a browser: both languages are whole, and text stays text."""

import json
import re

import pytest

from noroshi.broadcast.decision import Action, Subject
from noroshi.carriers.delivery import Progress
from noroshi.console.accounts.account import Role, Scope
from noroshi.console.messages.town_message import MessageStatus
from noroshi.devices.output import DeliveryResult
from noroshi.reports.jma.xml import KINDS
from tests.support import ROOT

SOURCE = ROOT / "src" / "noroshi"
STATIC = SOURCE / "web" / "static"

_STRING = r"""("(?:[^"\\]|\\.)*"|'[^']*')"""
_ENTRY = re.compile(rf'^  "?([\w.+ -]+)"?: \[\s*{_STRING},\s*{_STRING},?\s*\],$', re.M)


def words():
    found = {}
    for file in (STATIC / "js" / "words").glob("*.js"):
        text = file.read_text("utf-8")
        entries = _ENTRY.findall(text)
        assert len(entries) == len(re.findall(r"^  \S.*: \[", text, re.M)), "an entry is no pair"
        for key, *pair in entries:
            assert key not in found
            found[key] = [json.loads(each) if each[0] == '"' else each[1:-1] for each in pair]
    return found


def found_in(folder, ending, pattern):
    files = [file for file in folder.rglob(f"*.{ending}") if file.parent.name != "words"]
    return {match for file in files for match in re.findall(pattern, file.read_text("utf-8"))}


def test_every_key_has_both_languages_with_the_same_values():
    assert len(words()) > 500
    for key, (japanese, english) in words().items():
        assert japanese and english, key
        assert set(re.findall(r"\{(\w+)", japanese)) == set(re.findall(r"\{(\w+)", english)), key
        assert key == "other_language" or not re.search("[ぁ-ヿ一-鿿]", english), key


def test_every_key_that_a_page_names_exists():
    calls = found_in(STATIC, "js", r'\bt\(\s*(?:[^()"`]*\? )?"([^"]+)"(?: : "([^"]+)")?')
    assert len(calls) > 300
    assert {key for call in calls for key in call if key} - words().keys() == set()


@pytest.mark.parametrize(
    ("family", "codes"),
    [
        ("action", Action),
        ("subject", Subject),
        ("cell", [progress.label for progress in Progress]),
        ("outcome", DeliveryResult),
        ("kind", KINDS.values()),
        ("role", Role),
        ("scope", set(Scope) - {Scope.ACCOUNT}),
        ("message", MessageStatus),
        ("part", found_in(SOURCE, "py", r'Health\(\s*"([^"]+)"')),
        ("audited", found_in(SOURCE, "py", r'audit\(\s*"([^"]+)"')),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_servers_codes_are_translated(family, codes):
    assert codes
    assert {f"{family}.{code}" for code in codes} - words().keys() == set()


def test_no_script_turns_text_into_markup_or_code():
    sinks = r"innerHTML|outerHTML|insertAdjacentHTML|DOMParser|document\.write|srcdoc|\beval\("
    assert found_in(STATIC, "js", sinks) == set()
