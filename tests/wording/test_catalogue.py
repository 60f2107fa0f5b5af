"""Most sentences are seldom shown, so each is checked here against the source that uses it."""

import ast
import pickle
import re
from importlib import import_module
from pathlib import Path
from string import Formatter

import orjson
import pytest

from noroshi.errors import InputError
from noroshi.wording.text import CommonText, Wording, from_json, joined, quoted
from tests.support import ROOT

SOURCE = ROOT / "src/noroshi"
WORDINGS = {
    (owner.__name__, name): wording
    for path in (SOURCE / "wording").glob("*.py")
    for owner in vars(import_module(f"noroshi.wording.{path.stem}")).values()
    if isinstance(owner, type)
    for name, wording in vars(owner).items()
    if isinstance(wording, Wording)
}


def fields(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


@pytest.fixture(scope="module")
def nodes():
    trees = {path: ast.parse(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}
    return [(path.name, node) for path, tree in trees.items() for node in ast.walk(tree)]


def key_of(node):
    named = isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
    return (node.value.id, node.attr) if named else None


def test_each_sentence_is_in_both_languages_with_the_same_values():
    for key, wording in WORDINGS.items():
        assert all(name.isidentifier() for name in fields(wording.en)), key
        assert fields(wording.ja) == fields(wording.en), key
        if re.search(r"[a-z]{2} [a-z]{2}", re.sub(r"\{.*?\}", "", wording.en)):
            assert re.search("[ぁ-ヿ一-鿿]", wording.ja), key


def test_each_use_gives_exactly_the_values_that_its_sentence_has(nodes):
    for file, node in nodes:
        if isinstance(node, ast.Call) and (wording := WORDINGS.get(key_of(node.func))):
            given = {keyword.arg for keyword in node.keywords}
            assert None in given or given == fields(wording.en), (file, node.lineno)


def test_no_sentence_is_unused(nodes):
    assert WORDINGS.keys() - {key_of(node) for _, node in nodes} == set()


def test_a_text_keeps_its_code_and_both_languages_through_json_and_pickle():
    error = InputError(joined([quoted("a"), quoted(OSError("b"))]), source=Path("x.csv"))
    assert str(error) == "x.csv: a; b"
    saved = orjson.loads(orjson.dumps(error.text.to_json()))
    for text in (from_json(saved, ""), pickle.loads(pickle.dumps(error.text))):
        assert (text.code, text, text.in_language("ja")) == (
            "text.located",
            str(error),
            "x.csv：a／b",
        )


@pytest.mark.parametrize(
    "saved", [None, {"code": "later.release", "values": {}}, {"code": "text.located", "values": {}}]
)
def test_what_cannot_be_worded_keeps_its_english(saved):
    assert from_json(saved, "as stored").in_language("ja") == "as stored"


def test_a_value_is_never_taken_for_a_template():
    assert CommonText.QUOTED(text="{text.__class__}").in_language("ja") == "{text.__class__}"


def test_no_error_that_a_user_reads_is_raised_with_a_bare_string(nodes):
    bare = [
        (file, node.lineno)
        for file, node in nodes
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("InputError", "NoroshiError")
        and isinstance(next(iter(node.args), None), ast.Constant | ast.JoinedStr | ast.BinOp)
    ]
    assert bare == []
